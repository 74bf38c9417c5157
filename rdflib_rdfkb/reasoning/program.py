"""A set of clauses: those of a profile, and any that the user adds."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.vocabulary import RESERVED, owl, rdf, rdfs
from rdflib_rdfkb.reasoning import list_rules, literal_rules, owl2rl
from rdflib_rdfkb.reasoning import rdfs as rdfs_rules
from rdflib_rdfkb.reasoning.clause import Clause, rule
from rdflib_rdfkb.reasoning.spaces import WANTED, note
from rdflib_rdfkb.reasoning.triggers import Triggers

PROFILES: dict[str, list[Clause]] = {
    "owl2-rl": [*list_rules.RULES, *owl2rl.RULES, *literal_rules.RULES],
    "rdfs": rdfs_rules.RULES,
    "none": [],
}

# Clauses that ask for the tautologies which a profile otherwise derives only on demand.
WANT_REFLEXIVE_SAME_AS = rule("eq-ref", [], [note(owl.sameAs, WANTED)])
WANT_RESOURCES = rule("rdfs4a", [], [note(rdfs.Resource, WANTED)])

_VOCABULARY = range(RESERVED)
_AXIOM_PREDICATES = {
    atom.p for clause in PROFILES["owl2-rl"] for atom in clause.body if not atom.space
} - {rdf.type, rdf.first, rdf.rest}


class Program:
    """Immutable. Clauses with an empty body and no conditions are its axioms."""

    def __init__(self, clauses: Iterable[Clause], known: Iterable[Triggers] = ()) -> None:
        self.clauses = tuple(clauses)
        reusable = {triggers.clause: triggers for triggers in known}
        # Composing clauses fire first, so that what others also derive does not become a link.
        self.triggers = [
            reusable.get(clause) or Triggers(clause)
            for clause in sorted(self.clauses, key=lambda clause: not clause.composes)
            if (clause.body or clause.conditions) and not clause.redundant
        ]
        self.tables = frozenset(table for each in self.triggers for table in each.tables)
        self.axioms = Index()
        for clause in self.clauses:
            if not clause.body and not clause.conditions:
                for s, p, o, space, _ in clause.head:
                    triple = int(s), int(p) + space, int(o)
                    self.axioms.put(*triple, max(clause.weight, self.axioms.get(*triple)))

    def plus(self, clauses: Iterable[Clause]) -> Program:
        """This program and `clauses`, with the tautologies that those can read."""
        added = list(clauses)
        read = {(atom.p, atom.o) for clause in added for atom in clause.body if not atom.space}
        if any(p == owl.sameAs for p, _ in read) and owl2rl.RULES[0] in self.clauses:
            added.append(WANT_REFLEXIVE_SAME_AS)
        if (rdf.type, rdfs.Resource) in read and rdfs_rules.RULES[0] in self.clauses:
            added.append(WANT_RESOURCES)
        return Program([*self.clauses, *added], self.triggers) if added else self


def may_hold_axioms(index: Index) -> bool:
    """False only if no OWL 2 RL rule can derive from `index` a triple that readers would see."""
    if not index.tables.keys().isdisjoint(_AXIOM_PREDICATES):
        return True
    types = index.table(rdf.type)
    return types is not None and types.may_have_object_in(_VOCABULARY)


@cache
def profile_program(profile: str, tautologies: bool) -> Program:
    wanted = {"owl2-rl": [WANT_REFLEXIVE_SAME_AS], "rdfs": [WANT_RESOURCES], "none": []}[profile]
    return Program([*PROFILES[profile], *(wanted if tautologies else [])])
