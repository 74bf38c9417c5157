"""The likeliest kind of a support ticket. Needs rdflib-rdfkb[reasoners]."""

from rdflib import RDF, Graph, Namespace

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.reasoners import BayesOWL, Conditional

ex = Namespace("http://example.org/")
graph = Graph(store="RDFKB").parse(
    data="""
    @prefix : <http://example.org/> .
    @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    :Ticket owl:disjointUnionOf (:Fault :Question :Wish) .
    :Urgent rdfs:subClassOf :Ticket .
    :t1 a :Ticket .
    """
)
model = BayesOWL(
    graph,
    [
        Conditional(ex.Fault, 0.3, given=ex.Ticket),
        Conditional(ex.Question, 0.5, given=ex.Ticket),
        Conditional(ex.Urgent, 0.6, given=ex.Fault),
        Conditional(ex.Urgent, 0.1, given=ex.Question),
        Conditional(ex.Urgent, 0.05, given=ex.Wish),
    ],
)
print("An urgent ticket is a fault:", model.probability(ex.Fault, given=ex.Urgent))

KnowledgeBase(graph).rules["tickets"] = model


def show(title: str) -> None:
    print(title)
    for row in graph.query("SELECT ?kind { <http://example.org/t1> a ?kind }", rank="best"):
        print(f"  {row.kind.removeprefix(ex):<9} {float(row.probability):.2f}")


show("A new ticket:")
graph.add((ex.t1, RDF.type, ex.Urgent))
show("Once it is marked urgent:")
