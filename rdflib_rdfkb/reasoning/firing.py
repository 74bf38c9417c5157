"""One step of the clauses, from given facts forwards or to given facts backwards."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.join import Goal, Solutions, join
from rdflib_rdfkb.index.patterns import Atom
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.walk import Registers, TooWideError, Walker
from rdflib_rdfkb.reasoning.clause import Clause
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.reasoning.triggers import Trigger

# Up to this many facts, walking from each is faster than a round of joins over columns.
WALK_UP_TO = 160

# A clause, and a bag of what it concluded.
Conclusions = Iterator[tuple[Clause, Bag]]


def fire(facts: Facts, seeds: Bag, backward: bool = False) -> Conclusions:
    """What follows in one step with a premise in `seeds`, or `backward`, what gives one of them.

    The caller may add to `facts` between two items.
    """
    if len(seeds) <= WALK_UP_TO:
        concluded, triggers = _walk(facts, seeds, backward)
        yield from concluded.items()
        if not triggers:
            return
        index = seeds.to_index()
    else:
        index = seeds.to_index()
        triggers = facts.agenda().for_tables(index.tables, backward)
    for trigger in triggers:
        yield from _conclude(facts, trigger.clause, goals_of(facts, trigger, index), trigger.head)


def fire_whole(facts: Facts, clauses: Iterable[Clause]) -> Conclusions:
    """All that `clauses` give in one step."""
    for clause in clauses:
        goals: list[Goal] = [(atom, facts.index) for atom in clause.body]
        yield from _conclude(facts, clause, goals, clause.head)


def goals_of(facts: Facts, trigger: Trigger, seeds: Index) -> list[Goal]:
    return [(trigger.seed, seeds), *[(atom, facts.index) for atom in trigger.rest]]


def weighed(clause: Clause, solutions: Solutions) -> Solutions:
    """The solutions with the clause's own weight multiplied in."""
    if clause.weight == 1.0:
        return solutions
    weights = np.ones(solutions.size) if solutions.weights is None else solutions.weights
    return solutions._replace(weights=weights * clause.weight)


def _conclude(facts: Facts, clause: Clause, goals: list[Goal], head: Sequence[Atom]) -> Conclusions:
    keep = {name for atom in head for name in atom.variables}
    for chunk in join(goals, facts.terms, clause.conditions, keep=keep):
        solutions, bag = weighed(clause, chunk), Bag()
        for atom in head:
            bag.add_columns(solutions.numbers(atom), solutions.keys(atom), solutions.weights)
        yield clause, bag


def _walk(facts: Facts, seeds: Bag, backward: bool) -> tuple[dict[Clause, Bag], list[Trigger]]:
    """What walking from each seed concludes, and the triggers that were too wide to walk."""
    concluded: dict[Clause, Bag] = {}
    too_wide: list[Trigger] = []
    agenda = facts.agenda()
    walker = None

    def visit(registers: Registers, weight: float) -> None:
        clause = trigger.clause
        if clause not in concluded:
            concluded[clause] = Bag()
        rows = concluded[clause].rows
        for s, p, o, space in trigger.conclusions:
            rows.append((registers[s], registers[p] + space, registers[o], weight * clause.weight))

    for s, number, o, weight in seeds if seeds.batches else seeds.rows:
        for trigger in agenda.for_triple(number, o, backward):
            if trigger in too_wide:
                continue
            if walker is None:
                walker = Walker(facts.index, facts.terms)
                walker.visit = visit
            try:
                trigger.plan.run(walker, s, number, o, 1.0 if trigger.seed.guard else weight)
            except TooWideError:
                too_wide.append(trigger)
    return concluded, too_wide
