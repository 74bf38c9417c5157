"""The semi-naive loop. A better weight counts as new, so consequences improve too."""

from __future__ import annotations

from collections import Counter

import numpy as np

from rdflib_rdfkb import progress
from rdflib_rdfkb.errors import ClosureTooLargeError
from rdflib_rdfkb.index.arrays import LOW
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.vocabulary import RESERVED, rdfs
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.firing import WALK_UP_TO, Conclusions, fire, fire_whole

# Conclusions are taken in whenever this many wait, which bounds the memory of a round.
_MOST_WAITING = 1 << 21
_DENSE_FROM = 4096
_REPORT_FROM = 10_000


class Fixpoint:
    """One run of the loop: offer facts and conclusions, then `run`."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self.direct = Bag()
        self._composed = Bag()
        self._delta = Bag()
        self._held_back: Bag | None = None
        self._quota = 0
        self._by_rule: dict[str, int] = {}

    def offer(self, conclusions: Conclusions) -> None:
        for clause, bag in conclusions:
            waiting = self._composed if clause.composes else self.direct
            waiting.extend(bag)
            self._by_rule[clause.name] = self._by_rule.get(clause.name, 0) + len(bag)
            if waiting.batches and len(waiting) > min(_MOST_WAITING, self._facts.limit):
                self._take_in()

    def run(self) -> None:
        facts = self._facts
        while True:
            self._take_in()
            delta, self._delta = self._delta, Bag()
            size = len(delta)
            if not size:
                if not self._held_back:
                    return
                self.direct, self._held_back = self._held_back, None
                continue
            self._by_rule = {}
            if size > _REPORT_FROM:
                progress.report("reasoning", len(facts.index))
            if size > WALK_UP_TO and size * 2 > len(facts.index):
                # Most facts are new: one join for each clause beats one for each premise.
                self.offer(fire_whole(facts, [each.clause for each in facts.agenda().active]))
            else:
                self.offer(fire(facts, delta))

    def _take_in(self) -> None:
        facts = self._facts
        # Composed facts go first, so that another way to derive one does not make it a link.
        if self._composed.rows or self._composed.batches:
            facts.improve(self._composed, True, self._delta)
            self._composed = Bag()
        if self.direct.rows or self.direct.batches:
            if len(self.direct) > _DENSE_FROM:
                self._hold_back_dense()
            facts.improve(self.direct, False, self._delta)
            self.direct = Bag()
        if facts.index.size - facts.asserted.size > facts.limit:
            self._refuse()

    def _refuse(self) -> None:
        facts = self._facts
        shown = facts.index.size - facts.hidden.size - facts.asserted.size
        # Hidden triples take memory too, but the few in every closure should refuse nothing.
        if self._by_rule and max(shown, facts.hidden.size - 8 * RESERVED) > facts.limit:
            name = Counter(self._by_rule).most_common(1)[0][0]
            raise ClosureTooLargeError(
                f"the rule {name} takes the closure past max_inferred={facts.limit:,} triples; "
                "remove the statements that set it off, or raise max_inferred"
            )

    def _hold_back_dense(self) -> None:
        """Admit a dense batch of links a part at a time.

        A clique or an already transitive relation would cost a cubic join if all of it became
        links. Most of what is held back follows from the part admitted, and is then not new.
        """
        facts = self._facts
        for number, batch in self.direct.tidy().items():
            if number not in facts.linked or number in (rdfs.domain, rdfs.range):
                continue
            batch = facts.unheard(number, batch)
            size = len(batch.keys)
            if size <= max(_DENSE_FROM, self._quota):
                continue
            starts, out_degrees = np.unique(batch.keys >> 32, return_counts=True)
            ends, in_degrees = np.unique(batch.keys & LOW, return_counts=True)
            _, leaving, entering = np.intersect1d(starts, ends, True, return_indices=True)
            quota = max(3 * len(starts), 3 * len(ends), 2 * self._quota)
            if size <= 2 * quota or out_degrees[leaving] @ in_degrees[entering] < 32 * size:
                continue
            self._quota = quota
            order = np.random.default_rng(size).permutation(size)
            if batch.weights is not None:
                order = order[(-batch.weights[order]).argsort(kind="stable")]
            admitted = np.zeros(size, np.bool_)
            admitted[order[:quota]] = True
            self._held_back = self._held_back or Bag()
            self._held_back.add(number, batch.take(~admitted))
            self.direct.batches[number] = [batch.take(admitted)]
