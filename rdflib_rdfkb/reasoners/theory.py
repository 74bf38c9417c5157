"""Propositional clauses. An atom is a positive integer, and its negation the negative one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

Clause = tuple[int, ...]

TRUE = 1


class Theory:
    """What holds of any one individual, where each atom says that it is in some class."""

    def __init__(self) -> None:
        self.atoms = TRUE
        self.clauses: dict[Clause, None] = {}
        self.containing: defaultdict[int, list[Clause]] = defaultdict(list)
        # The clauses that can force something with no atom true: short or without a negation.
        self.unguarded: list[Clause] = []
        self._conjunctions: dict[frozenset[int], int] = {}

    def new_atom(self) -> int:
        self.atoms += 1
        return self.atoms

    def add(self, *literals: int) -> None:
        """Require that one of the literals holds."""
        distinct = set(literals) - {-TRUE}
        clause = tuple(sorted(distinct))
        if TRUE in distinct or clause in self.clauses or any(-x in distinct for x in clause):
            return
        self.clauses[clause] = None
        for literal in clause:
            self.containing[literal].append(clause)
        if len(clause) < 2 or clause[0] > 0:
            self.unguarded.append(clause)

    def equate(self, literal: int, conjuncts: Iterable[int]) -> None:
        """Require that a literal holds just where all the conjuncts do."""
        conjuncts = list(conjuncts)
        self.add(literal, *(-x for x in conjuncts))
        for conjunct in conjuncts:
            self.add(-literal, conjunct)

    def all_of(self, literals: Iterable[int]) -> int:
        """A literal for the conjunction, defined on first use."""
        key = frozenset(literals) - {TRUE}
        if len(key) < 2:
            return min(key, default=TRUE)
        if key not in self._conjunctions:
            self._conjunctions[key] = self.new_atom()
            self.equate(self._conjunctions[key], sorted(key))
        return self._conjunctions[key]

    def defined(self) -> set[int]:
        """The atoms that stand for conjunctions."""
        return set(self._conjunctions.values())

    def propagate(self, assumed: Iterable[int]) -> set[int] | None:
        """The literals that unit propagation finds to hold, or None at a contradiction."""
        if () in self.clauses:
            return None
        holding: set[int] = set()
        pending = [TRUE, *assumed, *(c[0] for c in self.unguarded if len(c) == 1)]
        while pending:
            literal = pending.pop()
            if -literal in holding:
                return None
            if literal not in holding:
                holding.add(literal)
                for clause in self.containing.get(-literal, ()):
                    left = [x for x in clause if -x not in holding]
                    if not left:
                        return None
                    if len(left) == 1:
                        pending.append(left[0])
        return holding


def disjoint_groups(clauses: Iterable[Clause]) -> tuple[list[list[int]], list[Clause]]:
    """Gather the clauses that make two atoms disjoint into groups; and the other clauses."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    groups, others = [], []
    for clause in clauses:
        if len(clause) == 2 and max(clause) < 0:
            neighbours[-clause[0]].add(-clause[1])
            neighbours[-clause[1]].add(-clause[0])
        else:
            others.append(clause)
    uncovered = {atom: set(disjoint) for atom, disjoint in neighbours.items()}
    for atom in sorted(uncovered):
        while uncovered[atom]:
            group = [atom, min(uncovered[atom])]
            common = neighbours[atom] & neighbours[group[1]]
            while common:
                group.append(min(common))
                common &= neighbours[group[-1]]
            for member in group:
                uncovered[member].difference_update(group)
            groups.append(sorted(group))
    return groups, others
