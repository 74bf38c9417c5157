"""Terms and probabilities as text that reads back as exactly the same."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal

from rdflib_rdfkb.formats.tokens import XSD, BadTextError, typed
from rdflib_rdfkb.index.terms import Terms, split_literal

_UNPRINTABLE = r"\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff"
_IN_TEXT = re.compile(rf'["\\{_UNPRINTABLE}]')
_IN_IRI = re.compile(rf'[\s<>"{{}}|^`\\{_UNPRINTABLE}]')
# Where a spreadsheet might see a formula, whichever delimiter it assumes, or an escape of its own.
_IN_CELL = re.compile(r'(^"|[;,](?:\\?")*)( *)([-=+@])|(_)()(x)(?=[0-9A-Fa-f]{4}_)')
_SHORT_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_ABSOLUTE = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]*:").match
_PREFIX = re.compile(r"(?:[a-zA-Z](?:[\w.-]*[\w-])?)?", re.ASCII).fullmatch
_LOCAL = re.compile(r"\w(?:[\w.:-]*[\w:-])?|", re.ASCII).fullmatch
_BARE = {
    f"{XSD}integer": re.compile("0|-?[1-9][0-9]*").fullmatch,
    f"{XSD}boolean": re.compile("true|false").fullmatch,
}


def decimal(probability: float) -> str:
    """The shortest decimal that reads back as the same float."""
    text = repr(probability)
    return format(Decimal(text), "f") if "e" in text else text


def _code(character: str) -> str:
    return f"\\u{ord(character):04X}"


def inert(text: str) -> str:
    """The same term, with whatever could start a formula written as an escape."""
    return _IN_CELL.sub(lambda m: (m[1] or m[4]) + (m[2] or "") + _code(m[3] or m[6]), text)


class Speller:
    """Writes terms as N-Triples does or, given prefixes, as Turtle does.

    `needs_verbatim` says whether a parser would change any of the terms written so far.
    """

    def __init__(self, terms: Terms, prefixes: Mapping[str, str] | None = None) -> None:
        self.needs_verbatim = False
        self.used_prefixes: dict[str, str] = {}
        self._terms = terms
        self._is_turtle = prefixes is not None
        self._prefix_of = {
            str(namespace): prefix
            for prefix, namespace in (prefixes or {}).items()
            if _PREFIX(prefix) and _ABSOLUTE(namespace) and not _IN_IRI.search(namespace)
        }
        self._blanks = 0

    def term(self, number: int) -> str:
        """Call it once for a term: a blank node gets a new label each time."""
        token = self._terms.spellings.get(number) or self._terms.tokens[number]
        if token[0] == "<":
            return self.iri(token[1:-1])
        if token[0] == "_":
            self._blanks += 1
            return f"_:b{self._blanks}"
        if token[0] != '"':
            raise BadTextError("N3's formulas and variables cannot be exported: use serialize")
        text, language, datatype = split_literal(token)
        escaped = _IN_TEXT.sub(lambda found: _SHORT_ESCAPES.get(found[0]) or _code(found[0]), text)
        if datatype is None:
            return f'"{escaped}"@{language}' if language else f'"{escaped}"'
        self.needs_verbatim |= typed(text, datatype) != token
        if self._is_turtle and datatype in _BARE and _BARE[datatype](text):
            return text
        return f'"{escaped}"^^{self.iri(datatype)}'

    def iri(self, iri: str) -> str:
        if self._prefix_of:
            cut = max(iri.rfind("#"), iri.rfind("/")) + 1 or iri.rfind(":") + 1
            prefix = self._prefix_of.get(iri[:cut])
            if prefix is not None and _LOCAL(iri, cut):
                self.used_prefixes[prefix] = iri[:cut]
                return f"{prefix}:{iri[cut:]}"
        self.needs_verbatim |= not _ABSOLUTE(iri)
        return f"<{_IN_IRI.sub(lambda found: _code(found[0]), iri)}>"
