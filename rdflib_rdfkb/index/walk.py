"""The join for one seed triple, a row at a time.

A call to NumPy costs as much as twenty steps here, so single edits take this path. It has a
budget of steps; past it, `TooWideError` sends the caller to the join over columns.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence

from rdflib_rdfkb.index.arrays import LOW
from rdflib_rdfkb.index.patterns import Atom, Bind, Condition, Filter, Slot
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Source

# The value of each constant and variable of a plan, by register.
Registers = list[int]
# Given a solution and its weight, says whether to stop.
Visitor = Callable[[Registers, float], bool | None]

BUDGET = 400
# Each atom takes a stack frame, so longer conjunctions go to the join over columns.
_MOST_STEPS = 200


class TooWideError(Exception):
    """A walk met more rows than its budget."""


class Walker:
    """The state of a walk."""

    __slots__ = ("budget", "source", "table", "terms", "visit")

    def __init__(self, source: Source, terms: Terms) -> None:
        self.source = source
        self.table = source.table
        self.terms = terms
        self.budget = 0
        self.visit: Visitor = lambda registers, weight: True


_Step = Callable[[Registers, float, Walker], bool | None]


class Plan:
    """A fixed order for `atoms`, once the variables of `seed` are known.

    `narrow` holds the atoms whose rows are known to be short even when read by object.
    """

    def __init__(
        self,
        seed: Atom,
        atoms: Sequence[Atom],
        conditions: Sequence[Condition] = (),
        narrow: Collection[Atom] = (),
    ) -> None:
        self._registers: dict[Slot, int] = {}
        self._initial: Registers = []
        self._seed = self.registers(seed)
        self._seed_space = seed.space
        self._plain_seed = len(seed.variables) == 3
        self._bound = seed.variables
        makers = [self._maker(part) for part in self._ordered(atoms, conditions, narrow)]
        self._first: _Step = _visit if len(makers) <= _MOST_STEPS else _give_up
        for make in reversed(makers if len(makers) <= _MOST_STEPS else []):
            self._first = make(self._first)

    def register(self, slot: Slot) -> int:
        if slot not in self._registers:
            self._registers[slot] = len(self._initial)
            self._initial.append(-1 if isinstance(slot, str) else slot)
        return self._registers[slot]

    def registers(self, atom: Atom) -> tuple[int, int, int]:
        return self.register(atom.s), self.register(atom.p), self.register(atom.o)

    def run(
        self, walker: Walker, s: int, number: int, o: int, weight: float, budget: int = BUDGET
    ) -> bool | None:
        """Show `walker.visit` each solution whose seed is this triple, until it says stop."""
        registers = self._initial.copy()
        at_s, at_p, at_o = self._seed
        p = number - self._seed_space
        if self._plain_seed:
            registers[at_s], registers[at_p], registers[at_o] = s, p, o
        else:
            for at, value in (at_s, s), (at_p, p), (at_o, o):
                if registers[at] < 0:
                    registers[at] = value
                elif registers[at] != value:
                    return False
        walker.budget = budget
        return self._first(registers, weight, walker)

    def _ordered(
        self, atoms: Sequence[Atom], conditions: Sequence[Condition], narrow: Collection[Atom]
    ) -> Iterator[Atom | Condition]:
        def cost(atom: Atom) -> tuple[int, bool]:
            s, p, o = (self._known(slot) for slot in atom[:3])
            if not p:
                return 5 if s or o else 8, False
            if s and o:
                return 0, False
            if not any(slot in self._bound for slot in atom[:3]):
                return 6 if s or o else 7, atom not in narrow
            if s:
                return 1, atom not in narrow
            return (2 if atom in narrow else 3) if o else 4, False

        atoms, conditions = list(atoms), list(conditions)
        while atoms or conditions:
            ready = next((c for c in conditions if self._bound.issuperset(c.inputs)), None)
            if ready is None:
                atom = min(atoms, key=cost)
                atoms.remove(atom)
                yield atom
                self._bound |= atom.variables
            else:
                conditions.remove(ready)
                yield ready
                if isinstance(ready, Bind):
                    self._bound.add(ready.output)

    def _known(self, slot: Slot) -> bool:
        return isinstance(slot, int) or slot in self._bound

    def _maker(self, part: Atom | Condition) -> Callable[[_Step], _Step]:
        if isinstance(part, Atom):
            at = self.registers(part)
            s, p, o = (self._known(slot) for slot in part[:3])
            if p and s and o:
                return lambda then: _test(part, at, then)
            if p and (s or o):
                return lambda then: _follow(part, at, o, then)
            return lambda then: _search(part, at, (s, p, o), then)
        inputs = [self.register(name) for name in part.inputs]
        if isinstance(part, Filter):
            return lambda then: _filter(part, inputs, then)
        output, known = self.register(part.output), self._known(part.output)
        return lambda then: _bind(part, inputs, output, known, then)


def _visit(registers: Registers, weight: float, walker: Walker) -> bool | None:
    return walker.visit(registers, weight)


def _give_up(registers: Registers, weight: float, walker: Walker) -> bool | None:
    raise TooWideError


def _test(atom: Atom, at: tuple[int, int, int], then: _Step) -> _Step:
    at_s, at_p, at_o = at
    space, guard = atom.space, atom.guard

    def step(registers: Registers, weight: float, walker: Walker) -> bool | None:
        table = walker.table(registers[at_p] + space)
        if table is None:
            return False
        found = table.get(registers[at_s], registers[at_o])
        return then(registers, weight if guard else weight * found, walker) if found else False

    return step


def _follow(atom: Atom, at: tuple[int, int, int], flipped: bool, then: _Step) -> _Step:
    at_node, at_p, at_other = at[::-1] if flipped else at
    space, guard = atom.space, atom.guard

    def step(registers: Registers, weight: float, walker: Walker) -> bool | None:
        table = walker.table(registers[at_p] + space)
        if table is not None:
            for other, found in table.row(registers[at_node], flipped):
                registers[at_other] = other
                walker.budget -= 1
                if walker.budget < 0:
                    raise TooWideError
                if then(registers, weight if guard else weight * found, walker):
                    return True
        return False

    return step


def _search(atom: Atom, at: tuple[int, int, int], known: tuple[bool, ...], then: _Step) -> _Step:
    def step(registers: Registers, weight: float, walker: Walker) -> bool | None:
        s, p, o = (registers[each] if is_known else None for each, is_known in zip(at, known))  # noqa: B905
        for triple, found in _matches(walker.source, atom.space, s, p, o):
            walker.budget -= 1
            if walker.budget < 0:
                raise TooWideError
            registers[at[0]], registers[at[1]], registers[at[2]] = triple
            # A variable that occurs twice has kept only its last value.
            consistent = (registers[at[0]], registers[at[1]]) == triple[:2]
            if consistent and then(registers, weight if atom.guard else weight * found, walker):
                return True
        return False

    return step


def _matches(
    source: Source, space: int, s: int | None, p: int | None, o: int | None
) -> Iterator[tuple[tuple[int, int, int], float]]:
    node = o if s is None else s
    if p is not None:
        predicates = [p]
    elif space or node is None:
        predicates = source.predicates(space)
    else:
        predicates = list(source.predicates_of(node, s is None))
    for predicate in predicates:
        table = source.table(predicate + space)
        if table is None:
            continue
        if node is None:
            yield from (((key >> 32, predicate, key & LOW), w) for key, w in table.items())
        elif s is None:
            yield from (((other, predicate, node), w) for other, w in table.row(node, True))
        elif o is None:
            yield from (((s, predicate, other), w) for other, w in table.row(s, False))
        elif weight := table.get(s, o):
            yield (s, predicate, o), weight


def _filter(condition: Filter, inputs: list[int], then: _Step) -> _Step:
    def step(registers: Registers, weight: float, walker: Walker) -> bool | None:
        holds = condition.holds(walker.terms, *[registers[at] for at in inputs])
        return holds and then(registers, weight, walker)

    return step


def _bind(condition: Bind, inputs: list[int], output: int, known: bool, then: _Step) -> _Step:
    def step(registers: Registers, weight: float, walker: Walker) -> bool | None:
        for value in condition.values(walker.terms, *[registers[at] for at in inputs]):
            if not known or registers[output] == value:
                registers[output] = value
                if then(registers, weight, walker):
                    return True
        return False

    return step
