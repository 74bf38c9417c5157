"""One question, "who works for something?", with best-proof, exact and existential answers."""

from rdflib import RDF, Graph, Namespace

from rdflib_rdfkb import KnowledgeBase

EX = Namespace("http://example.org/")

ONTOLOGY = """
@prefix : <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .

:employs owl:inverseOf :worksFor .
:Employee rdfs:subClassOf [ owl:onProperty :worksFor ; owl:someValuesFrom :Company ] .
"""

graph = Graph(store="RDFKB").parse(data=ONTOLOGY, format="turtle")
KnowledgeBase(graph).add_many(
    [
        (EX.ann, EX.worksFor, EX.acme, 0.6),  # from her home page
        (EX.acme, EX.employs, EX.ann, 0.6),  # from the company's
        (EX.bob, EX.worksFor, EX.bolt, 0.7),
        (EX.bob, RDF.type, EX.Employee, 0.5),
        (EX.cat, RDF.type, EX.Employee, 0.9),  # no source says where
    ]
)

for title, keywords in [
    ("Best proof: only the strongest source counts", {"rank": "best"}),
    ("Exact: Ann's two sources add up", {"rank": "exact"}),
    ("Existential: an employee works for someone", {"rank": "exact", "existential": True}),
]:
    print(title)
    for row in graph.query("SELECT ?who WHERE { ?who :worksFor ?something }", **keywords):
        print(f"  {row.who.removeprefix(EX)}  {float(row.probability):.2f}")
