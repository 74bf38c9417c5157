"""LUBM and Brick, against their published answers."""

import csv
import gzip

import pytest
from rdflib import RDF, Graph, URIRef

from rdflib_rdfkb import KnowledgeBase
from tests.support import public_data


def filled(way, *names):
    graph = Graph(store="RDFKB")
    for path in map(public_data, names):
        if way == "load":
            KnowledgeBase(graph).load(path)
        elif path.suffix == ".gz":
            with gzip.open(path) as stream:
                graph.parse(stream, format=path.suffixes[-2][1:])
        else:
            graph.parse(path)
    return graph


def table(name):
    with public_data(name).open() as rows:
        return list(csv.DictReader(rows, delimiter="\t"))


@pytest.mark.parametrize(
    ("way", "size"),
    [("parse", 1), ("load", 1), ("load", 10), pytest.param("parse", 10, marks=pytest.mark.slow)],
)
def test_lubm(way, size):
    graph = filled(way, f"lubm/lubm{size}.nt.gz", "lubm/univ-bench.owl")
    for row in table("lubm/answers.tsv"):
        query = public_data(f"lubm/queries/{row['query']}.rq").read_text()
        assert len(list(graph.query(query))) == int(row[f"lubm{size}"]), row["query"]
    assert not KnowledgeBase(graph).violations()


@pytest.mark.parametrize("way", ["parse", "load"])
def test_brick(way):
    graph = filled(way, "brick/Brick.ttl.gz", "brick/soda_hall.ttl.gz")
    for row in table("brick/expected.tsv"):
        term = URIRef(row["iri"])
        pattern = (None, RDF.type, term) if row["kind"] == "class" else (None, term, None)
        count = sum("building_example#" in s for s, _, _ in graph.triples(pattern))
        assert count == int(row["count"]), term
