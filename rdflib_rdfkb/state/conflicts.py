"""Probabilities under an `on_conflict` handler other than `max`.

The closure says which triples hold. Their probabilities are then worked out afresh from the
graph of all derivations, one strongly connected part at a time, so the order of edits has no
effect. Within a cycle each triple is judged with itself left out, and the others of the cycle
are valued by their shortest derivations from what lies outside it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.join import Solutions, join
from rdflib_rdfkb.index.patterns import Atom
from rdflib_rdfkb.index.triple_index import SPACE, Index
from rdflib_rdfkb.index.view import Triple, View
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.state.options import ConflictHandler, as_probability
from rdflib_rdfkb.state.reasoner import Reasoner
from rdflib_rdfkb.state.scope import Scope, Trust


class _Way(NamedTuple):
    """One way for a fact to hold. Ways with the same `source` make one candidate, their best."""

    source: object
    factor: float
    premises: tuple[Triple, ...] = ()


_Ways = Mapping[Triple, list[_Way]]


def resolve(
    shown: View,
    scope: Scope,
    facts: Facts | None,
    reasoner: Reasoner,
    trust: Trust,
    handler: ConflictHandler,
) -> Index:
    """The triples of `shown`, with the probabilities that `handler` gives them."""
    ways: dict[Triple, list[_Way]] = defaultdict(list)
    for part in scope.contributions():
        for s, p, o, probability in Bag.of(part.index):
            if weight := probability * trust.of(part):
                ways[s, p, o].append(_Way(part, weight))
    if facts is not None:
        for fact, way in _derivations(facts, scope, reasoner):
            if fact not in way.premises:
                ways[fact].append(way)
    values: dict[Triple, float] = {}
    for cycle in _components(ways):
        judge = _Judge(ways, values, handler)
        values.update(judge.component(cycle))
    rows = [(s, p, o, values.get((s, p, o), w)) for s, p, o, w in shown.select(None, None, None)]
    return Bag([row for row in rows if row[3]]).to_index()


def _derivations(facts: Facts, scope: Scope, reasoner: Reasoner) -> Iterator[tuple[Triple, _Way]]:
    for clause in (clause.stated for clause in facts.program.clauses):
        goals = [(atom, facts.index) for atom in clause.body]
        for solutions in join(goals, facts.terms, clause.conditions, weighted=False):
            body = [_facts(solutions, atom) for atom in clause.body if not atom.guard]
            for head in clause.head:
                for fact, *premises in zip(_facts(solutions, head), *body, strict=True):
                    yield fact, _Way(clause.name, clause.weight, tuple(premises))
    indexes = [*facts.given, *(each.index for each in scope.conclusions.values())]
    given = {(s, number, o) for index in indexes for s, number, o, _ in Bag.of(index)}
    for fact in given:
        for reason in reasoner.reasons(scope, *fact):
            yield fact, _Way(reason.rule, reason.factor, reason.premises)


def _facts(solutions: Solutions, atom: Atom) -> list[Triple]:
    s, p, o = (solutions.column(slot) for slot in atom[:3])
    return list(zip(s.tolist(), (p + atom.space).tolist(), o.tolist(), strict=True))


class _Judge:
    """Values the facts of one component, given the `values` of all that it rests on."""

    def __init__(self, ways: _Ways, values: dict[Triple, float], handler: ConflictHandler) -> None:
        self._ways = ways
        self._values = values
        self._handler = handler

    def component(self, members: list[Triple]) -> dict[Triple, float]:
        if len(members) == 1:
            return {members[0]: self._value(members[0], {})}
        ways = [way for fact in members for way in self._ways[fact]]
        if all(
            w.factor == 1 and all(self._values.get(p, 1) == 1 for p in w.premises) for w in ways
        ):
            return dict.fromkeys(members, 1.0)
        inside = set(members)
        users: dict[Triple, list[Triple]] = defaultdict(list)
        for fact in members:
            for premise in {p for way in self._ways[fact] for p in way.premises} & inside:
                users[premise].append(fact)
        return {fact: self._value(fact, self._without(fact, members, users)) for fact in members}

    def _without(
        self, left_out: Triple, members: list[Triple], users: Mapping[Triple, list[Triple]]
    ) -> dict[Triple, float]:
        known: dict[Triple, float] = {}
        waiting = set(members)
        while waiting := {fact for fact in waiting if fact != left_out and fact not in known}:
            layer = {fact: value for fact in waiting if (value := self._value(fact, known))}
            known.update(layer)
            waiting = {user for fact in layer for user in users.get(fact, ())}
        return known

    def _value(self, fact: Triple, known: Mapping[Triple, float]) -> float:
        best: dict[object, float] = {}
        for source, factor, premises in self._ways.get(fact, ()):
            weights = sorted(self._values.get(p) or known.get(p, 0.0) for p in premises)
            if weight := factor * math.prod(weights):
                best[source] = max(weight, best.get(source, 0.0))
        candidates = sorted(best.values())
        # The reasoner's notes are not triples, and agreement on certainty is no conflict.
        if len(candidates) < 2 or fact[1] >= SPACE or candidates[0] == 1.0:
            return max(candidates, default=0.0)
        return as_probability(self._handler(candidates), "the result of on_conflict")


def _components(ways: _Ways) -> Iterator[list[Triple]]:
    """Strongly connected components, each after those that it rests on (Tarjan, iteratively)."""

    def premises(fact: Triple) -> Iterator[Triple]:
        return (premise for way in ways.get(fact, ()) for premise in way.premises)

    number: dict[Triple, float] = {}  # infinite once the fact's component is out
    for root in list(ways):
        if root in number:
            continue
        number[root] = len(number)
        stack, path = [root], [(root, premises(root), 0)]
        lowest = [number[root]]
        while path:
            fact, remaining, height = path[-1]
            for premise in remaining:
                if premise not in number:
                    number[premise] = len(number)
                    path.append((premise, premises(premise), len(stack)))
                    stack.append(premise)
                    lowest.append(number[premise])
                    break
                lowest[-1] = min(lowest[-1], number[premise])
            else:
                path.pop()
                low = lowest.pop()
                if low < number[fact]:
                    lowest[-1] = min(lowest[-1], low)
                else:
                    component, stack[height:] = stack[height:], []
                    number.update(dict.fromkeys(component, math.inf))
                    yield component
