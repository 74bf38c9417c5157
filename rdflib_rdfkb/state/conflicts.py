"""Probabilities under an `on_conflict` handler other than `max`.

The closure says which triples hold. Their probabilities are then worked out afresh from the
graph of all derivations, one strongly connected part at a time, so the order of edits has no
effect. Within a cycle no derivation counts that goes through a triple which it is to support.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from heapq import heappop, heappush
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

# Following every route through a cycle takes exponential time, so larger ones are put in order.
_SMALL_CYCLE = 9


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
    judge = _Judge(ways, values, handler)
    for cycle in _components(ways):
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
        inside = frozenset(members)
        ways = {
            fact: [self._within(inside, w) for w in self._ways.get(fact, ())] for fact in inside
        }
        if len(members) > 1 and all(way.factor == 1 for fact in inside for way in ways[fact]):
            return dict.fromkeys(members, 1.0)
        if len(members) <= _SMALL_CYCLE:
            known: dict[tuple[Triple, frozenset[Triple]], float] = {}
            return {fact: self._by_routes(fact, frozenset([fact]), ways, known) for fact in members}
        uses: dict[Triple | None, list[tuple[Triple, _Way]]] = defaultdict(list)
        for fact in members:
            for way in ways[fact]:
                for premise in set(way.premises) or [None]:
                    uses[premise].append((fact, way))
        return {fact: self._likeliest_first(fact, uses) for fact in members}

    def _within(self, inside: frozenset[Triple], way: _Way) -> _Way:
        """The way with the premises outside the component multiplied into its factor."""
        outer = sorted([self._values[p] for p in way.premises if p not in inside])
        inner = tuple([p for p in way.premises if p in inside])
        return _Way(way.source, way.factor * math.prod(outer), inner)

    def _by_routes(
        self,
        fact: Triple,
        route: frozenset[Triple],
        ways: _Ways,
        known: dict[tuple[Triple, frozenset[Triple]], float],
    ) -> float:
        """The value of `fact` by the derivations that go through no fact of `route`."""
        if (fact, route) not in known:
            best: dict[object, float] = {}
            for source, factor, premises in ways[fact]:
                if route.isdisjoint(premises):
                    weights = [self._by_routes(p, route | {p}, ways, known) for p in premises]
                    best[source] = max(factor * math.prod(sorted(weights)), best.get(source, 0.0))
            known[fact, route] = self._verdict(fact, best.values())
        return known[fact, route]

    def _likeliest_first(
        self, goal: Triple, uses: Mapping[Triple | None, list[tuple[Triple, _Way]]]
    ) -> float:
        """The value of `goal`, with each other fact resting only on those valued before it.

        `uses` lists the ways by premise, and under None those that have no premise in the cycle.
        """
        known: dict[Triple, float] = {}
        best: dict[Triple, dict[object, float]] = defaultdict(dict)
        queue: list[tuple[float, Triple]] = []
        valued: Iterable[Triple | None] = [None]
        while True:
            for premise in valued:
                for fact, (source, factor, premises) in uses.get(premise, ()):
                    if fact not in known and all(map(known.__contains__, premises)):
                        weight = factor * math.prod(sorted(map(known.__getitem__, premises)))
                        if weight > best[fact].get(source, 0.0):
                            best[fact][source] = weight
                            heappush(queue, (-weight, fact))
            if not queue:
                return self._verdict(goal, best[goal].values())
            # Facts that tie are valued together, or their ids would decide.
            highest, tied = queue[0][0], set()
            while queue and queue[0][0] == highest:
                tied.add(heappop(queue)[1])
            valued = layer = [fact for fact in tied if fact != goal and fact not in known]
            known.update({fact: self._verdict(fact, best[fact].values()) for fact in layer})

    def _verdict(self, fact: Triple, weights: Iterable[float]) -> float:
        candidates = sorted(filter(None, weights))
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
