"""What is left of a model once some evidence is known, in independent parts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import NamedTuple

from rdflib_rdfkb.reasoners.columns import Constraint
from rdflib_rdfkb.reasoners.theory import TRUE, Clause, Theory


class Part(NamedTuple):
    """Clauses and constraints that share no atom with any other part."""

    atoms: frozenset[int]
    clauses: tuple[Clause, ...]
    numbers: tuple[int, ...]
    constraints: tuple[Constraint, ...]


class Reduced(NamedTuple):
    holding: set[int]
    parts: list[Part]


def reduce_model(
    theory: Theory,
    constraints: Mapping[int, Constraint],
    evidence: Iterable[int],
    asked: Collection[int] = (),
) -> Reduced | None:
    """Simplify numbered constraints by the evidence; None if that is plainly contradictory.

    What is left gives the `asked` literals the same lower bounds. An atom that nothing can force
    to be true is left out: making it false in every world breaks no clause, and meets the
    constraints that it is a condition of.
    """
    holding = theory.propagate(evidence)
    if holding is None:
        return None

    def simplified(literal: int) -> int:
        return TRUE if literal in holding else -TRUE if -literal in holding else literal

    conditioned: defaultdict[int, list[int]] = defaultdict(list)
    for number, constraint in constraints.items():
        given = simplified(constraint.given)
        if given != -TRUE:
            conditioned[max(given, TRUE)].append(number)

    possible: set[int] = set()
    clauses: dict[Clause, None] = {}
    kept: dict[int, Constraint] = {}
    pending = [*map(abs, holding), *(-x for x in asked if x < 0)]

    def consider(clause: Clause) -> None:
        if holding.isdisjoint(clause) and all(x > 0 or -x in possible for x in clause):
            clauses[left := tuple(x for x in clause if -x not in holding)] = None
            pending.extend(map(abs, left))

    # An atom that is known to be false cannot guard a clause: it satisfies it.
    for clause in theory.unguarded:
        consider(clause)
    while pending:
        atom = pending.pop()
        if atom in possible or -atom in holding:
            continue
        possible.add(atom)
        for clause in theory.containing.get(-atom, ()):
            consider(clause)
        for number in conditioned.get(atom, ()):
            both, given, lower, upper = constraints[number]
            kept[number] = Constraint(simplified(both), simplified(given), lower, upper)
            pending += abs(both), abs(given)
    fixed = {abs(x) for constraint in kept.values() for x in constraint[:2]}
    fixed.update(atom for atom in possible if atom in asked or -atom in asked)
    return Reduced(holding, _split(_without_followers(set(clauses), fixed), kept))


def _without_followers(clauses: set[Clause], fixed: set[int]) -> list[Clause]:
    """Drop the atoms that can suit any values of the others, such as a common superclass.

    They constrain nothing, but would join parts that are independent.
    """
    containing: defaultdict[int, set[Clause]] = defaultdict(set)
    for clause in clauses:
        for literal in clause:
            containing[literal].add(clause)
    pending = set(map(abs, containing)) - fixed
    while pending:
        atom = pending.pop()
        pairs = product(containing[atom], containing[-atom])
        if all(any(x != atom and -x in other for x in one) for one, other in pairs):
            for clause in containing[atom] | containing[-atom]:
                clauses.remove(clause)
                for literal in clause:
                    containing[literal].remove(clause)
                pending |= set(map(abs, clause)) - fixed - {atom}
    return sorted(clauses)


def _split(clauses: list[Clause], constraints: dict[int, Constraint]) -> list[Part]:
    # A constraint is a node too, so that one without atoms is a part of its own.
    links: list[tuple[int, ...]] = [tuple(map(abs, clause)) for clause in clauses]
    numbers = sorted(constraints)
    links += [(-1 - n, *{abs(x) for x in constraints[n][:2]} - {TRUE}) for n in numbers]
    groups: dict[int, set[int]] = {}
    for link in links:
        met = [groups.setdefault(node, {node}) for node in link]
        largest = max(met, key=len)
        for group in met:
            if group is not largest:
                largest |= group
                groups.update(dict.fromkeys(group, largest))
    contents: dict[int, tuple[set[int], list[Clause], list[int]]] = {
        id(group): (group, [], []) for group in groups.values()
    }
    for clause in clauses:
        contents[id(groups[abs(clause[0])])][1].append(clause)
    for number in numbers:
        contents[id(groups[-1 - number])][2].append(number)
    return [
        Part(
            frozenset(node for node in group if node > 0),
            tuple(own_clauses),
            tuple(own_numbers),
            tuple(constraints[n] for n in own_numbers),
        )
        for group, own_clauses, own_numbers in contents.values()
    ]
