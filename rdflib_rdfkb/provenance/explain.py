"""The best proof of a triple."""

from __future__ import annotations

import sys
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from rdflib_rdfkb.index.triple_index import SPACE
from rdflib_rdfkb.index.view import Triple
from rdflib_rdfkb.index.walk import Registers, Walker
from rdflib_rdfkb.pictures.notation import Notation
from rdflib_rdfkb.provenance.proof import Proof
from rdflib_rdfkb.reasoning.clause import Clause
from rdflib_rdfkb.reasoning.facts import NEARLY, Facts
from rdflib_rdfkb.reasoning.spaces import ALIGNED, SCHEMA_TABLES
from rdflib_rdfkb.reasoning.triggers import Trigger, Triggers
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class _Step(NamedTuple):
    rule: str
    premises: tuple[Triple, ...] = ()


def explain(knowledge: Knowledge, cover: Cover, triple: Triple) -> Proof | None:
    """The caller holds the lock. Triples that readers do not see have proofs too."""
    explainer = _Explainer(knowledge, cover)
    return explainer.prove(triple) if explainer.index.get(*triple) else None


class _Explainer:
    def __init__(self, knowledge: Knowledge, cover: Cover) -> None:
        self._knowledge = knowledge
        self._scope = knowledge.scope(cover)
        self._facts = knowledge.closure(self._scope)
        self.index = self._scope.asserted if self._facts is None else self._facts.index
        self._notation = Notation(knowledge.prefixes.namespace_of.items())
        self._proofs: dict[Triple, Proof] = {}
        # The facts between the goal and the one being proved, which a step must not rest on.
        self._open: dict[Triple, _Step] = {}

    def prove(self, goal: Triple) -> Proof:
        # With a stack of our own, since a proof along a chain is thousands of steps deep.
        proofs, stack = self._proofs, [goal]
        while stack:
            fact = stack[-1]
            if fact in proofs:
                stack.pop()
            elif fact in self._open:
                rule, premises = self._open.pop(fact)
                proofs[fact] = self._proof(fact, rule, tuple(proofs[each] for each in premises))
            elif (leaf := self._assertion(fact)) is not None:
                proofs[fact] = leaf
            else:
                self._open[fact] = _Step("")
                self._open[fact] = step = self._in_triples(self._step(fact))
                stack += step.premises
        return proofs[goal]

    def _proof(self, fact: Triple, *details: Any) -> Proof:
        s, p, o = self._knowledge.terms.decode(fact)
        return Proof((s, p, o), self.index.get(*fact), *details, _notation=self._notation)

    def _assertion(self, fact: Triple) -> Proof | None:
        s, p, o = fact
        if self._scope.asserted.get(s, p, o) < self.index.get(s, p, o) * NEARLY:
            return None
        part = max(self._scope.asserting(s, p, o), key=lambda found: found[1])[0]
        time = _EPOCH + timedelta(microseconds=part.index.tables[p].stamp(s, o))
        return self._proof(fact, None, (), part.graph, part.user, time)

    def _in_triples(self, step: _Step) -> _Step:
        """The step with the reasoner's own notes replaced by the triples that they came from."""
        rule, premises, stack = step.rule, [], list(reversed(step.premises))
        while stack:
            fact = stack.pop()
            if fact[1] < SPACE:
                premises.append(fact)
                continue
            inner = self._step(fact)
            if ALIGNED <= fact[1] < ALIGNED + SPACE:
                rule = inner.rule
            stack += reversed(inner.premises)
        return _Step(rule, tuple(premises))

    def _step(self, fact: Triple) -> _Step:
        facts = self._facts
        assert facts is not None  # without a closure every triple is an assertion
        s, number, o = fact
        enough = self.index.get(*fact) * NEARLY
        if facts.program.axioms.get(*fact) >= enough:
            for clause in facts.program.clauses:
                heads = [(a.s, int(a.p) + a.space, a.o) for a in clause.head if not a.variables]
                if not clause.body and clause.weight >= enough and fact in heads:
                    return _Step(clause.name)
        steps = self._derivations(facts, fact, enough)
        for reason in self._knowledge.reasoner.reasons(self._scope, s, number, o):
            if reason.weight >= enough and not any(each in self._open for each in reason.premises):
                steps.append(_Step(reason.rule, reason.premises))
        stamp = self.index.tables[number].stamp(s, o)

        def preference(step: _Step) -> tuple[int, int, int]:
            """Earlier premises, which rule out a circle; then axioms as the user wrote them."""
            axioms = [premise for premise in step.premises if premise[1] in SCHEMA_TABLES]
            inferred = sum(not self._scope.asserted.get(*axiom) for axiom in axioms)
            return self._latest(step) >= stamp, inferred, self._latest(step)

        return min(steps, key=preference)

    def _derivations(self, facts: Facts, fact: Triple, enough: float) -> list[_Step]:
        """Steps that reach the weight; for each clause, only until one rests on earlier facts."""
        s, number, o = fact
        stamp = self.index.tables[number].stamp(s, o)
        steps: list[_Step] = []

        def visit(registers: Registers, weight: float) -> bool:
            if weight * trigger.clause.weight < enough:
                return False
            premises = tuple(
                (registers[s], registers[p] + space, registers[o])
                for (s, p, o, space), atom in zip(trigger.premises, trigger.rest, strict=True)
                if not atom.guard
            )
            if any(premise in self._open or premise == fact for premise in premises):
                return False
            steps.append(_Step(trigger.clause.name, premises))
            return self._latest(steps[-1]) < stamp

        walker = Walker(self.index, facts.terms)
        walker.visit = visit
        present = self.index.tables.keys()
        for clause in facts.program.clauses:
            triggers = _stated(clause)
            if present >= triggers.tables:
                for trigger in triggers.backward:
                    if _can_match(trigger, number):
                        trigger.plan.run(walker, s, number, o, 1.0, budget=sys.maxsize)
        return steps

    def _latest(self, step: _Step) -> int:
        tables = self.index.tables
        return max([tables[p].stamp(s, o) for s, p, o in step.premises], default=0)


@lru_cache(maxsize=1024)
def _stated(clause: Clause) -> Triggers:
    return Triggers(clause.stated)


def _can_match(trigger: Trigger, number: int) -> bool:
    if trigger.number is None:
        return 0 <= number - trigger.seed.space < SPACE
    return trigger.number == number
