"""The links of a closure that hold across possible worlds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, Mask, concat, distinct
from rdflib_rdfkb.index.join import Goal, join
from rdflib_rdfkb.index.table import Table
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.spaces import HIERARCHIES, LINKS

_MIRRORS = frozenset({"eq-sym", "prp-symp"})


class PossibleLinks:
    """A `Source` for the LINKS space, with every triple that is a link in at least one world.

    The closure's own links serve its best proofs. A triple that those string together may
    still be the only way across in a world where one of them fails.
    """

    def __init__(self, facts: Facts, is_given: Callable[[int, Ids], Mask]) -> None:
        self._facts = facts
        self._is_given = is_given
        self._tables: dict[int, Table | None] = {}
        self.predicates = facts.index.predicates
        self.predicates_of = facts.index.predicates_of
        self.predicates_of_many = facts.index.predicates_of_many

    def table(self, number: int, /) -> Table | None:
        if number not in self._tables:
            self._tables[number] = self._find(number - LINKS)
        return self._tables[number]

    def _find(self, predicate: int) -> Table | None:
        facts = self._facts
        whole, links = facts.index.table(predicate), facts.index.table(LINKS + predicate)
        if whole is None or links is None:
            return None
        keys, weights = whole.scan()
        if weights is None or weights.min() == 1.0:
            return links
        found = [links.scan().keys, keys[self._is_given(predicate, keys)]]
        seeds = Index({predicate: whole})
        mirrored: list[Ids] = []
        for trigger in facts.agenda().for_tables((predicate,), True):
            if not trigger.clause.composes:
                goals: list[Goal] = [(trigger.seed, seeds)]
                goals += [(atom, facts.index) for atom in trigger.clause.stated.body]
                conditions, keep = trigger.clause.conditions, trigger.seed.variables
                for solutions in join(goals, facts.terms, conditions, keep=keep, weighted=False):
                    into = mirrored if trigger.clause.name in _MIRRORS else found
                    into.append(distinct(solutions.keys(trigger.seed)))
        keys = distinct(concat(found))
        if mirrored:
            # The mirror image of a chain is a chain of mirror images, and so no link itself.
            images = np.intersect1d((keys & LOW) << 32 | keys >> 32, concat(mirrored))
            keys = distinct(concat([keys, images]))
        if predicate in HIERARCHIES:
            keys = keys[np.not_equal(keys >> 32, keys & LOW)]
        table = Table()
        table.write(Batch(keys), 0)
        return table
