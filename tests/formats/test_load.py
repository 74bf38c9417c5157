"""Loading RDF: every format, wrapping and encoding, all or nothing."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import pytest
from rdflib import RDF, XSD, BNode, Dataset, Graph, Literal, URIRef
from rdflib.compare import isomorphic

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError
from rdflib_rdfkb.progress import on_progress
from tests.formats.helpers import Pipe, empty, loaded, same_quads, weights
from tests.support import EX, PREFIXES

SAMPLE = PREFIXES + ':zoë :name "Zoë – €5"@en-GB ; :knows [ :age 7 ], :bob ; :likes (1 2) .\n'  # noqa: RUF001
LINE = "<http://example.org/a> <http://example.org/p> <http://example.org/o{}> .\n"
SUFFIXES = {
    "nt": "nt",
    "turtle": "ttl",
    "n3": "n3",
    "xml": "rdf",
    "json-ld": "jsonld",
    "nquads": "nq",
    "trig": "trig",
    "trix": "trix",
    "hext": "hext",
}


def sample():
    return Graph().parse(data=SAMPLE, format="turtle")


def zipped(data, *names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ["data"]:
            archive.writestr(name, data)
    return buffer.getvalue()


def serialized(format):
    dataset = Dataset()
    dataset.default_graph.parse(data=SAMPLE, format="turtle")
    has_graphs = format in ("nquads", "trig", "trix", "hext")
    return (dataset if has_graphs else dataset.default_graph).serialize(format=format)


@pytest.mark.parametrize("format", SUFFIXES)
def test_every_format_loads_by_name_extension_or_content(format, tmp_path):
    text = serialized(format)
    expected = Dataset().parse(data=text, format=format)
    path = tmp_path / f"DATA.{SUFFIXES[format].upper()}"
    path.write_text(text, encoding="utf-8")
    for kb in loaded(text, format=format), loaded(path), loaded(Pipe(text.encode(), 5)):
        assert len(kb.graph) == len(expected) == 9
        assert (EX["zoë"], EX.name, Literal("Zoë – €5", lang="en-GB")) in kb.graph  # noqa: RUF001
        assert format == "hext" or isomorphic(kb.graph, sample())


@pytest.mark.parametrize("format", SUFFIXES)
def test_loading_twice_changes_nothing(format):
    text = serialized(format)
    kb = loaded(text, format=format)
    before = set(kb.graph)
    kb.load(io.BytesIO(gzip.compress(text.encode())), format=format)
    assert set(kb.graph) == before


def test_different_files_share_no_blank_nodes():
    kb = loaded(PREFIXES + "_:x :p 1 .")
    kb.load(io.BytesIO((PREFIXES + "_:x :p 2 .").encode()))
    assert len(set(kb.graph.subjects())) == 2


@pytest.mark.parametrize(
    ("suffix", "compress"),
    [(".GZ", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress), (".zip", zipped)],
)
def test_compressed_files_load(suffix, compress, tmp_path):
    data = compress(SAMPLE.encode())
    (path := tmp_path / f"data.ttl{suffix}").write_bytes(data)
    assert isomorphic(loaded(path).graph, sample())
    assert isomorphic(loaded(Pipe(data, 3)).graph, sample())
    path.write_bytes(data[:-12])
    with pytest.raises(RDFKBError, match=r"data\.ttl.*(cut short|zip archive)"):
        loaded(path)


@pytest.mark.parametrize("format", ["nt", "turtle", "xml", "json-ld", "n3"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_give_the_same_graph(format, encoding):
    data = serialized(format).replace("\n", "\r\n").encode(encoding)
    assert isomorphic(loaded(data, format=format).graph, sample())


def test_xml_may_declare_its_encoding():
    text = Graph().add((EX.a, EX.p, Literal("Łódź"))).serialize(format="xml")
    data = text.replace("utf-8", "ISO-8859-2").encode("iso-8859-2")
    assert set(loaded(data).graph.objects()) == {Literal("Łódź")}


def test_a_carriage_return_ends_a_comment():
    assert isomorphic(loaded("# note\r" + SAMPLE.replace("\n", "\r")).graph, sample())


def test_long_terms_that_start_alike_stay_apart():
    texts = ["x" * length + end for length in range(0, 400, 7) for end in ("", "\0", "a", "b")]
    data = "".join(f'<a:s> <a:p> "{text}" .\n' for text in texts * 2)
    assert set(loaded(data, format="nt").graph.objects()) == set(map(Literal, texts))


def test_mixed_encodings_are_refused():
    line = '<a:a> <a:p> "é" .\n'
    with pytest.raises(RDFKBError, match="line 2: the byte 0xE9 is not UTF-8"):
        loaded(line.encode() + line.encode("cp1252"))


@pytest.mark.parametrize(
    ("name", "format"), [("a.owl", "turtle"), ("a.ttl", "xml"), ("a.nt", "turtle"), ("a.txt", "nt")]
)
def test_content_outweighs_a_misleading_extension(name, format, tmp_path):
    (tmp_path / name).write_text(serialized(format), encoding="utf-8")
    assert isomorphic(loaded(tmp_path / name).graph, sample())


def test_a_stream_that_starts_like_ntriples_may_go_on_as_turtle():
    kb = loaded("_:x <a:p> <a:o> .\n@prefix : <a:> .\n_:x :q 1, 2 .")
    assert (len(kb.graph), len(set(kb.graph.subjects()))) == (3, 1)


@pytest.mark.parametrize("format", ["nquads", "trig", "trix", "json-ld"])
def test_quads_go_to_a_datasets_graphs_or_all_to_a_plain_graph(format):
    expected = Dataset()
    expected.graph(EX.g).add((EX.a, EX.p, EX.b))
    expected.graph(EX.h).add((EX.a, EX.p, EX.c))
    text = expected.serialize(format=format)
    kb = empty(Dataset)
    for dataset in expected, kb.graph:
        dataset.add((EX.was, EX.there, EX.before))
    kb.load(io.BytesIO(text.encode()), format=format)
    assert same_quads(kb.graph, expected)
    assert set(loaded(text, format=format).graph.objects()) == {EX.b, EX.c}


def test_formulas_stay_quoted():
    text = PREFIXES + "{ ?x a :Cat } => { ?x a :Pet } . :tom a :Cat ."
    kb = loaded(text, format="n3")
    kb.load(io.BytesIO(text.encode()), format="n3")
    assert len(kb.graph) == 2
    (body,) = (s for s in kb.graph.subjects() if isinstance(s, Graph))
    assert [o for _, _, o in body] == [EX.Cat]


@pytest.mark.parametrize("format", ["turtle", "xml"])
def test_prefixes_are_bound_as_parse_binds_them(format):
    text = Graph().parse(data="@prefix ex: <urn:a:> . @prefix b: <urn:b:> . ex:a ex:p [b:q 1] .")
    text = text.serialize(format=format)
    parsed = Graph()
    parsed.bind("ex", EX)
    parsed.parse(data=text, format=format)
    assert set(loaded(text).graph.namespaces()) == set(parsed.namespaces())


def test_relative_iris_resolve_against_the_file_or_the_base(tmp_path):
    (path := tmp_path / "my data.ttl").write_text("<#a> <p> <> .")
    assert set(loaded(path).graph) == set(Graph().parse(path))
    assert set(loaded(path, base="http://h/f").graph.subjects()) == {URIRef("http://h/f#a")}


def test_a_language_keeps_its_spelling():
    for format in "nt", "turtle", "n3":
        (label,) = loaded('<a:a> <a:p> "x"@en-GB .', format=format).graph.objects()
        assert label.language == "en-GB"


def test_probability_and_user_apply_to_what_is_loaded():
    kb = loaded(LINE.format(1), probability=0.5, user="ann")
    kb.user_trust["ann"] = 0.5
    assert weights(kb) == {(EX.a, EX.p, EX.o1): 0.25}


def test_what_is_loaded_is_reasoned_over():
    graph = Graph(store="RDFKB")
    text = PREFIXES + ":Cat rdfs:subClassOf :Pet . :tom a :Cat ."
    KnowledgeBase(graph).load(io.StringIO(text))
    assert (EX.tom, RDF.type, EX.Pet) in graph


BROKEN = {
    "a.nt": (LINE.format(1) * 30_000 + "<a:a> <a:p> oops .\n", "line 30001: expected the object"),
    "b.nt": ('<a:a> <a:p> "x" .\n"x" <a:p> <a:o> .\n', "line 2: expected the subject"),
    "c.nt": ('\n<a:a> <a:p> "\\UFFFFFFFF" .\n', "line 2: .* an escape"),
    "d.nt": ("<a:a> <a:p> <a:o> <a:g> .\n", 'line 1: .* format="nquads"'),
    "e.nq": ("<a:a> <a:p> <a:o> <a:g> .\r\n<a:a> <a:p> <a:o>", "line 2: expected a final"),
    "a.ttl": (LINE.format(1) * 30_000 + "<a:a> no:p 1 .", "line 30001: the prefix 'no:'"),
    "b.ttl": ('<a:a> <a:p> """x\ny""" .\n<a:a> <a:p> """\n\n', "line 3: .* never closed"),
    "c.ttl": ("<a:a> <a:p> 1 .\n<a:a> <a:p> 1\n\n", "line 2: .* the end of the file"),
    "d.ttl": ('<a:a> <a:p> "C:\\dir" .', "line 1: .* not an escape"),
    "e.ttl": ('\n<a:a> <a:p> "' + 'cut \\"short ' * 50_000, "line 2: .* not closed on its line"),
    "f.ttl": (f'<a:a> <a:p> "1e999999999"^^<{XSD}decimal> .', "line 1: .* too large"),
    "a.n3": ("<a:a> <a:p> 1 .\n<a:a> no:p 1 .", "line 2: Prefix"),
    "a.rdf": (f'<r:RDF xmlns:r="{RDF}">\n<r:Description>\n</r:RDF>', "line 3: .* mismatched"),
    "b.rdf": (f'<r:RDF xmlns:r="{RDF}">\n<r:Description r:ID="1"/></r:RDF>', "line 2: rdf:ID"),
    "c.rdf": (f'<r:RDF xmlns:r="{RDF}" xmlns="a: b"/>', "line 1: the namespace .* a space"),
    "a.jsonld": ('{\n"@id": "a:a",\n}', "line 3: the JSON"),
    "a.hext": (json.dumps(["a:a", "a:p", "a:o", "globalId", "", ""]) + "\n[", "line 2: "),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_named_with_its_line_and_changes_nothing(name, tmp_path):
    text, message = BROKEN[name]
    (tmp_path / name).write_text(text, newline="")
    kb = loaded(SAMPLE)
    terms = kb._knowledge.terms
    before = set(kb.graph), set(kb.graph.namespaces()), len(terms)
    with pytest.raises(RDFKBError, match=f"{name}, {message}"):
        kb.load(tmp_path / name)
    assert (set(kb.graph), set(kb.graph.namespaces()), len(terms)) == before


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("<!DOCTYPE html><html></html>", "web page"),
        ('<?xml version="1.0"?><Ontology ontologyIRI="a:b"/>', "OWL/XML"),
        ("Prefix(:=<a:>)\nOntology()", "functional"),
        (bytes(range(256)), "not text"),
        (zipped(b"", "a.nt", "b.nt"), "one file"),
        ('{"name": "plain JSON"}', "no triples"),
    ],
)
def test_what_is_not_rdf_is_called_by_its_name(data, message):
    with pytest.raises(RDFKBError, match=message):
        loaded(data)


