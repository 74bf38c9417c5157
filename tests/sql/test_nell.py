"""NELL's beliefs on each engine."""

import gzip
from functools import cache

from rdflib import Graph

from rdflib_rdfkb.sql import SQLKnowledgeBase
from tests.support import public_data
from tests.uncertainty import nell


@cache
def _data():
    with gzip.open(public_data("nell/ontology.ttl.gz")) as source:
        ontology = Graph().parse(source, format="turtle")
    with gzip.open(public_data("nell/facts.tsv.gz"), "rt", encoding="utf-8") as source:
        cells, term = [line.split("\t") for line in source], cache(nell.term)
    return ontology, [(term(s), term(p), term(o), float(chance)) for s, p, o, chance in cells]


def test_nell(connection, table):
    ontology, rows = _data()
    kb = SQLKnowledgeBase(connection, ontology, table=table)
    kb.add_many(rows)
    for name in nell.QUERIES:
        nell.check(kb.query, name)
