"""The semi-naive loop. A better weight counts as new, so consequences improve too."""

from __future__ import annotations

from collections import Counter

from rdflib_rdfkb import progress
from rdflib_rdfkb.errors import ClosureTooLargeError
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.vocabulary import RESERVED
from rdflib_rdfkb.reasoning.backlog import Backlog
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.firing import WALK_UP_TO, Conclusions, fire, fire_whole

# Conclusions are taken in whenever this many wait, which bounds the memory of a round.
_MOST_WAITING = 1 << 21
_REPORT_FROM = 10_000


class Fixpoint:
    """One run of the loop: offer facts and conclusions, then `run`."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self.direct = Bag()
        self._composed = Bag()
        self._delta = Bag()
        self._backlog = Backlog(facts)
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
                if not self._backlog:
                    return
                facts.improve(self._backlog.release(), False, self._delta)
                continue
            self._by_rule = {}
            if size > _REPORT_FROM:
                progress.report("reasoning", len(facts.index))
            if size > WALK_UP_TO and size * 1.1 > len(facts.index):
                # Nearly all facts are new: one join for each clause beats one for each premise.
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
            self._backlog.thin(self.direct)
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
