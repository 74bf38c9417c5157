"""Terms as the readers meet them, turned into the tokens of the terms that rdflib would build."""

from __future__ import annotations

import re

import rdflib
from rdflib.term import Literal

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
TYPE = f"<{RDF}type>"
LANGUAGE = r"[a-zA-Z]+(?:-[a-zA-Z0-9]+)*"

# A first line that keeps typed literals from being normalised, which `export` writes where needed.
VERBATIM = "# rdfkb: verbatim literals"

# Forms that normalising leaves alone, which spares building a Literal for most typed values.
_NORMAL = {
    f"{XSD}string": re.compile("").match,
    f"{XSD}anyURI": re.compile("").match,
    f"{XSD}boolean": re.compile("true|false").fullmatch,
    f"{XSD}decimal": re.compile(r"(?:0|-?[1-9][0-9]*)(?:\.[0-9]+)?").fullmatch,
    f"{XSD}date": re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch,
    **dict.fromkeys(
        (f"{XSD}{name}" for name in ("integer", "int", "long", "nonNegativeInteger")),
        re.compile("0|-?[1-9][0-9]*").fullmatch,
    ),
}


class BadTextError(Exception):
    """A piece of a file makes no sense. The reader that knows the place reports it."""


def typed(text: str, datatype: str, verbatim: bool = False) -> str:
    """The token of a typed literal, normalised as rdflib's parsers do it."""
    is_normal = _NORMAL.get(datatype)
    if not (verbatim or (is_normal and is_normal(text))):
        text = str(Literal(text, datatype=datatype, normalize=rdflib.NORMALIZE_LITERALS))
    return f'"{text}"^^<{datatype}>'
