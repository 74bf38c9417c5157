"""A closure that follows its assertions and its program as they change."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from rdflib_rdfkb.index.arrays import Batch, unless_certain
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import SPACE, Index
from rdflib_rdfkb.reasoning.facts import NEARLY, Facts
from rdflib_rdfkb.reasoning.firing import fire, fire_whole
from rdflib_rdfkb.reasoning.fixpoint import Fixpoint
from rdflib_rdfkb.reasoning.hiding import Hiding
from rdflib_rdfkb.reasoning.program import Program, profile_program
from rdflib_rdfkb.reasoning.retraction import retract


def empty(terms: Terms, profile: str, tautologies: bool, limit: int) -> Facts:
    """The closure of the empty graph under a profile."""
    model = _model(profile, tautologies)
    facts = Facts(terms, model.program, model.hiding, limit)
    facts.index, facts.hidden, facts.clock = model.index.copy(), model.hidden.copy(), model.clock
    return facts


def fill(facts: Facts, asserted: Index, given: Iterable[Index], program: Program) -> None:
    """Turn an `empty` closure into that of `asserted` and `given`, under `program`."""
    facts.asserted, facts.given = asserted, list(given)
    touched = Bag.of(asserted)
    for index in facts.given:
        touched.extend(Bag.of(index))
    update(facts, touched, program)


def update(facts: Facts, touched: Bag, program: Program) -> bool:
    """Catch up with `program`, and with the facts in `touched`, whose given weights changed.

    False means that building afresh is cheaper. After False or an exception the facts are
    half updated and must be dropped.
    """
    suspects, added = Bag(), []
    if program is not facts.program:
        before, after = set(facts.program.clauses), set(program.clauses)
        added = [t.clause for t in program.triggers if t.clause not in before]
        gone = [t.clause for t in facts.program.triggers if t.clause not in after]
        for _, bag in fire_whole(facts, gone):
            suspects.extend(bag)
        touched.extend(Bag.of(facts.program.axioms))
        touched.extend(Bag.of(program.axioms))
        facts.use(program)
    fixpoint = Fixpoint(facts)
    _compare(facts, touched, fixpoint.direct, suspects)
    if suspects:
        revisit = retract(facts, suspects)
        if revisit is None:
            return False
        if revisit:
            _compare(facts, revisit, fixpoint.direct, Bag())
            fixpoint.offer(fire(facts, revisit, backward=True))
    if added:
        fixpoint.offer(fire_whole(facts, added))
    fixpoint.run()
    return True


def _compare(facts: Facts, touched: Bag, raised: Bag, lowered: Bag) -> None:
    """Sort facts by whether they are given more or less weight than the closure has for them."""
    for number, (keys, _) in touched.tidy().items():
        given = facts.given_weights(number, keys)
        if number not in facts.index.tables and given.all():
            raised.add(number, Batch(keys, unless_certain(given)))
            continue
        held = facts.index.lookup(number, keys)
        raised.add(number, Batch(keys, given).take(given * NEARLY > held))
        lowered.add(number, Batch(keys[given < held * NEARLY]))
        facts.review_many_hidden(number, keys[held > 0])
    for s, number, o, _ in touched.rows:
        given_one, held_one = facts.given_weight(s, number, o), facts.index.get(s, number, o)
        if given_one * NEARLY > held_one:
            raised.rows.append((s, number, o, given_one))
        elif given_one < held_one * NEARLY:
            lowered.rows.append((s, number, o, 1.0))
        if held_one:
            facts.review_hidden(s, number, o)


@cache
def _model(profile: str, tautologies: bool) -> Facts:
    program = profile_program(profile, tautologies)
    facts = Facts(Terms(), program, Hiding(tautologies, ()), limit=SPACE)
    update(facts, Bag.of(program.axioms), program)
    triples = [(s, number, o) for s, number, o, _ in Bag.of(facts.index) if number < SPACE]
    facts.hiding = Hiding(tautologies, triples)
    for triple in triples:
        facts.review_hidden(*triple)
    return facts
