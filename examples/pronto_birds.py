"""Defaults with exceptions: birds fly, penguins do not. Needs rdflib-rdfkb[reasoners]."""

from rdflib import RDF, Graph, Namespace

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.reasoners import Conditional, Pronto

ex = Namespace("http://example.org/")
graph = Graph(store="RDFKB").parse(
    data="""
    @prefix : <http://example.org/> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    :Penguin rdfs:subClassOf :Bird .
    :pip a :Bird .
    """
)
model = Pronto(
    graph,
    [
        Conditional(ex.Flier, (0.9, 0.95), given=ex.Bird),
        Conditional(ex.NestBuilder, (0.7, 0.9), given=ex.Bird),
        Conditional(ex.Flier, (0.001, 0.01), given=ex.Penguin),
    ],
)
print("A bird flies:", model.interval(ex.Flier, given=ex.Bird))
print("A penguin flies:", model.interval(ex.Flier, given=ex.Penguin))
print("A penguin builds nests:", model.interval(ex.NestBuilder, given=ex.Penguin))

kb = KnowledgeBase(graph)
kb.rules["birds"] = model
flies = ex.pip, RDF.type, ex.Flier
print(kb.explain(flies))

graph.add((ex.pip, RDF.type, ex.Penguin))
print("Known to be a penguin, pip flies:", kb.probability(flies))
