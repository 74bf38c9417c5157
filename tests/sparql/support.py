from collections import Counter

from rdflib import Dataset, Graph

from rdflib_rdfkb import KB, RDFKB
from tests.support import EX, PREFIXES


def graph_of(turtle="", store=None, kind=Graph, **options):
    graph = kind(store=store or RDFKB(**options))
    graph.parse(data=PREFIXES + turtle, format="trig" if kind is Dataset else "turtle")
    graph.bind("ex", EX)
    graph.bind("kb", KB)
    return graph


def pair(triples):
    """The same triples on RDFKB without inference, and on Memory."""
    graphs = graph_of(profile="none"), graph_of(store="Memory")
    for graph in graphs:
        graph += triples
    return graphs


def bag(result):
    return Counter(map(tuple, result))


def short(result):
    """Rows in order, with local names for IRIs and Python values for literals."""

    def value(node):
        if node is None:
            return None
        return node.removeprefix(EX) if node.startswith(EX) else node.toPython()

    return [tuple(map(value, row)) if len(row) > 1 else value(row[0]) for row in result]
