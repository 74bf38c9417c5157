"""Export, and its round trip through load."""

import csv
import io
import random
import re

import openpyxl
import pyoxigraph
import pytest
from rdflib import RDF, RDFS, XSD, BNode, Dataset, Graph, Literal, URIRef, Variable

from rdflib_rdfkb import KnowledgeBase, RDFKBError
from tests.formats.helpers import empty, loaded, weights
from tests.support import EX

IRIS = [EX.a, EX["b.c"], EX["d."], EX["é,;=1"], EX[""], URIRef("urn:x:1"), RDF.type]
TEXTS = [
    "",
    " a ",
    "ex:a",
    "42",
    '"',
    "\\",
    "a\tb,c;d",
    "\n\r\n",
    "é😀\u2028",
    "=1",
    "_x0041_",
    "#N/A",
]
LITERALS = [
    *map(Literal, [*TEXTS, 5, -1.5e-300, 0.1 + 0.2, True]),
    *(Literal(text, lang="en-GB") for text in TEXTS),
    *(Literal(text, datatype=XSD.string) for text in TEXTS),
]
# What a parser would change, or no standard allows.
AWKWARD = [
    Literal("01", datatype=XSD.integer, normalize=False),
    Literal("2020-01-02T03:04:05Z", datatype=XSD.dateTime, normalize=False),
    Literal("\0\x1b\ud800"),
    URIRef("relative"),
    URIRef('http://example.org/a b"<>\\u0041'),
]
FORMS = [
    *((f, p) for f in ("turtle", "trig", "nt", "nquads") for p in ("annotation", "reification")),
    *[("turtle", "axiom"), ("nt", "axiom"), ("csv", True), ("tsv", True), ("xlsx", True)],
]


def random_base(seed, awkward):
    rng, kb = random.Random(seed), empty()
    nodes = [*IRIS, BNode("not a label"), *(AWKWARD if awkward else [])]
    for _ in range(30):
        triple = rng.choice(nodes), rng.choice(nodes if awkward else IRIS), rng.choice(LITERALS)
        triple = triple if rng.random() < 0.7 else (*triple[:2], rng.choice(nodes))
        kb.add(triple, rng.choice([1.0, 0.5, rng.random(), rng.random() ** 200, 1 - 2**-53]))
    return kb


def exactly(kb):
    def spelled(term):
        if isinstance(term, BNode):
            return "the blank node"
        return type(term), str(term), getattr(term, "language", 0), getattr(term, "datatype", 0)

    return {tuple(map(spelled, triple)): weight for triple, weight in weights(kb).items()}


