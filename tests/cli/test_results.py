import csv
import io

import pytest
from rdflib import Graph, Literal, URIRef, Variable
from rdflib.compare import isomorphic
from rdflib.query import Result

VALUES = [
    URIRef("http://example.org/é?a=1&b=2"),
    *map(Literal, [0, False, -5, 0.1234567890123, "", "<b>&amp;</b>", 'a,"b"\\\t\r\n', "中文"]),
    *map(Literal, ["=1+1", '+it\'s "x" \\', "@SUM(A1)", "-2+3", "\t=1", " =1", "a;=1"]),
    Literal("=chat", lang="fr"),
    Literal("2024-01-02", datatype=URIRef("http://www.w3.org/2001/XMLSchema#date")),
]
QUERY = "SELECT ?value ?unbound { ?s ?p ?value } ORDER BY ?s"


@pytest.fixture
def data(folder):
    return write(folder, VALUES)


def write(folder, values):
    graph = Graph()
    for number, value in enumerate(values, 100):
        graph.add((URIRef(f"urn:row:{number}"), URIRef("urn:p:value"), value))
    graph.serialize(folder / "values.nt", format="nt", encoding="utf-8")
    return "values.nt"


@pytest.mark.parametrize("format", ["json", "xml", "tsv"])
def test_rdflib_reads_back_every_term(rdfkb, data, format):
    written = rdfkb("query", QUERY, data, "--format", format).out
    result = Result.parse(io.BytesIO(written.encode()), format=format)
    assert result.vars == [Variable("value"), Variable("unbound")]
    assert [tuple(row) for row in result] == [(value, None) for value in VALUES]


@pytest.mark.parametrize("format", ["json", "xml"])
@pytest.mark.parametrize("truth", [True, False])
def test_ask(rdfkb, data, format, truth):
    written = rdfkb("query", f"ASK {{ FILTER(1 = {int(truth)}) }}", data, "--format", format).out
    assert Result.parse(io.BytesIO(written.encode()), format=format).askAnswer is truth


def test_csv_is_as_the_w3c_says(rdfkb, data):
    query = "SELECT ?a ?b { VALUES (?a ?b) { (<urn:x> 'x, \"y\"'@en) (UNDEF UNDEF) (-5 true) } }"
    written = rdfkb("query", query, data, "--format", "csv").out
    assert written == 'a,b\r\nurn:x,"x, ""y"""\r\n,\r\n-5,true\r\n'


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
@pytest.mark.parametrize("command", [("query", QUERY), ("export",)])
def test_a_spreadsheet_finds_no_formula(rdfkb, data, command, format, delimiter):
    written = rdfkb(*command, data, "--format", format).out
    rows = list(csv.reader(io.StringIO(written, newline=""), delimiter=delimiter))
    assert len(rows) == 1 + len(VALUES)
    cells = [cell for row in rows for cell in row]
    assert [c for c in cells if c.lstrip()[:1] in tuple("=+-@") and c != "-5"] == []


@pytest.mark.parametrize(
    ("options", "syntax"),
    [([], "turtle"), *((["--format", name], name) for name in ("nt", "xml", "json-ld"))],
)
def test_construct_keeps_every_term(rdfkb, data, options, syntax):
    written = rdfkb("query", "CONSTRUCT WHERE { ?s ?p ?o }", data, *options).out
    assert isomorphic(Graph().parse(data=written, format=syntax), Graph().parse(data))


def test_select_star_keeps_the_order_of_the_query(rdfkb):
    query = "# select ?a\nselect * { ?z ?m ?a . ?a ?y ?b }"
    written = rdfkb("query", query, "plant.ttl", "--rank", "best", "--format", "csv").out
    assert written.splitlines()[0] == "z,m,a,y,b,probability"


def test_construct_as_a_table(rdfkb):
    query = "CONSTRUCT WHERE { ex:fan ?p ?o }"
    rows = rdfkb("query", query, "plant.ttl", "--format", "table").rows
    assert rows == [["ex:fan", "ex:feeds", "ex:dryer"]]


def test_xml_refuses_what_it_cannot_hold(rdfkb, folder):
    status, _, err = rdfkb("query", QUERY, write(folder, [Literal("\x01")]), "--format", "xml")
    assert status == 2
    assert "U+0001" in err
