"""The facts that have no probability in possible worlds."""

from __future__ import annotations

import numpy as np

from rdflib_rdfkb.errors import RDFKBError
from rdflib_rdfkb.index.arrays import LOW, Batch, Ids
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.view import View
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.firing import fire
from rdflib_rdfkb.state.rulebook import Rulebook
from rdflib_rdfkb.state.scope import Scope


class Refusal:
    """What rests on a rule that negates or aggregates uncertain triples.

    That is all that the rule may write, and all that follows from what it did write: lineage
    stops at a stored probability of 1, which such a conclusion can have without being certain.
    """

    def __init__(self, name: str, rulebook: Rulebook, scope: Scope, facts: Facts) -> None:
        self._name = name
        self._writes = rulebook.rules[name].writes
        self._asserted = facts.asserted
        self._following = Index()
        found = Bag.of(scope.conclusions[name].index) if name in scope.conclusions else Bag()
        while found:
            new = Bag()
            for number, (keys, _) in facts.with_links(found).sorted_batches():
                unknown = Batch(keys[self._following.lookup(number, keys) == 0])
                self._following.write(number, unknown)
                new.add(number, unknown)
            found = Bag()
            for _, bag in fire(facts, new):
                found.extend(bag)

    def check(self, number: int, keys: Ids) -> None:
        refused = self._following.lookup(number, keys) > 0
        for s, p, o in self._writes:
            fits = np.full(len(keys), p in (None, number))
            for wanted, found in (s, keys >> 32), (o, keys & LOW):
                if wanted is not None:
                    fits &= found == wanted
            refused |= fits
        if (self._asserted.lookup(number, keys[refused]) < 1.0).any():
            raise RDFKBError(
                f"the rule {self._name!r} negates or aggregates uncertain triples, so what it "
                'concludes has no exact probability: use rank="best"'
            )


def refusals(rulebook: Rulebook, scope: Scope, facts: Facts) -> list[Refusal]:
    view = View(facts.index)
    return [
        Refusal(name, rulebook, scope, facts)
        for name, rule in rulebook.rules.items()
        if any(
            batch.dense_weights().min() < 1.0
            for shape in rule.needs_whole
            for _, batch in view.select(*shape).sorted_batches()
        )
    ]
