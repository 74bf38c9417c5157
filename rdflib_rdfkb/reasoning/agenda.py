"""Which triggers are worth trying, given what a closure holds."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import SPACE, Index
from rdflib_rdfkb.index.vocabulary import rdf
from rdflib_rdfkb.index.walk import Walker
from rdflib_rdfkb.reasoning.spaces import SCHEMA_CLASSES
from rdflib_rdfkb.reasoning.triggers import Trigger, Triggers

_TYPE = rdf.type


class Agenda:
    """Valid until the schema grows, or a table that some clause reads is created."""

    def __init__(self, clauses: Iterable[Triggers], facts: Index, terms: Terms) -> None:
        self._facts = facts
        self._terms = terms
        types = facts.table(_TYPE)
        classes = {c for c in SCHEMA_CLASSES if types is not None and types.width(c, True)}
        present = facts.tables.keys()
        self.active = [c for c in clauses if present >= c.tables and classes >= c.classes]
        self._by_shape: tuple[dict[int, list[Trigger]], ...] = ({}, {})
        self._by_table: list[dict[int, list[Trigger]] | None] = [None, None]

    def for_triple(self, number: int, obj: int, backward: bool) -> list[Trigger]:
        known = self._by_shape[backward]
        shape = ~obj if number == _TYPE else number
        triggers = known.get(shape)
        if triggers is None:
            walker = Walker(self._facts, self._terms)
            candidates = self.for_tables((number,), backward)
            triggers = known[shape] = [t for t in candidates if t.can_fire(walker, number, obj)]
        return triggers

    def for_tables(self, numbers: Collection[int], backward: bool) -> list[Trigger]:
        by_table = self._by_table[backward]
        if by_table is None:
            by_table = {}
            for clause in self.active:
                for trigger in clause.backward if backward else clause.forward:
                    key = ~trigger.seed.space if trigger.number is None else trigger.number
                    by_table.setdefault(key, []).append(trigger)
            self._by_table[backward] = by_table
        keys = {*numbers, *[~(number - number % SPACE) for number in numbers]}
        found = [trigger for key in sorted(keys & by_table.keys()) for trigger in by_table[key]]
        return sorted(found, key=lambda trigger: not trigger.clause.composes)
