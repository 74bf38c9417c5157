"""Keeping the closure of a scope current under the store's profile, rules and alignments."""

from __future__ import annotations

from typing import NamedTuple

from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.view import Triple
from rdflib_rdfkb.reasoning import closure
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.program import profile_program
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.state.scope import Scope


class Reason(NamedTuple):
    """Why a fact is given although it is neither asserted nor derived by a clause.

    `weight` is what it gives the fact. `factor` is the share of that which is the reason's
    own, and holds or not independently; the rest comes from `premises`.
    """

    rule: str
    weight: float
    factor: float
    premises: tuple[Triple, ...] = ()


class Reasoner:
    def __init__(self, terms: Terms, options: Options) -> None:
        self._terms = terms
        self._options = options
        self.program = profile_program(options.profile, options.tautologies)

    @property
    def idle(self) -> bool:
        """Whether there is no rule at all, so that every graph is its own closure."""
        return not self.program.clauses

    @property
    def keeps_to_mentioned_terms(self) -> bool:
        """Whether a closure holds only the terms of its assertions, and the vocabulary."""
        return True

    def reasons(self, scope: Scope, s: int, number: int, o: int) -> list[Reason]:
        """The reasons for a fact of the indexes in `Facts.given`."""
        return []

    def settle(self, scope: Scope) -> Facts:
        """The closure of a scope that has been weighed."""
        # Detached meanwhile: after an exception the next read finds no closure and builds one.
        facts, scope.facts = scope.facts, None
        touched, scope.unreasoned = scope.unreasoned, Bag()
        if facts is not None and (touched or facts.program is not self.program):
            facts = facts if closure.update(facts, touched, self.program) else None
        if facts is None:
            options = self._options
            facts = closure.empty(
                self._terms, options.profile, options.tautologies, options.max_inferred
            )
            closure.fill(facts, scope.asserted, [], self.program)
        scope.facts = facts
        return facts
