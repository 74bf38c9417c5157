"""What a file says, held apart from the store until all of it has been read."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rdflib_rdfkb import progress
from rdflib_rdfkb.formats.cells import probability_of
from rdflib_rdfkb.formats.tokens import BadTextError
from rdflib_rdfkb.index.arrays import Ids, Weights

Numbers = NDArray[np.uint32]

# The number that stands for the default graph, whose token is that of no term.
DEFAULT_GRAPH = 0
NO_TERM = "="

_REPORT_EVERY = 100_000


class Block(NamedTuple):
    """Rows of three term numbers, or of four where the last is the graph's.

    Rows with `weights` state probabilities. Of those that agree on triple and probability, only
    the ones with different `witnesses` are separate evidence.
    """

    rows: Numbers
    weights: Weights | None = None
    witnesses: Ids | None = None

    def take(self, chosen: Ids | NDArray[np.bool_]) -> Block:
        return Block(*(None if column is None else column[chosen] for column in self))  # type: ignore[arg-type]


def as_numbers(numbers: Sequence[int]) -> Numbers:
    # Several times as fast as NumPy's own conversion of Python's integers.
    return np.frombuffer(struct.pack(f"{len(numbers)}I", *numbers), np.uint32)


def looked_up(numbers: Mapping[str, int], keys: Sequence[str]) -> Numbers:
    return as_numbers(itemgetter(*keys)(numbers) if len(keys) > 1 else [numbers[k] for k in keys])


class Staging:
    """Terms are numbered in the order in which the file brings them up.

    A reader numbers each distinct spelling once, so until `merge_terms` a term may have several
    numbers. A blank node's token has the label that the file gave it.
    """

    def __init__(self, probability_properties: Sequence[str] = ()) -> None:
        self.probability_tokens = {f"<{iri}>" for iri in probability_properties}
        # Where the first few values of those properties that are no probabilities stand.
        self.suspect_lines: dict[str, int | None] = {}
        self.states_probabilities = False
        self.tokens = [NO_TERM]
        self.pieces: defaultdict[str, int] = defaultdict(None, {"": DEFAULT_GRAPH})
        self._kinds = bytearray()
        self._distinct = 1
        self.spellings: dict[str, str] = {}
        self.blocks: list[Block] = []
        self.prefixes: dict[str, str] = {}
        self.formulas: set[int] = set()
        self.size = 0

    def number(self, token: str) -> int:
        self.tokens.append(token)
        return len(self.tokens) - 1

    def number_pieces(
        self, pieces: list[str], as_tokens: Callable[[list[str]], list[str]] = list
    ) -> Numbers:
        """Number many pieces of text. Only those not met before go through `as_tokens`."""
        numbers, known = self.pieces, len(self.pieces)
        numbers.default_factory = count(len(self.tokens)).__next__
        found = looked_up(numbers, pieces)
        new = list(islice(reversed(numbers), len(numbers) - known))[::-1]
        tokens = as_tokens(new)
        self.tokens += tokens
        self._distinct += len(new) * (tokens == new)
        return found

    def kinds_of(self, numbers: Numbers | slice) -> NDArray[np.uint8]:
        """The first characters of tokens."""
        self._kinds += "".join(map(itemgetter(0), self.tokens[len(self._kinds) :])).encode()
        return np.frombuffer(self._kinds, np.uint8)[numbers].copy()

    def blank(self) -> int:
        """A blank node that has no label in the file."""
        return self.number(f"_ {len(self.tokens)}")

    def tagged(self, text: str, language: str) -> str:
        """The token of a literal with a language, whose spelling is remembered."""
        token = f'"{text}"@{language.lower()}'
        if not token.endswith(language):
            self.spellings.setdefault(token, f'"{text}"@{language}')
        return token

    def check_probability(self, number: int, line: Callable[[], int | None]) -> None:
        """Note the line of a bad value: an error if it proves to be about a triple."""
        token, self.states_probabilities = self.tokens[number], True
        if len(self.suspect_lines) < 20 and token not in self.suspect_lines:
            try:
                probability_of(token)
            except BadTextError:
                self.suspect_lines[token] = line()

    def add(self, block: Block) -> None:
        if len(block.rows):
            self.blocks.append(block)
            before, self.size = self.size, self.size + len(block.rows)
            if before // _REPORT_EVERY != self.size // _REPORT_EVERY:
                progress.report("loading", self.size)

    def merge_terms(self) -> None:
        """Use only the first number of each term."""
        self.pieces.clear()
        tokens = self.tokens
        if self._distinct == len(tokens) or len(set(tokens)) == len(tokens):
            return
        first: dict[str, int] = {}
        merged = np.fromiter(map(first.setdefault, tokens, range(len(tokens))), np.uint32)
        for number in (merged != np.arange(len(merged))).nonzero()[0].tolist():
            tokens[number] = NO_TERM
        self._kinds = bytearray()
        for at, block in enumerate(self.blocks):
            self.blocks[at] = block._replace(rows=merged[block.rows])
        self.formulas = {int(merged[number]) for number in self.formulas}
