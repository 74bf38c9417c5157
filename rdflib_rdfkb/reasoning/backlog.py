"""Admitting a dense batch of links a part at a time.

A clique, or a relation that is transitive already, would cost a cubic join if all of it became
links. Most of what is held back follows from the part admitted, and is then no longer new.
"""

from __future__ import annotations

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, best, concat_batches
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.vocabulary import rdfs
from rdflib_rdfkb.reasoning.facts import Facts

_DENSE_FROM = 4096
# Dense means that joining the batch with itself would give this many rows for each of its own.
_DENSITY = 32
_LEAST_QUOTA = 32


class Backlog:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._held: dict[int, list[Batch]] = {}
        self._quotas: dict[int, int] = {}  # how many were admitted last time
        self.size = 0  # counting repeats, and those that have been derived since

    def count(self) -> int:
        """How many of the triples held back are still new."""
        self._held = {number: [self._left(number)] for number in self._held}
        self.size = sum([len(batch.keys) for (batch,) in self._held.values()])
        return self.size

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
                    self._hold(number, batch)
                    batch = batch.take(np.arange(0))
                else:
                    batch = self._admit(number, batch, nodes)
            waiting.batches[number] = [batch]

    def release(self) -> Bag:
        """The next part of what is still new, once the last part is closed."""
        parts = [
            (number, self._left(number), sum([len(batch.keys) for batch in batches]))
            for number, batches in self._held.items()
        ]
        admitted, self._held, self.size = Bag(), {}, 0
        for number, left, before in parts:
            share, quota = len(left.keys) / max(before, 1), self._quotas[number]
            quota = 2 * quota if share > 0.5 else max(_LEAST_QUOTA, int(quota * share))
            admitted.add(number, self._admit(number, left, quota))
        return admitted

    def _left(self, number: int) -> Batch:
        return self._facts.unheard(number, best(concat_batches(self._held[number])))

    def _hold(self, number: int, batch: Batch) -> None:
        self._held.setdefault(number, []).append(batch)
        self.size += len(batch.keys)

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
        self._quotas[number] = quota
        self._hold(number, batch.take(~admitted))
        return batch.take(admitted)


def _nodes_if_dense(batch: Batch) -> int:
    if len(batch.keys) <= _DENSE_FROM:
        return 0
    starts, out_degrees = np.unique(batch.keys >> 32, return_counts=True)
    ends, in_degrees = np.unique(batch.keys & LOW, return_counts=True)
    _, leaving, entering = np.intersect1d(starts, ends, True, return_indices=True)
    dense = out_degrees[leaving] @ in_degrees[entering] >= _DENSITY * len(batch.keys)
    return max(len(starts), len(ends)) if dense else 0
