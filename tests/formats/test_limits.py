"""Files past the limits are refused, and no file makes us read another unasked."""

import bz2
import json
import tracemalloc

import pytest
from rdflib import RDF, Literal

from rdflib_rdfkb import RDFKBError
from rdflib_rdfkb.formats import source
from rdflib_rdfkb.formats.source import MAX_NESTING
from tests.formats.helpers import loaded
from tests.support import EX


def xml(doctype, content):
    return f"""<?xml version="1.0"?>
<!DOCTYPE r:RDF {doctype}>
<r:RDF xmlns:r="{RDF}" xmlns="{EX}"><r:Description>{content}</r:Description></r:RDF>"""


def nested(format, depth):
    if format == "xml":
        return xml("", "<p><r:Description>" * depth + "</r:Description></p>" * depth)
    if format == "json-ld":
        return '{"@type": "a:T", "a:p": ' * depth + "1" + "}" * depth
    return "<a:s> <a:p> " + "[ <a:p> " * depth + "1" + " ]" * depth + " ."


@pytest.mark.parametrize("format", ["turtle", "xml", "json-ld", "n3"])
def test_nesting(format):
    assert len(loaded(nested(format, 50), format=format).graph) >= 50
    with pytest.raises(RDFKBError, match="nested deeper"):
        loaded(nested(format, 20_000), format=format)


def test_turtle_may_nest_up_to_the_limit_and_lists_have_none():
    assert len(loaded(nested("turtle", MAX_NESTING)).graph) == MAX_NESTING + 1
    assert len(loaded("<a:s> <a:p> (" + "1 " * 5000 + ") .").graph) == 10_001


@pytest.mark.parametrize("format", ["nt", "turtle", "csv", "xml", "json-ld"])
def test_an_endless_line_is_refused_in_bounded_memory(format, monkeypatch):
    class Endless:
        def read(self, size):
            return b"x" * size

    monkeypatch.setattr(source, "MAX_LINE", 1 << 20)
    tracemalloc.start()
    try:
        with pytest.raises(RDFKBError, match="line 1: the line is longer than the limit of 1 MB"):
            loaded(Endless(), format=format)
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()


def test_a_long_literal_is_read():
    text = "word " * 400_000
    for format in "nt", "turtle":
        assert set(loaded(f'<a:s> <a:p> "{text}" .', format=format).graph.objects()) == {
            Literal(text)
        }


def test_decompression(monkeypatch):
    monkeypatch.setattr(source, "FREE_EXPANSION", 1 << 20)
    with pytest.raises(RDFKBError, match="expands to more than the limit of 300 times"):
        loaded(bz2.compress(b"\n" * (4 << 20)))


def test_columns():
    with pytest.raises(RDFKBError, match="row 2: there are more columns than the limit"):
        loaded("ex:a,ex:p,ex:b\n" + "," * 20_000, format="csv")


def test_internal_entities_are_read():
    graph = loaded(xml('[<!ENTITY a "x"><!ENTITY b "&a;y">]', "<p>&b;</p>")).graph
    assert set(graph.objects()) == {Literal("xy")}


@pytest.mark.parametrize("use", ["<p>&e9;</p>", '<p r:resource="&e9;"/>'])
def test_entities_cannot_grow_without_bound(use):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(RDFKBError, match="entities expand to more than the limit"):
        loaded(xml(f'[<!ENTITY e0 "ha">{entities}]', use))


def test_entities_do_not_reach_the_disk(tmp_path):
    (path := tmp_path / "other.dtd").write_text('<!ENTITY e "from the disk">')
    for doctype in (
        f'[<!ENTITY e SYSTEM "{path.as_uri()}">]',
        f'[<!ENTITY % p SYSTEM "{path.as_uri()}"> %p;]',
        f'SYSTEM "{path.as_uri()}"',
    ):
        for use in "<p>&e;</p>", '<p r:resource="a:&e;"/>':
            with pytest.raises(RDFKBError, match=r"line \d: the .*entity '[ep]'"):
                loaded(xml(doctype, use))


def test_a_context_outside_the_file_is_read_only_when_asked(tmp_path):
    (path := tmp_path / "context.jsonld").write_text(json.dumps({"@context": {"name": EX.name}}))
    iri = path.as_uri()
    for context in iri, [{}, iri], {"@version": 1.1, "@import": iri}:
        text = json.dumps({"@context": context, "@id": EX.a, "name": "Ann"})
        with pytest.raises(RDFKBError, match=r"line 1: the context .* remote_contexts=True"):
            loaded(text)
        assert set(loaded(text, remote_contexts=True).graph) == {(EX.a, EX.name, Literal("Ann"))}
    scoped = {"@context": {"p": {"@id": EX.p, "@context": iri}}, "p": {"name": "Ann"}}
    with pytest.raises(RDFKBError, match="remote_contexts=True"):
        loaded(json.dumps(scoped))
