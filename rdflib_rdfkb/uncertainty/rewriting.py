"""DL-Lite_R rewriting of conjunctive queries.

An atom stands for the union of all that lies below it in the hierarchies, so hierarchies never
multiply queries. What is left to rewrite is where a variable may be an unnamed individual.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from rdflib.term import Node, Variable

from rdflib_rdfkb.uncertainty.budget import MOST_REWRITING_STEPS, Budget
from rdflib_rdfkb.uncertainty.tbox import CERTAIN, TOO_LONG, Concept, Generator, Proviso, Role, TBox


class Atom(NamedTuple):
    """A concept with one term, or a role with two. A term is a `Variable` or a constant."""

    predicate: Concept
    terms: tuple[Node, ...]


class Query(NamedTuple):
    """The answer `head` holds where all of `atoms` do, and the statements of `proviso`."""

    head: tuple[Node, ...]
    atoms: tuple[Atom, ...]
    proviso: Proviso = CERTAIN

    def replace(self, terms: Mapping[Node, Node]) -> Query:
        def replaced(some: tuple[Node, ...]) -> tuple[Node, ...]:
            return tuple([terms.get(term, term) for term in some])

        atoms = dict.fromkeys(Atom(atom.predicate, replaced(atom.terms)) for atom in self.atoms)
        return Query(replaced(self.head), tuple(atoms), self.proviso)


def variables(atoms: Iterable[Atom]) -> list[Node]:
    terms = dict.fromkeys(term for atom in atoms for term in atom.terms)
    return [term for term in terms if isinstance(term, Variable)]


def below(tbox: TBox, atom: Atom) -> Mapping[Any, list[Proviso]]:
    """The concepts or roles that make an atom hold of its terms, each with its provisos."""
    if len(atom.terms) == 2 and isinstance(atom.predicate, Role):
        return tbox.roles.below(atom.predicate)
    return tbox.concepts.below(atom.predicate)


def rewrite(tbox: TBox, queries: Sequence[Query]) -> list[Query]:
    """A union with the same certain answers over named individuals, free of redundancy."""
    rewriter = _Rewriter(tbox)
    queue = deque(map(rewriter.core, queries))
    seen = {(query.head, frozenset(query.atoms), query.proviso) for query in queue}
    union: list[Query] = []
    while queue:
        query = queue.popleft()
        if not any(rewriter.covers(other, query) for other in union):
            union = [*[other for other in union if not rewriter.covers(query, other)], query]
        for step in map(rewriter.core, rewriter.steps(query)):
            if (key := (step.head, frozenset(step.atoms), step.proviso)) not in seen:
                seen.add(key)
                queue.append(step)
    return union


class _Rewriter:
    def __init__(self, tbox: TBox) -> None:
        self._tbox = tbox
        self._budget = Budget(MOST_REWRITING_STEPS, TOO_LONG)

    def steps(self, query: Query) -> Iterator[Query]:
        """The queries in which one variable is a value that an axiom demands of its neighbours."""
        for variable in variables(query.atoms):
            touching = [atom for atom in query.atoms if variable in atom.terms]
            if variable in query.head or any(a.terms == (variable, variable) for a in touching):
                continue
            neighbours = [term for atom in touching for term in atom.terms if term != variable]
            constants = {term for term in neighbours if not isinstance(term, Variable)}
            if len(constants) > 1:
                continue
            in_head = [term for term in query.head if term in neighbours]
            parent = [*constants, *in_head, *neighbours, variable][0]
            rest = [atom for atom in query.atoms if atom not in touching]
            for generator in self._tbox.generators:
                self._budget.spend(1)
                atoms = (*rest, Atom(generator.restriction, (parent,)))
                for provisos in product(*[self._fits(generator, a, variable) for a in touching]):
                    step = Query(
                        query.head, atoms, query.proviso.union(generator.proviso, *provisos)
                    )
                    yield step.replace(dict.fromkeys(neighbours, parent))

    def _fits(self, generator: Generator, atom: Atom, variable: Node) -> list[Proviso]:
        """The provisos on which an atom holds of the value that `generator` demands."""
        lower = below(self._tbox, atom)
        if len(atom.terms) == 1:
            return [*lower.get(generator.role.inverse, ()), *lower.get(generator.filler, ())]
        role = generator.role if atom.terms[1] == variable else generator.role.inverse
        return lower.get(role, [])

    def core(self, query: Query) -> Query:
        """The query without the atoms that its others imply."""
        while True:
            query = before = _without_lone_variables(query)
            for atom in before.atoms:
                shorter = query._replace(atoms=tuple([a for a in query.atoms if a != atom]))
                if self.covers(query, shorter):
                    query = shorter
            if query is before:
                return query

    def covers(self, wide: Query, narrow: Query) -> bool:
        """Whether `wide` gives each answer of `narrow`, through the hierarchies alone."""
        images = _matched({}, wide.head, narrow.head) if wide.proviso <= narrow.proviso else None
        if images is None:
            return False
        choices = [list(self._implied(atom, narrow)) for atom in wide.atoms]
        order = sorted(range(len(choices)), key=lambda position: len(choices[position]))
        stack = [(0, images)]
        while stack:
            done, images = stack.pop()
            if done == len(order):
                return True
            for terms in choices[order[done]]:
                self._budget.spend(1)
                if (more := _matched(images, wide.atoms[order[done]].terms, terms)) is not None:
                    stack.append((done + 1, more))
        return False

    def _implied(self, wanted: Atom, query: Query) -> Iterator[tuple[Node, ...]]:
        """The terms of which an atom of `query` makes the predicate of `wanted` hold."""
        lower = below(self._tbox, wanted)
        self._budget.spend(len(query.atoms))
        for predicate, terms in query.atoms:
            readings = [(predicate, terms)] if len(terms) >= len(wanted.terms) else []
            if len(terms) == 2 and isinstance(predicate, Role):
                readings.append((predicate.inverse, terms[::-1]))
            for reading, order in readings:
                if any(proviso <= query.proviso for proviso in lower.get(reading, ())):
                    yield order[: len(wanted.terms)]


def _without_lone_variables(query: Query) -> Query:
    """A variable that is only some value of a role needs no name."""
    used = [*query.head, *[term for atom in query.atoms for term in atom.terms]]
    atoms = []
    for atom in query.atoms:
        lone = [isinstance(term, Variable) and used.count(term) == 1 for term in atom.terms]
        if isinstance(role := atom.predicate, Role) and len(lone) == 2 and any(lone):
            atom = Atom(role, atom.terms[:1]) if lone[1] else Atom(role.inverse, atom.terms[1:])
        atoms.append(atom)
    return query._replace(atoms=tuple(dict.fromkeys(atoms)))


def _matched(
    images: dict[Node, Node], terms: Sequence[Node], targets: Sequence[Node]
) -> dict[Node, Node] | None:
    images = images.copy()
    for term, target in zip(terms, targets, strict=True):
        if (images.setdefault(term, target) if isinstance(term, Variable) else term) != target:
            return None
    return images
