"""Answers that only inference gives, a probability, and a retraction."""

from rdflib import Graph, Namespace

from rdflib_rdfkb import KnowledgeBase

EX = Namespace("http://example.org/")

ONTOLOGY_AND_DATA = """
@prefix ex: <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .

ex:Thermometer rdfs:subClassOf ex:Sensor .
ex:in a owl:TransitiveProperty ; owl:inverseOf ex:holds .
ex:Monitored owl:equivalentClass [ owl:onProperty ex:holds ; owl:someValuesFrom ex:Sensor ] .

ex:t1 a ex:Thermometer ; ex:in ex:kitchen .
ex:kitchen ex:in ex:groundFloor .
ex:groundFloor ex:in ex:house .
ex:attic ex:in ex:house .
ex:t2 a ex:Thermometer .
"""
QUERY = "SELECT ?place { ?place a ex:Monitored } ORDER BY ?place"


def monitored(graph: Graph) -> str:
    return ", ".join(graph.qname(row.place) for row in graph.query(QUERY)) or "nothing"


print("On rdflib's own store:", monitored(Graph().parse(data=ONTOLOGY_AND_DATA)))

graph = Graph(store="RDFKB").parse(data=ONTOLOGY_AND_DATA)
print("On RDFKB:", monitored(graph))

kb = KnowledgeBase(graph)
kb.add((EX.t2, EX["in"], EX.attic), probability=0.6)
graph.remove((EX.t1, EX["in"], EX.kitchen))
print("\nWith t1 taken away, and t2 probably in the attic:")
for row in graph.query(QUERY, rank="best"):
    print(f"  {graph.qname(row.place)}  {float(row.probability):.2f}")

print("\nWhy the house holds t2:")
print(kb.explain((EX.house, EX.holds, EX.t2)))
