"""Triples with probabilities, written in each format."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import IO, Any, NamedTuple

import numpy as np
from rdflib.graph import Dataset, Graph
from rdflib.term import BNode, Literal, URIRef

from rdflib_rdfkb import extras
from rdflib_rdfkb.formats.spelling import Speller, decimal, inert
from rdflib_rdfkb.formats.table_layout import VERBATIM_OBJECT
from rdflib_rdfkb.formats.tables import MAX_SHEET_ROWS
from rdflib_rdfkb.formats.tokens import (
    AXIOM,
    PROBABILITY,
    RDF,
    REIFICATION,
    TYPE,
    VERBATIM,
    XSD,
    BadTextError,
)
from rdflib_rdfkb.index.arrays import Ids, Weights
from rdflib_rdfkb.index.terms import IRI, LITERAL, Terms

_VOCABULARIES = {"reification": REIFICATION, "axiom": AXIOM}
_CHUNK = 20_000
_CELL_LENGTH = 32_767
_NOT_IN_XML = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f]")


class Section(NamedTuple):
    """The triples of one graph, ordered by subject and predicate. The default graph has no name."""

    name: Any
    s: Ids
    p: Ids
    o: Ids
    weights: Weights


class Content:
    """What is to be written. `form` is how probabilities are, or None if they are left out."""

    def __init__(
        self, terms: Terms, sections: list[Section], prefixes: Mapping[str, str], form: str | None
    ) -> None:
        self.terms, self.sections, self.prefixes, self.form = terms, sections, prefixes, form
        self._used = np.zeros(len(terms), np.bool_)
        self.is_generalised = False
        for section in sections:
            for column in section.s, section.p, section.o:
                self._used[column] = True
            self.is_generalised |= bool(
                (terms.kinds_of(section.s) == LITERAL).any()
                or (terms.kinds_of(section.p) != IRI).any()
            )
        self._names = [terms.find(section.name) for section in sections]
        self._used[[number for number in self._names if number is not None]] = True

    def spell(self, spelling: Callable[[int], Any]) -> None:
        """Work out once how each term is written."""
        self._spelled = np.empty(len(self._used), object)
        for number in self._used.nonzero()[0].tolist():
            self._spelled[number] = spelling(number)

    def graph_names(self, speller: Speller) -> list[str | None]:
        """How each section's name is written, which for a blank node is as in the triples."""
        names: list[str | None] = []
        for section, number in zip(self.sections, self._names, strict=True):
            if number is not None:
                names.append(self._spelled[number])
            elif isinstance(section.name, BNode):
                names.append(f"_:g{len(names)}")
            else:
                names.append(None if section.name is None else speller.iri(str(section.name)))
        return names

    def chunks(self, section: Section) -> Iterator[Iterable[tuple[Any, Any, Any, float]]]:
        for start in range(0, len(section.s), _CHUNK):
            rows = slice(start, start + _CHUNK)
            s, p, o = (
                self._spelled[ids[rows]].tolist() for ids in (section.s, section.p, section.o)
            )
            yield zip(s, p, o, section.weights[rows].tolist(), strict=True)


def write_turtle(content: Content, out: IO[bytes]) -> None:
    """Turtle, or TriG where there are named graphs."""
    speller = Speller(content.terms, {"kb": "urn:rdfkb:", **content.prefixes})
    content.spell(speller.term)
    names = content.graph_names(speller)
    is_uncertain = any((section.weights < 1).any() for section in content.sections)
    probability = speller.iri(PROBABILITY) if is_uncertain else ""
    vocabulary = _VOCABULARIES.get(content.form or "", ()) if is_uncertain else ()
    node = "[] a {} ;\n    {} %s ;\n    {} %s ;\n    {} %s ;\n    {} %s .\n\n"
    node = (
        node.format(*(speller.iri(t[1:-1]) for t in vocabulary), probability) if vocabulary else ""
    )
    rdf_type = Speller(content.terms, speller.used_prefixes).iri(TYPE[1:-1])

    head = [VERBATIM] * speller.needs_verbatim
    head += [f"@prefix {p}: <{iri}> ." for p, iri in sorted(speller.used_prefixes.items())]
    out.write(("\n".join(head) + "\n\n" * bool(head)).encode())
    for name, section in zip(names, content.sections, strict=True):
        out.write(f"{name} {{\n".encode() if name else b"")
        for rows in content.chunks(section):
            parts, nodes, subject, predicate = [], [], None, None
            for s, p, o, weight in rows:
                if s is subject and p is predicate:
                    parts.append(f",\n        {o}")
                else:
                    start = " ;\n   " if s is subject else f" .\n\n{s}" if parts else s
                    parts.append(f"{start} {'a' if p == rdf_type else p} {o}")
                    subject, predicate = s, p
                if weight < 1 and node:
                    nodes.append(node % (s, p, o, decimal(weight)))
                elif weight < 1:
                    parts.append(f" {{| {probability} {decimal(weight)} |}}")
            out.write("".join([*parts, " .\n\n", *nodes]).encode())
        out.write(b"}\n\n" if name else b"")


