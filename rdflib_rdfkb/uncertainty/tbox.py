"""The DL-Lite_R part of an ontology: which classes and properties lie below which."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from rdflib.namespace import OWL, RDF, RDFS
from rdflib.term import Literal, Node

from rdflib_rdfkb.uncertainty.budget import MOST_REWRITING_STEPS, Budget

Statement = tuple[Node, Node, Node]
# The uncertain statements of the ontology that something rests on.
Proviso = frozenset[Statement]
CERTAIN: Proviso = frozenset()
# Gives the subject and object of each statement with a predicate, and whether it is certain.
Statements = Callable[[Node], Iterable[tuple[Node, Node, bool]]]

TOO_LONG = "rewriting the query takes more work than the budget allows: ask it in smaller parts"
ANYTHING = (OWL.Thing, RDFS.Resource, RDFS.Literal)
AT_LEAST = (
    OWL.minCardinality,
    OWL.cardinality,
    OWL.minQualifiedCardinality,
    OWL.qualifiedCardinality,
)


class Role(NamedTuple):
    """A property, read forwards or backwards. As a concept, it is all that has a value for it."""

    name: Node
    inverted: bool = False

    @property
    def inverse(self) -> Role:
        return Role(self.name, not self.inverted)


Concept = Node | Role
_Item = TypeVar("_Item")


class Generator(NamedTuple):
    """Each member of `restriction` has a value for `role` that is a `filler`, named or not."""

    restriction: Node
    role: Role
    filler: Node
    proviso: Proviso


class Hierarchy(Generic[_Item]):
    def __init__(self) -> None:
        self.children: dict[_Item, list[tuple[_Item, Proviso]]] = defaultdict(list)
        self._below: dict[_Item, dict[_Item, list[Proviso]]] = {}

    def add(self, child: _Item, parent: _Item, proviso: Proviso) -> None:
        if child != parent:
            self.children[parent].append((child, proviso))

    def below(self, top: _Item) -> dict[_Item, list[Proviso]]:
        """`top` and all under it, each with the least provisos on which it is."""
        if top not in self._below:
            budget = Budget(MOST_REWRITING_STEPS, TOO_LONG)
            found, queue = {top: [CERTAIN]}, deque([(top, CERTAIN)])
            while queue:
                parent, so_far = queue.popleft()
                for child, proviso in self.children.get(parent, ()):
                    known, needed = found.setdefault(child, []), so_far | proviso
                    if needed:
                        budget.spend(1 + len(known))
                    if not any(each <= needed for each in known):
                        known[:] = [*[each for each in known if not needed <= each], needed]
                        queue.append((child, needed))
            self._below[top] = found
        return self._below[top]


class TBox:
    """A restriction is a class like any other here, and so is an intersection or a union."""

    def __init__(self, statements: Statements) -> None:
        self._statements = statements
        self.concepts: Hierarchy[Concept] = Hierarchy()
        self.roles: Hierarchy[Role] = Hierarchy()
        self.generators: list[Generator] = []
        self._read_properties()
        self._read_classes()
        self._read_restrictions()

    def _read(self, predicate: Node) -> list[tuple[Node, Node, Proviso]]:
        return [
            (s, o, CERTAIN if certain else frozenset([(s, predicate, o)]))
            for s, o, certain in self._statements(predicate)
        ]

    def _by_subject(self, predicate: Node) -> dict[Node, list[tuple[Node, Proviso]]]:
        objects = defaultdict(list)
        for s, o, proviso in self._read(predicate):
            objects[s].append((o, proviso))
        return objects

    def _include(self, child: Role, parent: Role, proviso: Proviso) -> None:
        for lower, upper in (child, parent), (child.inverse, parent.inverse):
            self.roles.add(lower, upper, proviso)
            self.concepts.add(lower, upper, proviso)

    def _read_properties(self) -> None:
        for s, o, proviso in self._read(RDFS.subPropertyOf):
            self._include(Role(s), Role(o), proviso)
        for predicate, inverted in (OWL.equivalentProperty, False), (OWL.inverseOf, True):
            for s, o, proviso in self._read(predicate):
                self._include(Role(s), Role(o, inverted), proviso)
                self._include(Role(o, inverted), Role(s), proviso)
        for s, o, proviso in self._read(RDF.type):
            if o == OWL.SymmetricProperty:
                self._include(Role(s), Role(s, True), proviso)
        for predicate, inverted in (RDFS.domain, False), (RDFS.range, True):
            for s, o, proviso in self._read(predicate):
                self.concepts.add(Role(s, inverted), o, proviso)

    def _read_classes(self) -> None:
        for s, o, proviso in self._read(RDFS.subClassOf):
            self.concepts.add(s, o, proviso)
        for s, o, proviso in self._read(OWL.equivalentClass):
            self.concepts.add(s, o, proviso)
            self.concepts.add(o, s, proviso)
        lists = [
            (kind, *row) for kind in (OWL.intersectionOf, OWL.unionOf) for row in self._read(kind)
        ]
        firsts, rests = (self._by_subject(each) if lists else {} for each in (RDF.first, RDF.rest))
        for kind, whole, cell, proviso in lists:
            members: dict[Node, tuple[Node, Proviso]] = {}
            while cell not in members and cell in firsts and cell in rests:
                members[cell], (cell, linked) = firsts[cell][0], rests[cell][0]
                proviso |= linked
            proviso = proviso.union(*[own for _, own in members.values()])
            for member, _ in members.values() if cell == RDF.nil else ():
                child, parent = (whole, member) if kind == OWL.intersectionOf else (member, whole)
                self.concepts.add(child, parent, proviso)

    def _read_restrictions(self) -> None:
        demands = self._read(OWL.someValuesFrom)
        # The restrictions that one value of the right class satisfies.
        met_by_one = {restriction for restriction, _, _ in demands}
        fillers = self._by_subject(OWL.onClass)
        for predicate in AT_LEAST:
            for restriction, number, proviso in self._read(predicate):
                if isinstance(number, Literal) and number.isdecimal() and int(number) > 0:
                    for filler, own in fillers.get(restriction, [(OWL.Thing, CERTAIN)]):
                        demands.append((restriction, filler, proviso | own))
                    if predicate == OWL.minCardinality and int(number) == 1:
                        met_by_one.add(restriction)
        properties = self._by_subject(OWL.onProperty)
        for restriction, filler, proviso in demands:
            for name, own in properties.get(restriction, ()):
                generator = Generator(restriction, Role(name), filler, proviso | own)
                self.generators.append(generator)
                self.concepts.add(restriction, generator.role, generator.proviso)
                if filler in ANYTHING and restriction in met_by_one:
                    self.concepts.add(generator.role, restriction, generator.proviso)
