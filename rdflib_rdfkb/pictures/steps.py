"""What both kinds of picture show of a proof, and in which colours."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

from rdflib_rdfkb.pictures.text import one_line

_COLUMNS = 22
_MOST_COLUMNS = 48  # a box widens this far before it breaks a word
_MOST_LINES = 8


class Step(Protocol):
    """The part of a Proof that a picture needs."""

    @property
    def triple(self) -> Hashable: ...
    @property
    def text(self) -> str: ...
    @property
    def probability(self) -> float: ...
    @property
    def rule(self) -> str | None: ...
    @property
    def premises(self) -> Sequence[Step]: ...
    @property
    def source(self) -> str | None: ...


class Colours(NamedTuple):
    fill: str
    border: str


INFERRED = Colours("#e8f0fe", "#3b6cc4")
ASSERTED = Colours("#e9f6ec", "#2f8349")
RULE = Colours("#fff6df", "#a8770f")
INK = "#1f2328"
FAINT_INK = "#59636e"


def identity(step: Step) -> Hashable:
    """Equal for the places where a proof uses one sub-proof more than once."""
    return step.triple, step.rule


def colours(step: Step) -> Colours:
    return ASSERTED if step.rule is None else INFERRED


def caption(step: Step) -> str:
    """The probability and, for an assertion, where it comes from."""
    probability = f"{step.probability:.4g}"
    if probability == "1" and step.probability < 1:
        probability = repr(step.probability)
    if step.rule is not None:
        return f"p = {probability}"
    return f"p = {probability}, {step.source or 'asserted'}"


def lines(text: str) -> list[str]:
    """`text` wrapped to the width of a box, and cut short if it would fill a page."""
    start = one_line(text[: 2 * _MOST_COLUMNS * _MOST_LINES])
    columns = min(max(map(len, [*start.split(), " " * _COLUMNS])), _MOST_COLUMNS)
    return textwrap.wrap(
        start, columns, break_on_hyphens=False, max_lines=_MOST_LINES, placeholder=" …"
    ) or [""]
