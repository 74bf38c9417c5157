"""Query results in the W3C formats.

rdflib has no TSV writer, its XML writer drops 0 and false, and its CSV can hold formulas.
"""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from rdflib import BNode, Graph, Literal, URIRef
from rdflib.query import Result
from rdflib.term import Node

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError
from rdflib_rdfkb.cli.sparql import in_written_order
from rdflib_rdfkb.formats.cells import as_text
from rdflib_rdfkb.pictures.notation import Notation

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # some spreadsheets split at semicolons and tabs too
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_FULL = Notation()


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[Node | None]]


Answer = Table | bool


def answer_of(result: Result, query: str) -> Answer:
    """The truth of an ASK, the rows of a SELECT, or else the triples as rows."""
    if result.type == "ASK":
        return bool(result.askAnswer)
    if result.graph is not None:
        return Table(("subject", "predicate", "object"), list(result.graph))
    variables = in_written_order(result.vars or [], query)
    # Iterating a Result would skip the rows in which nothing is bound.
    rows = [[solution.get(variable) for variable in variables] for solution in result.bindings]
    return Table([str(variable) for variable in variables], rows)


def serialize(graph: Graph, syntax: str, prefixes: Iterable[tuple[str, URIRef]]) -> bytes:
    """The triples of a CONSTRUCT or DESCRIBE in an RDF syntax."""
    # By way of a store, since rdflib's Turtle writer rounds doubles.
    triples = Graph(store=RDFKB(profile="none"), bind_namespaces="none")
    triples += graph
    for prefix, namespace in prefixes:
        triples.store.bind(prefix, namespace, override=False)
    with io.BytesIO() as written:
        KnowledgeBase(triples).export(written, format=syntax, probabilities=False)
        return written.getvalue()


def _csv(answer: Answer) -> Iterator[str]:
    if isinstance(answer, bool):
        yield f"{json.dumps(answer)}\r\n"
        return
    yield ",".join(answer.columns) + "\r\n"
    for row in answer.rows:
        yield (",".join(map(_csv_cell, row)) or '""') + "\r\n"


def _csv_cell(term: Node | None) -> str:
    if term is None:
        return ""
    text = f"_:{term}" if isinstance(term, BNode) else str(term)
    if not _NUMBER.fullmatch(text):
        text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _tsv(answer: Answer) -> Iterator[str]:
    if isinstance(answer, bool):
        yield f"{json.dumps(answer)}\n"
        return
    yield "\t".join(f"?{name}" for name in answer.columns) + "\n"
    for row in answer.rows:
        yield "\t".join(map(_tsv_cell, row)) + "\n"


def _tsv_cell(term: Node | None) -> str:
    if term is None:
        return ""
    text = _IN_FULL.term(term)
    if text.startswith('"') and as_text(str(term)) != str(term):
        # A spreadsheet strips double quotes, but not the single ones that TSV also allows.
        inside, _, suffix = text[1:].rpartition('"')
        return "'" + inside.replace('\\"', '"').replace("'", "\\'") + "'" + suffix
    return text


def _json(answer: Answer) -> Iterator[str]:
    if isinstance(answer, bool):
        yield json.dumps({"head": {}, "boolean": answer}) + "\n"
        return
    encode = json.JSONEncoder(ensure_ascii=False).encode
    yield f'{{"head": {encode({"vars": list(answer.columns)})}, "results": {{"bindings": ['
    separator = "\n"
    for row in answer.rows:
        solution = {
            name: {"type": _kind(term), "value": str(term), **_attributes(term)}
            for name, term in zip(answer.columns, row, strict=True)
            if term is not None
        }
        yield separator + encode(solution)
        separator = ",\n"
    yield "\n]}}\n"


def _xml(answer: Answer) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="utf-8"?>\n'
    yield '<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n'
    if isinstance(answer, bool):
        yield f"<head/>\n<boolean>{json.dumps(answer)}</boolean>\n"
    else:
        variables = "".join(f'<variable name="{name}"/>' for name in answer.columns)
        yield f"<head>{variables}</head>\n<results>\n"
        for row in answer.rows:
            bindings = "".join(
                f'<binding name="{name}">{_xml_term(term)}</binding>'
                for name, term in zip(answer.columns, row, strict=True)
                if term is not None
            )
            yield f"<result>{bindings}</result>\n"
        yield "</results>\n"
    yield "</sparql>\n"


def _xml_term(term: Node) -> str:
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in _attributes(term).items())
    text = escape(str(term), quote=False).replace("\r", "&#13;")
    if found := _NOT_XML.search(text + attributes):
        raise RDFKBError(
            f"an answer holds the character U+{ord(found[0]):04X}, which XML cannot: ask for JSON"
        )
    return f"<{_kind(term)}{attributes}>{text}</{_kind(term)}>"


def _kind(term: Node) -> str:
    return "literal" if isinstance(term, Literal) else "bnode" if isinstance(term, BNode) else "uri"


def _attributes(term: Node) -> dict[str, str]:
    if isinstance(term, Literal):
        if term.language:
            return {"xml:lang": term.language}
        if term.datatype:
            return {"datatype": str(term.datatype)}
    return {}


WRITERS: dict[str, Callable[[Answer], Iterator[str]]] = {
    "csv": _csv,
    "tsv": _tsv,
    "json": _json,
    "xml": _xml,
}
