"""The semi-naive loop. A better weight counts as new, so consequences improve too."""

from __future__ import annotations

from collections import Counter
from typing import NoReturn

from rdflib_rdfkb import progress
from rdflib_rdfkb.errors import ClosureTooLargeError
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.vocabulary import RESERVED, owl, rdf
from rdflib_rdfkb.reasoning.backlog import Backlog
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.firing import WALK_UP_TO, Conclusions, fire, fire_whole
from rdflib_rdfkb.reasoning.forecast import least_pairs
from rdflib_rdfkb.reasoning.spaces import LINKS

# Conclusions are taken in once at least this many wait, which bounds the memory of a round.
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
            if waiting.batches:
                # A share of the closure, or each part would be merged into its tables anew.
                most = max(_MOST_WAITING, len(self._facts.index) // 3)
                if len(waiting) > min(most, self._facts.limit):
                    self._take_in()

    def run(self) -> None:
        facts = self._facts
        while True:
            self._take_in()
            delta, self._delta = self._delta, Bag()
            size = len(delta)
            if not size:
                if not self._backlog.size:
                    return
                facts.improve(self._backlog.release(), False, self._delta)
                continue
            self._by_rule = {}
            self._check_new_links(delta)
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
        if facts.index.size + self._backlog.size - facts.asserted.size > facts.limit:
            self._check_size()

    def _check_size(self) -> None:
        facts = self._facts
        shown = facts.index.size - facts.hidden.size - facts.asserted.size + self._backlog.count()
        # Hidden triples take memory too, but the few in every closure should refuse nothing.
        if self._by_rule and max(shown, facts.hidden.size - 8 * RESERVED) > facts.limit:
            self._refuse(Counter(self._by_rule).most_common(1)[0][0])

    def _check_new_links(self, delta: Bag) -> None:
        """Refuse at once where links that have just doubled must close to too many triples."""
        facts = self._facts
        for number, batches in delta.batches.items():
            links, predicate = facts.index.tables[number], number - LINKS
            if predicate not in facts.linked or len(links) ** 2 <= facts.limit:
                continue
            if sum([len(batch.keys) for batch in batches]) * 2 < len(links):
                continue
            keys, weights = links.scan()
            # A long product of probabilities may vanish, so only certain links are counted on.
            keys = keys if weights is None else keys[weights == 1.0]
            rule = self._closing_rule(predicate)
            if rule is not None and len(keys):
                pairs = least_pairs(keys, symmetric=rule == "eq-trans")
                if pairs - facts.asserted.size - facts.hidden.size > facts.limit:
                    self._refuse(rule)

    def _closing_rule(self, predicate: int) -> str | None:
        is_transitive = self._facts.index.get(predicate, rdf.type, owl.TransitiveProperty) == 1.0
        for clause in (each.clause for each in self._facts.agenda().active):
            followed = {atom.p for atom in clause.body if atom.space == LINKS}
            closed = clause.head[0].p
            applies = is_transitive if isinstance(closed, str) else closed == predicate
            if clause.composes and followed == {closed} and applies:
                return clause.name
        return None

    def _refuse(self, rule: str) -> NoReturn:
        raise ClosureTooLargeError(
            f"the rule {rule} takes the closure past max_inferred={self._facts.limit:,} triples; "
            "remove the statements that set it off, or raise max_inferred"
        )
