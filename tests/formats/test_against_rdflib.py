"""Whatever the input, our parsers give the graph that rdflib's give, or a clear error."""

import io
import logging
import random
import re

import pyoxigraph
import pytest
from rdflib import Dataset

from rdflib_rdfkb import RDFKBError
from rdflib_rdfkb.formats import source
from tests.formats.helpers import BASE, loaded, same_quads

XSD = "http://www.w3.org/2001/XMLSchema#"
IRIS = [
    "<http://example.org/a>",
    "<http://example.org/b#c>",
    "<urn:x:1>",
    "<http://example.org/é>",
    r"<http://example.org/\u00e9>",
    r"<http://example.org/\U0001F600>",
    "<http://example.org/%20;a,b.>",
]
BLANKS = ["_:a", "_:b1", "_:a.b", "_:1"]
TEXTS = [
    *["", "a", "a b", " a  b ", "a .", "a <b> .", "# no", "é😀", "a\tb", "a _:b", "\u2028\x85\x0c"],
    *[r"\n", r"\\n", r"\"", r"a\\", r"\u0041", r"\\u0041", r"\"@en", r"\"^^<a:b>", "'", "{| |}"],
]
TYPED = [
    *[("01", "integer"), ("1", "integer"), ("+1", "int"), ("-0", "integer"), ("x", "integer")],
    *[("1.50", "decimal"), (".5", "decimal"), ("-0.0", "decimal"), ("0.0000001", "decimal")],
    *[("1E3", "double"), ("INF", "double"), ("1", "boolean"), ("true", "boolean")],
    *[("2020-01-02", "date"), ("2020-01-02Z", "date"), ("2020-13-45", "date")],
    *[("2020-01-02T03:04:05Z", "dateTime"), ("a", "string"), (" a  b ", "token")],
]
NAMES = [":a", "ex:b", "ex:", "ex:a.b", "ex:1", "ex:a:b", r"ex:a\,b", "ex:%41", "ex:é", "a:a"]
RELATIVE = ["<>", "<#x>", "<x>", "<../x>", "</x>", "<//h/x>", "<?q>", "<x#>"]
SHORTHANDS = [
    *["1", "007", "-5", "+5", "1.5", "-.5", "0.00000010", "1e3", "1.E-2", "true", "false", "'a\"'"],
    *['"""a\n"b"\n# c\n"""', "'''a\r\n''b'''", '""""""', '"""\\"\n""""@en', '"1"^^xsd:int'],
]
DIRECTIVES = [
    "@prefix ex: <http://example.org/other/> .",
    "PREFIX ex: <sub/>",
    "prefix : <#>",
    "@base <http://example.com/x/y> .",
    "BASE <deeper/>",
]
PROLOGUE = f"""@prefix : <http://example.org/> . @prefix ex: <http://example.org/ex#> .
PREFIX a: <urn:a:> @prefix xsd: <{XSD}> .
"""


@pytest.fixture(autouse=True)
def _quiet_rdflib(caplog):
    caplog.set_level(logging.CRITICAL, "rdflib")


def literal(rng):
    if rng.random() < 0.4:
        text, name = rng.choice(TYPED)
        return f'"{text}"^^<{XSD}{name}>'
    return f'"{rng.choice(TEXTS)}"' + rng.choice(["", "", "@en", "@en-GB", "^^<urn:x:type>"])


def lines(rng, quads):
    is_tidy = rng.random() < 0.6
    found = []
    for _ in range(rng.randint(1, 8)):
        terms = [rng.choice(IRIS + BLANKS), rng.choice(IRIS)]
        terms.append(literal(rng) if rng.random() < 0.6 else rng.choice(IRIS + BLANKS))
        if quads and rng.random() < 0.6:
            terms.append(rng.choice([*IRIS, "_:g"]))
        if is_tidy:
            found.append(" ".join(terms) + " .")
        else:
            end = rng.choice([".", " .", "\t. ", " . # <a:b> .", " .\n", " .\n# note"])
            found.append(rng.choice(["", " "]) + rng.choice([" ", "\t", "  "]).join(terms) + end)
    return rng.choice(["\n", "\n", "\r\n", "\r"]).join(found) + rng.choice(["", "\n"])


def gap(rng):
    return rng.choice([" ", " ", " ", "\n", "\t", "\r\n", " # note \" ' <\n"])