def exported(kb, **options):
    kb.export(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


@pytest.mark.parametrize(("format", "form"), FORMS)
def test_a_round_trip_keeps_every_term_and_probability(format, form):
    for seed in range(12):
        kb = random_base(seed, awkward=seed % 2)
        data = exported(kb, format=format, probabilities=form)
        assert exactly(loaded(data, format=format)) == exactly(loaded(data)) == exactly(kb), data


@pytest.mark.parametrize("format", ["xml", "json-ld", "trix", "n3"])
@pytest.mark.parametrize("form", ["reification", "axiom"])
def test_rdflibs_formats_carry_probabilities_too(format, form):
    kb = empty()
    kb.add((EX.a, EX.p, Literal("é\n", lang="en-GB")), 0.1 + 0.2)
    kb.add((BNode(), RDF.type, EX.C), 1e-30)
    kb.add((EX.a, EX.p, Literal(0.1 + 0.2)))
    data = exported(kb, format=format, probabilities=form)
    assert exactly(loaded(data, format=format)) == exactly(kb)


@pytest.mark.parametrize("format", ["turtle", "nt"])
def test_other_parsers_read_what_is_written(format):
    kb = random_base(0, awkward=False)
    plain = Graph().parse(data=exported(kb, format=format, probabilities=False), format=format)
    assert len(plain) == len(kb.graph)
    data = exported(kb, format=format, probabilities="annotation")
    uncertain = sum(weight < 1 for weight in weights(kb).values())
    assert (
        len(set(pyoxigraph.parse(data, pyoxigraph.RdfFormat.TURTLE))) == len(plain) + 2 * uncertain
    )


@pytest.mark.parametrize(
    "name", ["a.ttl", "a.NT.gz", "a.tsv.bz2", "a.csv.xz", "a.nq.zip", "a.xlsx"]
)
def test_the_extension_tells_format_and_compression(name, tmp_path):
    kb = random_base(0, awkward=False)
    kb.export(tmp_path / name)
    assert exactly(loaded(tmp_path / name)) == exactly(kb)
    assert (b"example.org" in (tmp_path / name).read_bytes()) == (name == "a.ttl")


@pytest.mark.parametrize("format", ["turtle", "nt", "csv", "xlsx", "xml"])
def test_an_empty_graph_comes_back_empty(format):
    assert len(loaded(exported(empty(), format=format), format=format).graph) == 0


def test_origin_and_threshold_choose_what_is_written():
    kb = KnowledgeBase(Graph(store="RDFKB"))
    kb.add((EX.Cat, RDFS.subClassOf, EX.Pet), 0.5)
    kb.add((EX.tom, RDF.type, EX.Cat), 0.8)
    assert weights(loaded(exported(kb, origin="inferred"))) == {(EX.tom, RDF.type, EX.Pet): 0.4}
    assert weights(loaded(exported(kb, min_probability=0.6))) == {(EX.tom, RDF.type, EX.Cat): 0.8}


@pytest.mark.parametrize("format", ["trig", "nquads", "trix"])
def test_a_dataset_keeps_its_graphs_and_what_only_their_union_shows(format):
    dataset = Dataset(store="RDFKB", default_union=True)
    KnowledgeBase(dataset.graph(EX.schema)).add((EX.Cat, RDFS.subClassOf, EX.Pet), 0.5)
    KnowledgeBase(dataset.graph(EX.data)).add((EX.tom, RDF.type, EX.Cat), 0.8)
    copy = loaded(exported(KnowledgeBase(dataset), format=format), Dataset, format=format).graph
    assert weights(KnowledgeBase(copy.graph(EX.data))) == {(EX.tom, RDF.type, EX.Cat): 0.8}
    assert weights(KnowledgeBase(copy.default_graph)) == {(EX.tom, RDF.type, EX.Pet): 0.4}


def test_no_cell_is_a_formula_whatever_the_spreadsheet_takes_for_the_delimiter():
    kb = empty()
    for text in ["=1+1", "+1", "-1", "@SUM(1)", " =1", "\t=1", "a;=1", "a,=1", "a\n=1", 'a;"=1']:
        kb.add((URIRef(text), EX[text], Literal(text)), 0.5)
    cells = []
    for format in "csv", "tsv":
        text = exported(kb, format=format).decode()
        assert exactly(loaded(text, format=format)) == exactly(kb)
        for delimiter in ",;\t":
            cells += [c for row in csv.reader(io.StringIO(text), delimiter=delimiter) for c in row]
    assert not [cell for cell in cells if re.match(r"\s*[-=+@]", cell)]
    sheet = openpyxl.load_workbook(io.BytesIO(exported(kb, format="xlsx"))).active
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.ttl").write_text("old")
    kb = empty()
    kb.add((Variable("x"), EX.p, EX.o))
    with pytest.raises(RDFKBError, match=r"a\.ttl: N3's formulas and variables"):
        kb.export(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_bad_arguments_are_refused(tmp_path):
    kb = empty()
    with pytest.raises(ValueError, match="tells no format"):
        kb.export(tmp_path / "a.dat")
    with pytest.raises(ValueError, match="for xml, probabilities must be"):
        kb.export(tmp_path / "a.rdf", probabilities="annotation")
    with pytest.raises(ValueError, match="binary stream"):
        kb.export(io.StringIO())
    with pytest.raises(RDFKBError, match="No such file"):
        kb.export(tmp_path / "missing" / "a.ttl")
