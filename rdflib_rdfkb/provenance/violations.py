"""The clashes in a closure."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.join import join
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.view import Triple, View, floor_of
from rdflib_rdfkb.index.vocabulary import owl, rdf
from rdflib_rdfkb.reasoning.constraints import CELLS, CONSTRAINTS, EQUATED, Constraint
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.spaces import ALIGNED
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover

# What tells one clash from another by the same rule: its nodes, and the links among them.
_About = frozenset[int | tuple[int, int]]


@dataclass(frozen=True)
class Violation:
    """Triples that clash by the W3C rule `rule`, and the product of their probabilities.

    Where correspondences make different terms equal, the product has their confidences too.
    """

    rule: str
    triples: tuple[tuple[Node, Node, Node], ...]
    probability: float


def violations(knowledge: Knowledge, cover: Cover, min_probability: float) -> list[Violation]:
    """Each clash once, likeliest first. The caller holds the lock."""
    facts = knowledge.closure(knowledge.scope(cover))
    if facts is None:
        return []
    cells = _cells(facts.index)
    _add_equated(facts.index, cells)
    clashes: dict[tuple[str, _About], tuple[float, int, tuple[Triple, ...]]] = {}
    for constraint in CONSTRAINTS[knowledge.options.profile]:
        for about, triples, share in _matches(facts, cells, constraint):
            weight = share * math.prod(facts.index.get(*triple) for triple in triples)
            # Among equally likely forms of a clash, the earliest is nearest to what was asserted.
            latest = max(facts.index.tables[p].stamp(s, o) for s, p, o in triples)
            key, clash = (constraint.clause.name, about), (-weight, latest, triples)
            if weight >= floor_of(min_probability):
                clashes[key] = min(clash, clashes.get(key, clash))
    # Once x is both the same as y and different from it, that it differs from itself is no news.
    for name, about in list(clashes):
        if name == "eq-diff1" and len(about) == 2:
            for node in about:
                clashes.pop((name, frozenset([node])), None)
    nodes = knowledge.terms.nodes
    return [
        Violation(name, tuple((nodes[s], nodes[p], nodes[o]) for s, p, o in triples), -weight)
        for (name, _), (weight, _, triples) in sorted(clashes.items(), key=lambda item: item[1])
    ]


def _matches(
    facts: Facts, cells: Index, constraint: Constraint
) -> Iterator[tuple[_About, tuple[Triple, ...], float]]:
    """What each clash is about, its triples, and the confidence of its correspondences."""
    clause = constraint.clause
    goals = [(atom, cells if atom.space else facts.index) for atom in clause.body]
    # An axiom may read both ways, but a link from u to v is not one from v to u.
    links = [a for a in clause.body if type(a.p) is str and {a.s, a.o} <= set(constraint.about)]
    for solutions in join(goals, facts.terms, clause.conditions, weighted=False):
        columns = {name: solutions.columns[name].tolist() for name in constraint.about}
        ends = [zip(columns[str(a.s)], columns[str(a.o)], strict=True) for a in links]
        about = zip(*columns.values(), *ends, strict=True)
        premises = [
            zip(*(solutions.column(slot).tolist() for slot in atom[:3]), strict=True)
            for atom in clause.body
            if not atom.guard
        ]
        shares = np.ones(solutions.size)
        for atom in clause.body:
            if atom.space == ALIGNED:
                shares *= cells.lookup(EQUATED, solutions.keys(atom))
        for nodes, share, *triples in zip(about, shares.tolist(), *premises, strict=True):
            yield frozenset(nodes), tuple(dict.fromkeys(triples)), share


def _add_equated(index: Index, cells: Index) -> None:
    """From each term that is said to differ, follow the likeliest chains of equivalences."""
    if (equal := index.table(EQUATED)) is None:
        return
    view = View(index)
    terms = {s for s, _, _ in view.match(None, owl.differentFrom, None)}
    for _, _, cell, _ in Bag.of(cells):
        terms.update(member for _, _, member in view.match(cell, rdf.first, None))
    for start in terms:
        seen, queue = set(), [(-1.0, start)]
        while queue:
            cost, term = heapq.heappop(queue)
            if term in seen:
                continue
            seen.add(term)
            if term != start:
                cells.put(start, EQUATED, term, -cost)
            for other, confidence in *equal.row(term, False), *equal.row(term, True):
                heapq.heappush(queue, (cost * confidence, other))


def _cells(index: Index) -> Index:
    """The cells of each list of members that lie on a way from its head to rdf:nil."""
    view, cells = View(index), Index()
    for predicate in owl.members, owl.distinctMembers:
        for _, _, head in view.match(None, predicate, None):
            before: dict[int, list[int]] = {head: []}
            stack = [head]
            while stack:
                cell = stack.pop()
                for _, _, following in view.match(cell, rdf.rest, None):
                    if following not in before:
                        stack.append(following)
                    before.setdefault(following, []).append(cell)
            stack = before.pop(rdf.nil, [])
            while stack:
                cell = stack.pop()
                cells.put(head, CELLS, cell, 1.0)
                stack += before.pop(cell, [])
    return cells
