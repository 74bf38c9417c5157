"""Admitting a dense batch of links a part at a time.

A clique, or a relation that is transitive already, would cost a cubic join if all of it became
links. Most of what is held back follows from the part admitted, and is then no longer new.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, best, concat_batches
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.vocabulary import rdfs
from rdflib_rdfkb.reasoning.facts import Facts

_DENSE_FROM = 4096
# Dense means that joining the batch with itself would give this many rows for each of its own.
_DENSITY = 32
_LEAST_QUOTA = 32


class _Held(NamedTuple):
    batch: Batch
    quota: int  # how many were admitted last time


class Backlog:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._held: dict[int, _Held] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def thin(self, waiting: Bag) -> None:
        """Take all but a part of each dense batch out of `waiting`."""
        if len(waiting) <= _DENSE_FROM:
            return
        for number, batch in waiting.tidy().items():
            if number not in self._facts.linked or number in (rdfs.domain, rdfs.range):
                continue
            batch = self._facts.unheard(number, batch)
            if nodes := _nodes_if_dense(batch):
                if number in self._held:  # the part admitted before is still being closed
                    held, quota = self._held[number]
                    self._held[number] = _Held(best(concat_batches([held, batch])), quota)
                    batch = batch.take(np.arange(0))
                else:
                    batch = self._admit(number, batch, nodes)
            waiting.batches[number] = [batch]

    def release(self) -> Bag:
        """The next part of what is still new, once the last part is closed."""
        admitted, held, self._held = Bag(), self._held, {}
        for number, (batch, quota) in held.items():
            left = self._facts.unheard(number, batch)
            share = len(left.keys) / len(batch.keys)
            quota = 2 * quota if share > 0.5 else max(_LEAST_QUOTA, int(quota * share))
            admitted.add(number, self._admit(number, left, quota))
        return admitted

    def _admit(self, number: int, batch: Batch, quota: int) -> Batch:
        """Keep all but the `quota` likeliest, with ties broken at random."""
        size = len(batch.keys)
        if size <= quota:
            return batch
        order = np.random.default_rng(size).permutation(size)
        if batch.weights is not None:
            order = order[(-batch.weights[order]).argsort(kind="stable")]
        admitted = np.zeros(size, np.bool_)
        admitted[order[:quota]] = True
        self._held[number] = _Held(batch.take(~admitted), quota)
        return batch.take(admitted)


def _nodes_if_dense(batch: Batch) -> int:
    if len(batch.keys) <= _DENSE_FROM:
        return 0
    starts, out_degrees = np.unique(batch.keys >> 32, return_counts=True)
    ends, in_degrees = np.unique(batch.keys & LOW, return_counts=True)
    _, leaving, entering = np.intersect1d(starts, ends, True, return_indices=True)
    dense = out_degrees[leaving] @ in_degrees[entering] >= _DENSITY * len(batch.keys)
    return max(len(starts), len(ends)) if dense else 0