def test_bad_arguments_are_refused(tmp_path):
    kb = empty()
    with pytest.raises(FileNotFoundError, match=r"none\.ttl: no such file") as caught:
        kb.load(tmp_path / "none.ttl")
    assert isinstance(caught.value, RDFKBError)
    with pytest.raises(RDFKBError, match="directory|denied"):  # noqa: RUF043
        kb.load(tmp_path)
    with pytest.raises(ValueError, match="format must be one of"):
        kb.load(io.BytesIO(), format="yaml")
    with pytest.raises(ValueError, match="path or a binary stream"):
        kb.load(b"<a:a> <a:p> 1 .")
    with pytest.raises(RDFKBError, match="read_only"):
        KnowledgeBase(Graph(RDFKB(read_only=True))).load(io.BytesIO())


@pytest.mark.parametrize("format", [None, "nt", "turtle", "csv"])
def test_an_empty_file_is_an_empty_graph(format):
    assert len(loaded("", format=format).graph) == len(loaded("# x\n", format=format).graph) == 0


def test_progress_is_reported_and_an_interrupt_loses_nothing():
    data = "".join(LINE.format(n) for n in range(120_000)).encode()
    kb, seen = empty(), []
    kb.add((EX.a, EX.p, BNode()))

    def interrupt(stage, triples):
        raise KeyboardInterrupt

    with on_progress(interrupt), pytest.raises(KeyboardInterrupt):
        kb.load(Pipe(data))
    assert len(kb.graph) == 1
    with on_progress(lambda *report: seen.append(report)):
        kb.load(Pipe(data))
    assert len(kb.graph) == 120_001
    assert len(seen) > 1
    assert seen[-1] == ("loading", 120_000)


@pytest.mark.parametrize("format", ["nt", "nquads", "turtle"])
def test_comments_and_empty_lines_hide_no_statement(format):
    text = (
        '# a b c .\n\n<urn:a> <urn:p> "# 1" .\n#<urn:a> <urn:p> "2" .\n\n%s<urn:a> <urn:p> "3" .\n'
    )
    for comment in "", "# ends here\r":
        graph = loaded(text % comment, format=format).graph
        assert sorted(map(str, graph.objects())) == ["# 1", "3"]
