"""Terms as the readers meet them, turned into the tokens of the terms that rdflib would build."""

from __future__ import annotations

import re
from decimal import Decimal

import rdflib
from rdflib.term import Literal

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
TYPE = f"<{RDF}type>"
LANGUAGE = r"[a-zA-Z]+(?:-[a-zA-Z0-9]+)*"

PROBABILITY = "urn:rdfkb:probability"
PROBABILITY_PROPERTIES = (
    PROBABILITY,
    # DISPONTE's namespace has moved twice.
    "https://sites.google.com/a/unife.it/ml/disponte#probability",
    "http://ml.unife.it/disponte#probability",
    "https://ai.unife.it/disponte#probability",
)

# The two vocabularies for a node that stands for a triple: its class, and its three properties.
REIFICATION = tuple(f"<{RDF}{name}>" for name in ("Statement", "subject", "predicate", "object"))
AXIOM = tuple(
    f"<{OWL}{name}>"
    for name in ("Axiom", "annotatedSource", "annotatedProperty", "annotatedTarget")
)

# A first line that turns off the normalising of literals and the resolving of relative IRIs.
# `export` writes it where either would change a term.
VERBATIM = "# rdfkb: verbatim terms"


def repeated(pattern: str) -> str:
    """A regular expression for any number of `pattern`, which keeps no state to backtrack to."""
    # Before Python 3.11.5, a possessive repeat needs the atomic group to be right.
    return f"(?:(?>{pattern}))*+"


# Turtle's strings and numbers, which tables use too.
STRING = '"' + r'[^"\\\r\n]*+' + repeated(r'\\.[^"\\\r\n]*+') + '"'
# Terms that are their own tokens.
PLAIN_IRI = r"<[a-zA-Z]++:[!#-;=?-\[\]-~]*+>"
PLAIN_STRING = r'"[^"\\\r\n]*+"'
NUMBER = r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)[eE][-+]?[0-9]++|[0-9]*+\.[0-9]++|[0-9]++)"
_ESCAPE = re.compile(r"\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.?)", re.DOTALL)
_ESCAPED = dict(zip("abfrtvn\\\"'", "\a\b\f\r\t\v\n\\\"'", strict=True))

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
        # rdflib would write out every zero.
        if datatype == f"{XSD}decimal" and re.search(r"[eE][-+]?[\d_]{5}", text):
            raise BadTextError(f"the exponent of the decimal {text[:50]!r} is too large")
        text = str(Literal(text, datatype=datatype, normalize=rdflib.NORMALIZE_LITERALS))
    return f'"{text}"^^<{datatype}>'


def numeric(text: str) -> str:
    """The token of a number that stands without quotes."""
    if "e" in text or "E" in text:
        return typed(text, f"{XSD}double")
    return typed(str(Decimal(text)), f"{XSD}decimal" if "." in text else f"{XSD}integer")


def unescape(text: str, in_iri: bool = False) -> str:
    """Undo Turtle's escapes. In an IRI, a backslash that starts no code point is itself."""

    def character(found: re.Match[str]) -> str:
        code = found[1]
        if len(code) > 1 and int(code[1:], 16) <= 0x10FFFF:
            return chr(int(code[1:], 16))
        if len(code) <= 1 and in_iri:
            return found[0]
        if code not in _ESCAPED:
            raise BadTextError(f"{found[0]!r} is not an escape; a backslash is written twice")
        return _ESCAPED[code]

    return _ESCAPE.sub(character, text) if "\\" in text else text
