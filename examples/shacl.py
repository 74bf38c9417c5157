"""pySHACL validates what an RDFKB graph infers. It needs `pip install pyshacl`."""

from pyshacl import validate
from rdflib import Graph, Namespace

EX = Namespace("http://example.org/")
PREFIXES = """
@prefix ex: <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
"""
SHAPES = "[] sh:targetClass ex:Pump ; sh:property [ sh:path ex:servicedBy ; sh:minCount 1 ] ."
DATA = """
ex:pumpsInto rdfs:domain ex:Pump .
ex:services owl:inverseOf ex:servicedBy .
ex:p1 ex:pumpsInto ex:tank .
"""

shapes = Graph().parse(data=PREFIXES + SHAPES)
graph = Graph(store="RDFKB").parse(data=PREFIXES + DATA)

# Nobody states that p1 is a pump, but it follows, so the shape applies.
print("Conforms while nobody services p1:", validate(graph, shacl_graph=shapes)[0])

graph.add((EX.nightCrew, EX.services, EX.p1))
print("Conforms once the night crew does:", validate(graph, shacl_graph=shapes)[0])
