"""Cells as people type them: probabilities, headings, and text that must not become a formula."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal

from rdflib_rdfkb.formats.source import shown
from rdflib_rdfkb.formats.tokens import BadTextError
from rdflib_rdfkb.index.terms import split_literal

_PROBABILITY = re.compile(
    r"([-+]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,4})?)\s*(%?)"
)
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


def parse_probability(text: str, percent: bool = False) -> float:
    """The number in `0.75`, `0,75`, `7.5E-1` or `75%`; with `percent`, in `75` too."""
    text = unicodedata.normalize("NFKC", text).strip()
    found = _PROBABILITY.fullmatch(text)
    if found is None:
        if not text:
            raise BadTextError("the probability is empty: write 1 for what is certain")
        raise BadTextError(f"the probability {shown(text)} is not a number")
    digits, is_percent = found[1].replace(",", "."), percent or bool(found[2])
    # Dividing a float would not give the 0.333 that 33.3% stands for.
    value = float(Decimal(digits).scaleb(-2) if is_percent else digits)
    if not 0 <= value <= 1:
        hint = (
            f": write {text}% if it is a percentage" if 1 < value <= 100 and not is_percent else ""
        )
        raise BadTextError(f"the probability {shown(text)} is not from 0 to 1{hint}")
    return abs(value)


def probability_of(token: str) -> float:
    """The probability that a term states."""
    if token[0] != '"':
        raise BadTextError("a probability must be a number, not an IRI or a blank node")
    return parse_probability(split_literal(token)[0])


def heading(cell: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", cell).casefold()


def names_probability(cell: str) -> bool:
    words = "probab|confiden|certainty|likelihood|score|weight|^(prob|conf|pr|p)$"
    return bool(re.search(words, heading(cell)))


def says_percent(cell: str) -> bool:
    return bool(re.search("(?i)%|percent", cell))


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
