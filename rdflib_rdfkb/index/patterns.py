"""The parts of a conjunctive query: atoms, and the conditions on their variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, Mask, spread
from rdflib_rdfkb.index.terms import Terms

# An id, or the name of a variable.
Slot = int | str


class Atom(NamedTuple):
    """A triple pattern over the tables of one space.

    A guard must match like any atom, but only limits work: its weight does not count.
    """

    s: Slot
    p: Slot
    o: Slot
    space: int = 0
    guard: bool = False

    @property
    def variables(self) -> set[str]:
        return {slot for slot in self[:3] if isinstance(slot, str)}


@dataclass(frozen=True)
class Filter:
    """Keeps the solutions for which `holds(terms, *ids)` is true.

    `holds_many` is the same test on columns. Without it, `holds` sees each distinct input once.
    """

    inputs: tuple[str, ...]
    holds: Callable[..., bool]
    holds_many: Callable[..., Mask] | None = None

    def mask(self, terms: Terms, columns: Sequence[Ids], size: int) -> Mask:
        if self.holds_many is not None:
            return self.holds_many(terms, *columns)
        inputs, back = _distinct_inputs(columns, size)
        return np.array([self.holds(terms, *ids) for ids in inputs], np.bool_)[back]


@dataclass(frozen=True)
class Bind:
    """Binds `output` to each id in `values(terms, *ids)`, or tests it if it is already bound."""

    inputs: tuple[str, ...]
    output: str
    values: Callable[..., Sequence[int]]

    def expand(self, terms: Terms, columns: Sequence[Ids], size: int) -> tuple[Ids, Ids]:
        """The row and the value of each result."""
        inputs, back = _distinct_inputs(columns, size)
        results = [self.values(terms, *ids) for ids in inputs]
        counts = np.array([len(result) for result in results], np.int64)
        values = np.array([value for result in results for value in result], np.int64)
        owners, positions = spread((counts.cumsum() - counts)[back], counts[back])
        return owners, values[positions]


Condition = Filter | Bind


def _distinct_inputs(columns: Sequence[Ids], size: int) -> tuple[list[tuple[int, ...]], Ids]:
    if not columns:
        return [()], np.zeros(size, np.int64)
    codes = columns[0]
    for column in columns[1:]:
        codes = np.unique(codes, return_inverse=True)[1] << 32 | column
    _, first, back = np.unique(codes, return_index=True, return_inverse=True)
    return list(zip(*[column[first].tolist() for column in columns], strict=True)), back
