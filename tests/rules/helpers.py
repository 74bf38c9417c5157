"""Small graphs with rules."""

from rdflib import Graph

from rdflib_rdfkb import RDFKB, Alignment, Correspondence, KnowledgeBase
from tests.support import EX, PREFIXES


def knowledge_base(turtle="", **options):
    graph = Graph(store=RDFKB(**options))
    graph.bind("", EX)
    graph += triples(turtle)
    return KnowledgeBase(graph)


def triples(turtle):
    return set(Graph().parse(data=PREFIXES + turtle, format="turtle"))


def triple(turtle):
    (only,) = triples(turtle + " .")
    return only


def probability(kb, turtle, **options):
    return round(kb.probability(triple(turtle), **options), 9)


def probabilities(kb, origin="all"):
    return {each: round(kb.probability(each), 9) for each in kb.view(origin)}


def alignment(*rows):
    """Each row is like "a < b 0.9"."""
    cells = [[*row.split(), "1"] for row in rows]
    return Alignment(Correspondence(EX[c[0]], EX[c[2]], c[1], float(c[3])) for c in cells)
