"""The public data sets load, and give what rdflib's parsers and their publishers say."""

import csv
import gzip
from collections import Counter

import pytest
from rdflib import RDF, BNode, Graph, Namespace

from rdflib_rdfkb import KnowledgeBase
from tests.formats.helpers import empty, loaded, weights
from tests.support import public_data

CONCEPT = Namespace("http://ste-lod-crew.fr/nell/ontology/")


def outline(graph):
    """The triples, with each blank node replaced by what is said of it."""

    def described(node):
        if not isinstance(node, BNode):
            return node
        pairs = graph.predicate_objects(node)
        return frozenset((p, None if isinstance(o, BNode) else o) for p, o in pairs)

    return Counter((described(s), p, described(o)) for s, p, o in graph)


@pytest.mark.parametrize(
    "pattern",
    [
        "brick/*.ttl.gz",
        "nell/*.ttl.gz",
        "lubm/*.owl",
        "oaei/ontologies/*",
        "pronto/*/*.owl",
        "pronto/*/*/*",
    ],
)
def test_rdf_gives_rdflibs_graph(pattern):
    folder, _, rest = pattern.partition("/")
    paths = sorted(public_data(folder).glob(rest))
    assert paths
    for path in paths:
        if path.suffix == ".gz":
            expected = Graph().parse(data=gzip.decompress(path.read_bytes()), format="turtle")
        else:
            expected = Graph().parse(path, format="xml")
        assert outline(loaded(path).graph) == outline(expected), path


def test_lubm():
    path = public_data("lubm/lubm1.nt.gz")
    lines = set(gzip.decompress(path.read_bytes()).decode().splitlines())
    assert {f"{s.n3()} {p.n3()} {o.n3()} ." for s, p, o in loaded(path).graph} == lines


def test_disponte():
    folder = public_data("disponte")
    for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        kb = KnowledgeBase(Graph(store="RDFKB"))
        kb.load(folder / row["file"])
        (triple,) = (
            (s, p, o)
            for s, p, o in kb.graph.triples((None, RDF.type, None))
            if s.endswith(f"#{row['subject']}") and o.endswith(f"#{row['object']}")
        )
        assert kb.probability(triple, exact=True) == pytest.approx(float(row["probability"]), 1e-4)


def test_nells_facts():
    kb = empty()
    kb.graph.bind("concept", CONCEPT)
    kb.load(path := public_data("nell/facts.tsv.gz"))
    rows = [line.split("\t") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    assert len(kb.graph) == len(rows) == 175_412
    for *cells, probability in rows[::97]:
        triple = tuple(CONCEPT[cell.removeprefix("concept:")] for cell in cells)
        assert kb.probability(triple) == float(probability)


def test_nells_raw_dumps():
    company = CONCEPT["company:limited_brands"]
    for name, triple, probability in [
        ("1115.esv", (company, RDF.type, CONCEPT.retailstore), 0.9896812014616193),
        ("1110.cesv", (company, CONCEPT.companyceo, CONCEPT["ceo:leslie_wexner"]), 0.9375),
    ]:
        kb = empty()
        kb.graph.bind("concept", CONCEPT)
        kb.load(public_data(f"nell/NELL.08m.{name}.head.csv"))
        assert len(weights(kb)) == 4
        assert kb.probability(triple) == probability
