"""NELL's beliefs and the DISPONTE ontologies."""

import csv
from functools import partial

import pytest
from rdflib import RDF, Graph

from rdflib_rdfkb import KnowledgeBase
from tests.support import public_data
from tests.uncertainty import nell


def load(*names):
    graph = Graph(store="RDFKB")
    for name in names:
        KnowledgeBase(graph).load(public_data(name))
    return graph


def test_nell():
    graph = load("nell/ontology.ttl.gz", "nell/facts.tsv.gz")
    for name in nell.QUERIES:
        nell.check(partial(graph.query, rank="exact"), name)
    nell.check(partial(graph.query, rank="exact", existential=True), "person_born_somewhere")


def test_disponte():
    with public_data("disponte/expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        graph = load(f"disponte/{row['file']}")
        (triple,) = [
            (s, p, o)
            for s, p, o in graph.triples((None, RDF.type, None))
            if s.endswith(f"#{row['subject']}") and o.endswith(f"#{row['object']}")
        ]
        found = KnowledgeBase(graph).probability(triple, exact=True)
        assert found == pytest.approx(float(row["probability"]), abs=5e-5), row
