"""Dropping assertions while keeping what followed from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.index.arrays import LOW, Batch, Mask
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.view import View
from rdflib_rdfkb.reasoning.facts import NEARLY
from rdflib_rdfkb.rules.consequences import Choice, Consequences
from rdflib_rdfkb.state.assertions import Contribution
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.rulebook import Origin
from rdflib_rdfkb.state.scope import Cover, Scope


def retire(knowledge: Knowledge, cover: Cover, pattern: Any) -> None:
    """Remove the assertions that fit a pattern from the covered graphs."""
    nodes = _checked(pattern)
    with knowledge.atomic():
        knowledge.check_writable()
        s, p, o = ids = [None if node is None else knowledge.terms.find(node) for node in nodes]
        if any(at is None and node is not None for at, node in zip(ids, nodes, strict=True)):
            return
        going = {
            part: found
            for part in knowledge.scope(cover).contributions()
            if (found := View(part.index).select(s, p, o))
        }
        followed = {
            home: consequences(knowledge, home, going)
            for home in homes(knowledge, {part.graph: None for part in going})
        }
        for part, found in going.items():
            withdraw(knowledge, part, found)
        kept_in_graphs = Bag()
        for home, found_there in followed.items():
            if found_there is not None:
                # The union has what its graphs keep, and keeps only what took several of them.
                known = kept_in_graphs.to_index() if home is None else Index()
                by_rule = found_there.by_rule(above(known))
                keep(knowledge, home, by_rule)
                for bag in by_rule.values():
                    kept_in_graphs.extend(bag)
        for home, found_there in followed.items():
            if found_there is not None and knowledge.reasoner.rulebook.staged:
                keep(knowledge, home, found_there.staged(lost_in(knowledge, home)))


def homes(knowledge: Knowledge, graphs: Iterable[Node]) -> list[Node | None]:
    """Where a change to some graphs has consequences: in each, and last in the union."""
    found: list[Node | None] = list(graphs)
    return [*found, None] if found and len(knowledge.assertions.by_graph) > 1 else found


def consequences(
    knowledge: Knowledge,
    home: Node | None,
    going: Mapping[Contribution, Bag],
    others: Iterable[Index] = (),
) -> Consequences | None:
    """What follows in one graph, or in the union, from some assertions and `others`."""
    scope = knowledge.scope(home)
    facts = knowledge.closure(scope)
    if facts is None:
        return None
    seeds = _weighed(knowledge, scope, going)
    for index in others:
        seeds.extend(Bag.of(index))
    return Consequences(scope, facts, seeds)


def above(index: Index) -> Choice:
    """Chooses what is likelier than `index` has it."""

    def choose(number: int, batch: Batch) -> Mask:
        return index.lookup(number, batch.keys) < batch.dense_weights() * NEARLY

    return choose


def lost_in(knowledge: Knowledge, home: Node | None) -> Choice:
    """Chooses what a graph, or the union, now lacks or holds less likely."""
    scope = knowledge.scope(home)
    facts = knowledge.closure(scope)
    return above(scope.asserted if facts is None else facts.index)


def withdraw(knowledge: Knowledge, part: Contribution, assertions: Bag) -> None:
    for p, (keys, _) in assertions.sorted_batches():
        columns = keys >> 32, np.full(len(keys), p), keys & LOW
        knowledge.add_columns(*columns, np.zeros(len(keys)), part.graph, part.user)


def keep(knowledge: Knowledge, home: Node | None, by_rule: Mapping[str, Bag]) -> None:
    rulebook = knowledge.reasoner.rulebook
    retired = dict(rulebook.retired)
    for rule, bag in by_rule.items():
        origin = Origin(home, rule)
        retired[origin] = index = retired[origin].copy() if origin in retired else Index()
        for number, batch in bag.sorted_batches():
            index.write(number, batch.take(above(index)(number, batch)))
    if by_rule:
        knowledge.reasoner.revise(knowledge, replace(rulebook, retired=retired))


def _weighed(knowledge: Knowledge, scope: Scope, going: Mapping[Contribution, Bag]) -> Bag:
    seeds = Bag()
    for part in scope.contributions():
        if part in going and (trust := knowledge.trust.of(part)):
            for number, batch in going[part].sorted_batches():
                seeds.add(number, Batch(batch.keys, batch.dense_weights() * trust))
    return seeds


def _checked(pattern: Any) -> tuple[Node | None, ...]:
    is_triple = isinstance(pattern, tuple | list) and len(pattern) == 3
    if not is_triple or not all(node is None or isinstance(node, Node) for node in pattern):
        raise ArgumentError(f"a pattern is three rdflib terms or None, unlike {pattern!r}")
    return tuple(pattern)
