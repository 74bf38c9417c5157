"""Small random ontologies, and brute force over all their worlds."""

from itertools import combinations, product

import highspy
import numpy as np
from rdflib import OWL, RDF, RDFS, BNode, Graph
from rdflib.collection import Collection

from tests.support import EX, PREFIXES


def turtle(text, store="default"):
    return Graph(store=store).parse(data=PREFIXES + text, format="turtle")


class RandomOntology:
    """`truth[cls]` says in which of the possible worlds something is in a class."""

    def __init__(self, rng, size, axioms):
        self.rng, self.graph = rng, Graph()
        self.classes = [EX[f"C{i}"] for i in range(size)]
        worlds = np.array(list(product([False, True], repeat=size)))
        self.truth = dict(zip(self.classes, worlds.T, strict=True))
        for cls in self.classes:
            self.graph.add((cls, RDF.type, OWL.Class))
        possible = np.ones(len(worlds), bool)
        for _ in range(axioms):
            left = self.expression(rng.random() < 0.15)
            right = self.expression(rng.random() < 0.4)
            a, b = self.truth[left], self.truth[right]
            kinds = [
                (RDFS.subClassOf, ~a | b),
                (OWL.equivalentClass, a == b),
                (OWL.disjointWith, ~(a & b)),
            ]
            [(predicate, holds)] = rng.choices(kinds, [6, 1, 2])
            if (possible & holds).any():
                self.graph.add((left, predicate, right))
                possible &= holds
        self.truth = {cls: truth[possible] for cls, truth in self.truth.items()}
        self.size = possible.sum()

    def expression(self, compound):
        if not compound:
            return self.rng.choice(self.classes)
        node = BNode()
        operator = self.rng.choice([OWL.complementOf, OWL.intersectionOf, OWL.unionOf])
        members = [self.expression(self.rng.random() < 0.15) for _ in range(self.rng.randint(2, 4))]
        truths = np.array([self.truth[member] for member in members])
        if operator == OWL.complementOf:
            self.graph.add((node, operator, members[0]))
            self.truth[node] = ~truths[0]
        else:
            self.graph.add((node, operator, Collection(self.graph, BNode(), members).uri))
            self.truth[node] = truths.all(0) if operator == OWL.intersectionOf else truths.any(0)
        return node

    def where(self, given, given_not=()):
        truths = [*(self.truth[c] for c in given), *(~self.truth[c] for c in given_not)]
        return np.all([np.ones(self.size, bool), *truths], axis=0)

    def least(self, objective, constraints, within):
        """Over the distributions on `within` that meet the constraints; None if there is none."""
        if not within.any():
            return None
        rows = [(np.ones(self.size), 1.0)]
        for c in constraints:
            lower, upper = c.p if isinstance(c.p, tuple) else (c.p, c.p)
            given = self.where(c.given, c.given_not)
            both = given & self.truth[c.cls]
            rows += [(both - float(lower) * given, 0.0), (float(upper) * given - both, 0.0)]
        program, columns = highspy.Highs(), np.arange(self.size, dtype=np.int32)
        program.setOptionValue("output_flag", False)
        program.addVars(self.size, np.zeros(self.size), within.astype(float))
        program.changeColsCost(self.size, columns, objective.astype(float))
        for row, bound in rows:
            program.addRow(bound, bound or np.inf, self.size, columns, row)
        program.run()
        optimal = program.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return program.getObjectiveValue() if optimal else None

    def satisfiable(self, constraints, within):
        return self.least(within, constraints, within) is not None

    def z_partition(self, constraints):
        levels, left = [], list(constraints)
        while left:
            level = [c for c in left if self.satisfiable(left, self.where(c.given, c.given_not))]
            if not level:
                return None
            levels.append(level)
            left = [c for c in left if c not in level]
        return levels

    def lexicographic(self, levels, strict, within, classes):
        """The bounds of each class, from every subset of the constraints."""
        generic = [c for level in levels for c in level]
        by_score = {}
        for size in range(len(generic) + 1):
            for kept in combinations(generic, size):
                score = [sum(c in kept for c in level) for level in reversed(levels)]
                by_score.setdefault(tuple(score), []).append([*kept, *strict])
        for _, sets in sorted(by_score.items(), reverse=True):
            if best := [kept for kept in sets if self.satisfiable(kept, within)]:
                return [
                    (
                        min(self.least(self.truth[cls], kept, within) for kept in best),
                        1 - min(self.least(~self.truth[cls], kept, within) for kept in best),
                    )
                    for cls in classes
                ]
        return None
