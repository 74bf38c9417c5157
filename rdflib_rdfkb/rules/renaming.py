"""Rewriting triples from an alignment's source terms to its target terms."""

from __future__ import annotations

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, Mask, best, multiply, pack
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.join import Solutions, gather
from rdflib_rdfkb.index.table import Table
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.vocabulary import rdf
from rdflib_rdfkb.reasoning.alignment_rules import INHERITED
from rdflib_rdfkb.rules.alignments import EQUAL, LESS
from rdflib_rdfkb.state.rulebook import AppliedAlignment


class Renaming:
    """An equal term replaces its source anywhere, and a broader one wherever that is sound."""

    def __init__(self, alignment: AppliedAlignment, terms: Terms) -> None:
        holds = (alignment.confidences > 0) & (alignment.sources != alignment.targets)
        keys = Batch(pack(alignment.sources, alignment.targets), alignment.confidences)
        equal, narrower = (holds & (alignment.relations == each) for each in (EQUAL, LESS))
        self.sources = alignment.sources[holds]
        self.with_equal = alignment.sources[equal]
        self.with_broader = np.setdiff1d(alignment.sources[narrower], self.with_equal)
        self._equal = _table(keys.take(equal))
        self._equal_or_broader = _table(keys.take(equal | narrower))
        if (looping := _on_a_cycle(self._equal_or_broader, terms)) is not None:
            raise ArgumentError(
                f"the alignment leads from {looping.n3()} round in a circle, "
                "so it has no target vocabulary to move the data to"
            )

    def rewrite(self, rows: Solutions) -> Solutions:
        """All that the rows of `s`, `p` and `o` give with source terms replaced, themselves too."""
        for place in "p", "s", "o":
            found, recent = [rows], rows
            while recent.size:  # a target may be a source in turn
                recent = self._replaced(recent, place)
                found.append(recent)
            rows = _joined(found)
        return rows

    def _replaced(self, rows: Solutions, place: str) -> Solutions:
        widens = np.full(rows.size, place == "p")
        if place == "o":
            widens = np.isin(rows.columns["p"], [rdf.type, *INHERITED])
        parts = []
        for table, chosen in (self._equal_or_broader, widens), (self._equal, ~widens):
            some = rows.where(chosen)
            owners, targets = table.rows(some.columns[place], False)
            columns, size, weights = some.take(owners)
            columns[place] = targets.keys & LOW
            parts.append(Solutions(columns, size, multiply(targets.weights, weights)))
        return _joined(parts)


def mentions(number: Ids | int, keys: Ids, ids: Ids) -> Mask:
    found: Mask = np.isin(keys >> 32, ids) | np.isin(keys & LOW, ids) | np.isin(number, ids)
    return found


def mentioning(index: Index, ids: Ids) -> Bag:
    """The triples that have one of `ids` in any place."""
    found = Bag()
    for p in index.predicates():
        batch = index.tables[p].scan()
        found.add(p, batch.take(mentions(p, batch.keys, ids)))
    return found


def _joined(parts: list[Solutions]) -> Solutions:
    return gather(parts, parts[0].columns)


def _table(batch: Batch) -> Table:
    table = Table()
    table.write(best(batch), 0)
    return table


def _on_a_cycle(steps: Table, terms: Terms) -> Node | None:
    keys = steps.scan().keys
    while len(keys):
        goes_on = np.isin(keys & LOW, keys >> 32)
        if goes_on.all():
            return terms.nodes[keys.item(0) >> 32]
        keys = keys[goes_on]
    return None