def write_lines(content: Content, out: IO[bytes]) -> None:
    """N-Triples, or N-Quads where there are named graphs."""
    speller, numbers = Speller(content.terms), count(1)
    content.spell(speller.term)
    names = content.graph_names(speller)
    if speller.needs_verbatim or content.is_generalised:
        out.write(f"{VERBATIM}\n".encode())
    vocabulary = _VOCABULARIES.get(content.form or "")
    for name, section in zip(names, content.sections, strict=True):
        end = f" {name} .\n" if name else " .\n"
        for rows in content.chunks(section):
            lines = []
            for s, p, o, weight in rows:
                lines.append(f"{s} {p} {o}{end}")
                if weight < 1:
                    pairs = [(f"<{RDF}reifies>", f"<<( {s} {p} {o} )>>")]
                    if vocabulary:
                        pairs = [
                            (TYPE, vocabulary[0]),
                            *zip(vocabulary[1:], (s, p, o), strict=True),
                        ]
                    pairs.append((f"<{PROBABILITY}>", f'"{decimal(weight)}"^^<{XSD}decimal>'))
                    node = f"_:r{next(numbers)}"
                    lines += [f"{node} {verb} {value}{end}" for verb, value in pairs]
            out.write("".join(lines).encode())


def write_table(content: Content, out: IO[bytes], format: str) -> None:
    """Terms as in N-Triples, so that no cell depends on a prefix or starts like a formula."""
    speller = Speller(content.terms)

    def cell(number: int) -> str:
        text = inert(speller.term(number))
        if format == "xlsx" and len(text) > _CELL_LENGTH:
            raise BadTextError(f"a term is longer than the {_CELL_LENGTH} characters of a cell")
        needs_quotes = format == "csv" and ('"' in text or "," in text)
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    content.spell(cell)
    (section,) = content.sections
    width = 4 if content.form else 3
    is_verbatim = speller.needs_verbatim or content.is_generalised
    header = ["subject", "predicate", VERBATIM_OBJECT if is_verbatim else "object", "probability"]
    if format == "xlsx":
        _write_workbook(header[:width], content, out)
        return
    line = (",".join if format == "csv" else "\t".join)(["%s"] * width) + "\n"
    out.write((line % tuple(header[:width])).encode())
    for rows in content.chunks(section):
        out.write("".join([line % row[:width] for row in rows]).encode())


def _write_workbook(header: list[str], content: Content, out: IO[bytes]) -> None:
    (section,) = content.sections
    if len(section.s) >= MAX_SHEET_ROWS:
        raise BadTextError(f"a sheet holds fewer than {MAX_SHEET_ROWS} triples: export to CSV")
    book = extras.require("openpyxl", "xlsx").Workbook(write_only=True)
    sheet = book.create_sheet("Triples")
    sheet.append(header)
    for rows in content.chunks(section):
        for *terms, weight in rows:
            # A number keeps 16 digits in a workbook, so one that needs 17 is written as text.
            exact = weight if float(f"{weight:.16g}") == weight else repr(weight)
            sheet.append([*terms, exact][: len(header)])
    book.save(out)


def write_with_rdflib(content: Content, out: IO[bytes], format: str) -> None:
    speller = Speller(content.terms)
    content.spell(speller.term)
    if speller.needs_verbatim:
        message = f"some terms will not read back exactly from {format}, as they would from Turtle"
        warnings.warn(message, stacklevel=5)
    if content.is_generalised:
        raise BadTextError(f"{format} cannot hold a literal subject, or a predicate that is no IRI")
    content.spell(content.terms.nodes.__getitem__)
    has_names = any(section.name is not None for section in content.sections)
    # rdflib writes a lone graph under its own name, which would make it a named one.
    whole = Dataset() if has_names or format in ("trix", "hext") else Graph()
    for prefix, namespace in {"kb": "urn:rdfkb:", **content.prefixes}.items():
        whole.bind(prefix, namespace, replace=True)
    kind, *roles = (URIRef(t[1:-1]) for t in _VOCABULARIES.get(content.form or "", REIFICATION))
    for section in content.sections:
        graph = whole if section.name is None else Graph(whole.store, section.name)
        for rows in content.chunks(section):
            for s, p, o, weight in rows:
                graph.add((s, p, o))
                if weight < 1:
                    node, value = BNode(), Literal(decimal(weight), datatype=f"{XSD}decimal")
                    verbs = URIRef(TYPE[1:-1]), *roles, URIRef(PROBABILITY)
                    for verb, part in zip(verbs, (kind, s, p, o, value), strict=True):
                        graph.add((node, verb, part))
    try:
        data = whole.serialize(format=format, encoding="utf-8")
    except Exception as error:  # the serializers raise whatever they run into
        raise BadTextError(f"the triples cannot be written as {format}: {error}") from error
    if format in ("xml", "trix") and _NOT_IN_XML.search(data):
        raise BadTextError("a term has a control character, which XML cannot hold: use Turtle")
    out.write(data)
