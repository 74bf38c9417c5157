"""What a closure holds, and the only code that writes to it."""

from __future__ import annotations

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, Weights, best
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import SPACE, Index
from rdflib_rdfkb.index.vocabulary import owl, rdf
from rdflib_rdfkb.reasoning.agenda import Agenda
from rdflib_rdfkb.reasoning.hiding import Hiding
from rdflib_rdfkb.reasoning.program import Program
from rdflib_rdfkb.reasoning.spaces import (
    ALWAYS_LINKED,
    HIERARCHIES,
    LINKS,
    SCHEMA_CLASSES,
    SCHEMA_TABLES,
)

# Weights that differ by less than this share are the same weight, multiplied in another order.
NEARLY = 1 - 1e-13

_TYPE = rdf.type


class Facts:
    """The triples of a closure, each with the weight of its best proof and a stamp.

    Stamps order the facts so that every fact is either given at its weight, or has a
    derivation of that weight whose premises all have lower stamps. Support can therefore be
    checked one step at a time, and a cycle never supports itself.
    """

    def __init__(self, terms: Terms, program: Program, hiding: Hiding, limit: int) -> None:
        self.terms = terms
        self.program = program
        self.hiding = hiding
        self.limit = limit
        self.index = Index()
        # The triples of `index` that readers do not see.
        self.hidden = Index()
        # What holds without a derivation: the assertions, and any further indexes in `given`.
        self.asserted = Index()
        self.given: list[Index] = []
        self.linked = set(ALWAYS_LINKED)
        self.clock = 0
        self._agenda: Agenda | None = None

    def agenda(self) -> Agenda:
        if self._agenda is None:
            self._agenda = Agenda(self.program.triggers, self.index, self.terms)
        return self._agenda

    def use(self, program: Program) -> None:
        self.program, self._agenda = program, None

    def given_weight(self, s: int, number: int, o: int) -> float:
        """The weight that a fact has without any derivation."""
        weight = self.asserted.get(s, number, o)
        if weight < 1.0:
            for index in (self.program.axioms, *self.given):
                if number in index.tables:
                    weight = max(weight, index.get(s, number, o))
        return weight

    def given_weights(self, number: int, keys: Ids) -> Weights:
        weights = np.zeros(len(keys))
        for index in (self.asserted, self.program.axioms, *self.given):
            if number in index.tables:
                np.maximum(weights, index.lookup(number, keys), out=weights)
        return weights

    def improve(self, derived: Bag, composed: bool, delta: Bag) -> None:
        """Take in what is new or likelier than before, and add that to `delta`."""
        self.clock += 1
        # rdf:type has the lowest id: declarations of transitivity arrive before their triples.
        for number, batch in sorted(derived.tidy().items()):
            self._improve_many(number, batch, composed, delta)
        index, clock, linked = self.index, self.clock, self.linked
        for row in derived.rows:
            s, number, o, weight = row
            table = index.table(number)
            if table is None:
                self._table_appears(number)
            elif weight * NEARLY <= table.get(s, o):
                continue
            if not weight:
                continue
            is_new = not index.put(s, number, o, weight, clock)
            delta.rows.append(row)
            if number in SCHEMA_TABLES:
                self._agenda = None
            elif number == _TYPE and o in SCHEMA_CLASSES:
                self._declare(s, o, delta)
            if number in linked and not composed and (s != o or number not in HIERARCHIES):
                self._table_appears(LINKS + number)
                index.put(s, LINKS + number, o, weight, clock)
                delta.rows.append((s, LINKS + number, o, weight))
            if is_new:
                self.review_hidden(s, number, o)

    def with_links(self, doomed: Bag) -> Bag:
        """`doomed`, and the links among its facts."""
        links = Bag()
        for number, batch in doomed.tidy().items():
            if number in self.linked:
                weights = self.index.lookup(LINKS + number, batch.keys)
                links.add(LINKS + number, Batch(batch.keys, weights).take(weights > 0))
        for s, number, o, _ in doomed.rows:
            if number in self.linked and (weight := self.index.get(s, LINKS + number, o)):
                links.rows.append((s, LINKS + number, o, weight))
        links.extend(doomed)
        return links

    def delete(self, doomed: Bag) -> None:
        for number, batch in doomed.tidy().items():
            for index in self.index, self.hidden:
                if number in index.tables:
                    index.write(number, Batch(batch.keys, np.zeros(len(batch.keys))))
        for s, number, o, _ in doomed.rows:
            self.index.put(s, number, o, 0.0)
            self.hidden.put(s, number, o, 0.0)

    def review_hidden(self, s: int, number: int, o: int) -> None:
        """Show or hide a fact that is present, and whose assertion came or went."""
        if number < SPACE and self.hiding.hides(self.terms, s, number, o):
            self.hidden.put(s, number, o, 0.0 if self.asserted.get(s, number, o) else 1.0)

    def review_many_hidden(self, number: int, keys: Ids) -> None:
        if number < SPACE and len(keys):
            keys = keys[self.hiding.mask(self.terms, number, keys)]
            if len(keys):
                unasserted = self.asserted.lookup(number, keys) == 0
                self.hidden.write(number, Batch(keys, unasserted.astype(np.float64)))

    def _improve_many(self, number: int, batch: Batch, composed: bool, delta: Bag) -> None:
        batch, absent = self._better(number, batch)
        if not len(batch.keys):
            return
        self._write(number, batch, delta, absent)
        self.review_many_hidden(number, batch.keys)
        if number in self.linked and not composed:
            self._link(number, batch, delta)
        if number == _TYPE:
            classes = batch.keys & LOW
            for cls in SCHEMA_CLASSES:
                for predicate in (batch.keys[classes == cls] >> 32).tolist():
                    self._declare(predicate, cls, delta)

    def unheard(self, number: int, batch: Batch) -> Batch:
        """The part of `batch` that is new, or likelier than what is held."""
        return self._better(number, batch)[0]

    def _better(self, number: int, batch: Batch) -> tuple[Batch, bool]:
        """`unheard`, and whether all of that is new."""
        table = self.index.table(number)
        if table is None:
            return batch if batch.weights is None else batch.take(batch.weights > 0), True
        held = table.lookup(batch.keys)
        better = held < (NEARLY if batch.weights is None else batch.weights * NEARLY)
        return batch if better.all() else batch.take(better), not held[better].any()

    def _write(self, number: int, batch: Batch, delta: Bag, absent: bool = False) -> None:
        self._table_appears(number)
        self.index.write(number, batch, self.clock, absent)
        delta.add(number, batch)

    def _link(self, number: int, batch: Batch, delta: Bag) -> None:
        if number in HIERARCHIES:
            batch = batch.take(batch.keys >> 32 != batch.keys & LOW)
        self._write(LINKS + number, batch, delta)

    def _declare(self, predicate: int, cls: int, delta: Bag) -> None:
        self._agenda = None
        if cls == owl.TransitiveProperty and predicate not in self.linked:
            self.linked.add(predicate)
            if (table := self.index.table(predicate)) is not None:
                self._link(predicate, best(table.scan()), delta)

    def _table_appears(self, number: int) -> None:
        if number in SCHEMA_TABLES or (
            number in self.program.tables and number not in self.index.tables
        ):
            self._agenda = None
