"""Whether conditional constraints can hold, how specific each is, and which ones clash."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from rdflib_rdfkb.reasoners.columns import Constraint, WorldProgram
from rdflib_rdfkb.reasoners.reduction import Part, reduce_model
from rdflib_rdfkb.reasoners.theory import Theory

Numbers = frozenset[int]


class Constraints:
    """Constraints over a theory. Sets of them are passed around as their numbers."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self.all: list[Constraint] = []
        self._conflicts: dict[Part, frozenset[int] | None] = {}
        # For each evidence, the sets that were found to hold, and those found not to.
        self._known: dict[frozenset[int], tuple[list[Numbers], list[Numbers]]] = {}

    def add(self, event: Iterable[int], given: Iterable[int], lower: float, upper: float) -> int:
        condition = self.theory.all_of(given)
        both = self.theory.all_of([*event, condition])
        self.all.append(Constraint(both, condition, lower, upper))
        return len(self.all) - 1

    def pick(self, numbers: Iterable[int]) -> dict[int, Constraint]:
        return {number: self.all[number] for number in numbers}

    def satisfiable(self, numbers: Iterable[int], evidence: Iterable[int] = ()) -> bool:
        """Whether some distribution meets the constraints and is certain of the evidence."""
        chosen, evidence = frozenset(numbers), frozenset(evidence)
        met, conflicts = self._known.setdefault(evidence, ([], []))
        if any(conflict <= chosen for conflict in conflicts):
            return False
        if any(chosen <= superset for superset in met):
            return True
        conflict = self._conflict(chosen, evidence)
        if conflict is None:
            met.append(chosen)
        else:
            conflicts.append(conflict)
        return conflict is None

    def partition(self, numbers: Iterable[int]) -> tuple[list[list[int]], list[int]]:
        """The z-partition, most general level first, and the constraints that fit no level.

        A constraint is on the first level at which its condition can be certain while it and all
        constraints of no earlier level hold.
        """
        levels, left = [], list(numbers)
        while left:
            conditions = {self.all[number].given for number in left}
            tolerated = {given for given in conditions if self.satisfiable(left, [given])}
            if not tolerated:
                break
            levels.append([n for n in left if self.all[n].given in tolerated])
            left = [n for n in left if self.all[n].given not in tolerated]
        return levels, left

    def inconsistent(self, numbers: Iterable[int]) -> bool:
        return bool(self.partition(numbers)[1])

    def _conflict(self, numbers: Numbers, evidence: frozenset[int]) -> Numbers | None:
        reduced = reduce_model(self.theory, self.pick(numbers), evidence)
        if reduced is None:
            return frozenset()
        for part in reduced.parts:
            if part not in self._conflicts:
                program = WorldProgram(part.clauses, part.constraints)
                self._conflicts[part] = program.conflict(range(len(part.constraints)))
            if (conflict := self._conflicts[part]) is not None:
                return frozenset(part.numbers[position] for position in conflict)
        return None


def minimal(suspects: Sequence[int], clashes: Callable[[list[int]], bool]) -> list[int] | None:
    """A subset that clashes while none of its own subsets does, or None if there is no clash.

    Each member is found by a search from the front, so put the likely ones first.
    """
    needed: list[int] = []
    left = list(suspects)
    while not clashes(needed):
        short, long = 0, 1  # lengths of prefixes: one that is too short, and the next to try
        if needed and not clashes(needed + left[:-1]):
            short, long = len(left) - 1, len(left)  # as often in a large clash
        else:
            while not clashes(needed + left[:long]):
                if long >= len(left):
                    return None
                short, long = long, min(2 * long, len(left))
        while long - short > 1:
            middle = (short + long) // 2
            short, long = (short, middle) if clashes(needed + left[:middle]) else (middle, long)
        needed.append(left[long - 1])
        left = left[: long - 1]
    return sorted(needed)