def node(rng, depth, is_object=True):
    roll = rng.random()
    if roll < 0.12 and depth < 3:
        return f"[{gap(rng)}{properties(rng, depth + 1)}]" if roll < 0.1 else "[]"
    if roll < 0.2 and depth < 3:
        return "(" + gap(rng).join(node(rng, depth + 1) for _ in range(rng.randint(0, 3))) + ")"
    if roll < 0.6 and is_object:
        return literal(rng) if roll < 0.4 else rng.choice(SHORTHANDS)
    return rng.choice(IRIS + BLANKS + NAMES + RELATIVE)


def properties(rng, depth):
    parts = []
    for _ in range(rng.randint(1, 2)):
        objects = f",{gap(rng)}".join(node(rng, depth) for _ in range(rng.randint(1, 2)))
        parts.append(rng.choice(["a", *IRIS, *NAMES]) + gap(rng) + objects)
    return rng.choice([";", " ;\n", " ;; "]).join(parts) + rng.choice(["", "", " ", " ;"])


def turtle(rng, graphs):
    parts = []
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.3:
            parts.append(rng.choice(DIRECTIVES))
        triples = node(rng, 0, is_object=False) + gap(rng) + properties(rng, 0)
        if graphs and rng.random() < 0.7:
            name = rng.choice(["", "GRAPH :g", "graph <h>", "ex:g", "_:g"])
            parts.append(f"{name} {{{gap(rng)}{triples}{rng.choice(['', '.', ' . '])}}}")
        else:
            parts.append(triples + rng.choice([".", " ."]))
    return PROLOGUE + "\n".join(parts) + "\n"


def document(rng, format):
    if format in ("nt", "nquads"):
        return lines(rng, format == "nquads")
    return turtle(rng, format == "trig")


def damaged(rng, text):
    at = rng.randrange(len(PROLOGUE) if text.startswith(PROLOGUE) else 0, len(text))
    insert = rng.choice(["", "", *" \n\t.,;<>\"'\\#@^_:[](){}|~%-0eé\0"])
    return text[:at] + insert + text[at + rng.choice([0, 1, 1, 5]) :]


def by_rdflib(text, format):
    dataset = Dataset()
    # Given as bytes, since rdflib reads a string through a wrapper that changes line ends.
    dataset.default_graph.parse(io.BytesIO(text.encode()), format=format, publicID=BASE)
    return dataset


def is_valid(text, format):
    syntax = pyoxigraph.RdfFormat.TRIG
    if format in ("nt", "nquads"):
        syntax = pyoxigraph.RdfFormat.N_QUADS
    try:
        list(pyoxigraph.parse(text, syntax, base_iri=BASE, lenient=True))
    except SyntaxError:
        return False
    return True


@pytest.mark.parametrize("block", [7, 1 << 18])
@pytest.mark.parametrize("format", ["nt", "nquads", "turtle", "trig"])
def test_a_valid_file_gives_rdflibs_graph(format, block, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK", block)
    for seed in range(block, block + 80):
        text = document(random.Random(seed), format)
        if block < 100 and format in ("turtle", "trig"):
            text = "\n" + text
        ours = loaded(text, Dataset, format=format, base=BASE).graph
        assert same_quads(ours, by_rdflib(text, format)), text


@pytest.mark.parametrize("format", ["nt", "nquads", "turtle", "trig"])
def test_a_file_is_recognised_by_its_content(format):
    for seed in range(40):
        text = document(random.Random(seed), format)
        assert same_quads(loaded(text, Dataset, base=BASE).graph, by_rdflib(text, format)), text


@pytest.mark.filterwarnings("ignore:Parsing weird boolean")
@pytest.mark.parametrize("format", ["nt", "nquads", "turtle", "trig"])
def test_a_damaged_file_gives_rdflibs_graph_or_names_the_line(format):
    outcomes = set()
    for seed in range(250):
        rng = random.Random(seed)
        text = damaged(rng, document(rng, format))
        try:
            ours = loaded(text, Dataset, format=format, base=BASE).graph
        except RDFKBError as error:
            line = re.fullmatch(r"<stream>, line (\d+): .+", str(error))
            assert line, text
            assert int(line[1]) <= len(re.split("\r\n|\r|\n", text))
            outcomes.add("refused")
            continue
        try:
            theirs = by_rdflib(text, format)
        except Exception:
            assert is_valid(text, format), text  # rdflib refuses some that the standard allows
        else:
            assert same_quads(ours, theirs), text
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
