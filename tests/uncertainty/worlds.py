"""The oracle: all possible worlds at once, as the bits of an integer, under naive rules."""

import math
from collections import defaultdict

from rdflib import OWL, RDF, RDFS, BNode, Graph, Variable

from rdflib_rdfkb import KnowledgeBase
from tests.support import EX

A, SCO, SPO, SAME = RDF.type, RDFS.subClassOf, RDFS.subPropertyOf, OWL.sameAs
X, Y, Z, C, D, P, Q, R = map(Variable, "xyzcdpqr")
INDIVIDUALS = [EX.a, EX.b, EX.c, EX.d]
CLASSES = [EX.A, EX.B, EX.C]
PROPERTIES = [EX.p, EX.q, EX.r]

DL_LITE = [
    ([(C, SCO, D), (X, A, C)], (X, A, D)),
    ([(C, OWL.equivalentClass, D)], (C, SCO, D)),
    ([(C, OWL.equivalentClass, D)], (D, SCO, C)),
    ([(P, SPO, Q), (X, P, Y)], (X, Q, Y)),
    ([(P, OWL.inverseOf, Q), (X, P, Y)], (Y, Q, X)),
    ([(P, OWL.inverseOf, Q), (X, Q, Y)], (Y, P, X)),
    ([(P, A, OWL.SymmetricProperty), (X, P, Y)], (Y, P, X)),
    ([(P, RDFS.domain, C), (X, P, Y)], (X, A, C)),
    ([(P, RDFS.range, C), (X, P, Y)], (Y, A, C)),
    ([(R, OWL.someValuesFrom, OWL.Thing), (R, OWL.onProperty, P), (X, P, Y)], (X, A, R)),
]
_PAIR = [(Z, RDF.first, P), (Z, RDF.rest, R), (R, RDF.first, Q), (R, RDF.rest, RDF.nil)]
RL = [
    *DL_LITE,
    ([(P, A, OWL.TransitiveProperty), (X, P, Y), (Y, P, Z)], (X, P, Z)),
    ([(R, OWL.someValuesFrom, C), (R, OWL.onProperty, P), (X, P, Y), (Y, A, C)], (X, A, R)),
    ([(C, OWL.intersectionOf, Z), *_PAIR, (X, A, P), (X, A, Q)], (X, A, C)),
    *[([(C, OWL.intersectionOf, Z), *_PAIR, (X, A, C)], (X, A, each)) for each in (P, Q)],
    ([(C, OWL.propertyChainAxiom, Z), *_PAIR, (X, P, Y), (Y, Q, D)], (X, C, D)),
    ([(X, SAME, Y)], (Y, SAME, X)),
    ([(X, SAME, Y), (X, P, Z)], (Y, P, Z)),
    ([(X, SAME, Y), (Z, P, X)], (Z, P, Y)),
    # What RL concludes of restrictions, although it makes no unnamed individuals.
    ([(C, SCO, D), (D, SCO, Z)], (C, SCO, Z)),
    ([(P, SPO, Q), (Q, SPO, R)], (P, SPO, R)),
    (
        [
            *[(C, OWL.someValuesFrom, X), (C, OWL.onProperty, P), (X, SCO, Y)],
            *[(D, OWL.someValuesFrom, Y), (D, OWL.onProperty, P)],
        ],
        (C, SCO, D),
    ),
]


class Worlds:
    """`holds` has, for each triple, the worlds in which it is true."""

    def __init__(self, rows):
        doubtful = [row for row in rows if row[3] < 1]
        numbers = range(1 << len(doubtful))
        self._weights = [
            math.prod(row[3] if n >> bit & 1 else 1 - row[3] for bit, row in enumerate(doubtful))
            for n in numbers
        ]
        self._all = (1 << len(numbers)) - 1
        self.holds = defaultdict(dict)
        for bit, row in enumerate(doubtful):
            self.add(row[:3], sum(1 << n for n in numbers if n >> bit & 1))
        for row in rows:
            self.add(row[:3], self._all if row[3] == 1 else 0)

    def add(self, triple, worlds):
        s, p, o = triple
        before = self.holds[p].get((s, o), 0)
        self.holds[p][s, o] = before | worlds
        return before | worlds != before

    def match(self, patterns):
        found = [({}, self._all)]
        for pattern in patterns:
            found = [more for each in found for more in self._extended(pattern, *each)]
        return found

    def _extended(self, pattern, bound, worlds):
        s, p, o = (bound.get(term, term) for term in pattern)
        for predicate in list(self.holds) if type(p) is Variable else [p]:
            for (subject, obj), own in self.holds[predicate].items():
                fits = (type(s) is Variable or s == subject) and (type(o) is Variable or o == obj)
                if own & worlds and fits and (s != o or subject == obj):
                    yield {**bound, s: subject, p: predicate, o: obj}, own & worlds

    def close(self, rules):
        while any(
            [  # noqa: C419
                self.add([bound.get(term, term) for term in head], worlds)
                for body, head in rules
                for bound, worlds in self.match(body)
            ]
        ):
            pass
        return self

    def chase(self, depth):
        """Give each member of a restriction an unnamed value, to a depth."""
        values = {}
        for _ in range(depth):
            demands = [(R, OWL.someValuesFrom, C), (R, OWL.onProperty, P), (X, A, R)]
            for bound, worlds in self.close(DL_LITE).match(demands):
                value = values.setdefault((bound[X], bound[R]), BNode())
                self.add((bound[X], bound[P], value), worlds)
                self.add((value, A, bound[C]), worlds)
        return self.close(DL_LITE)

    def answers(self, head, union):
        found = defaultdict(int)
        for patterns in union:
            for bound, worlds in self.match(patterns):
                found[tuple(bound.get(each) for each in head)] |= worlds
        return {
            answer: sum(weight for n, weight in enumerate(self._weights) if worlds >> n & 1)
            for answer, worlds in found.items()
            if not any(isinstance(term, BNode) for term in answer)
        }


def random_axiom(rng, kinds):
    c, d = rng.sample(CLASSES, 2)
    p, q, r = rng.sample(PROPERTIES, 3)
    node, cell, inverse = BNode(), BNode(), BNode()

    def pair(one, other):
        firsts = [(node, RDF.first, one), (cell, RDF.first, other)]
        return [*firsts, (node, RDF.rest, cell), (cell, RDF.rest, RDF.nil)]

    def some(role, filler):
        return [(node, OWL.onProperty, role), (node, OWL.someValuesFrom, filler)]

    return {
        "subclass": [(c, SCO, d)],
        "equivalent": [(c, OWL.equivalentClass, d)],
        "subproperty": [(p, SPO, q)],
        "inverse": [(p, OWL.inverseOf, q)],
        "symmetric": [(p, A, OWL.SymmetricProperty)],
        "domain": [(p, RDFS.domain, c)],
        "range": [(p, RDFS.range, c)],
        "any value": [(node, SCO, c), *some(p, OWL.Thing)],
        "has a value": [(c, SCO, node), *some(p, rng.choice([OWL.Thing, *CLASSES]))],
        "is a value": [(c, SCO, node), *some(inverse, d), (inverse, OWL.inverseOf, p)],
        "some value": [(node, SCO, c), *some(p, d)],
        "transitive": [(p, A, OWL.TransitiveProperty)],
        "intersection": [(c, OWL.intersectionOf, node), *pair(*(x for x in CLASSES if x != c))],
        "chain": [(p, OWL.propertyChainAxiom, node), *pair(q, rng.choice([p, r]))],
        "same": [(EX.a, SAME, rng.choice(INDIVIDUALS[1:]))],
    }[rng.choice(kinds)]


HIERARCHIES = ["subclass", "equivalent", "subproperty", "inverse", "symmetric", "domain", "range"]
RL_KINDS = [*HIERARCHIES, "some value", "transitive", "transitive", "intersection", "chain", "same"]
DL_LITE_KINDS = [*HIERARCHIES, "any value", "has a value", "has a value", "is a value"]


def random_ontology(rng, kinds, size, doubtful):
    triples = list(dict.fromkeys(t for _ in range(size) for t in random_axiom(rng, kinds)))
    unsure = rng.sample(triples, min(doubtful, len(triples)))
    return [(*each, rng.uniform(0.1, 0.9) if each in unsure else 1.0) for each in triples]


def random_facts(rng, size):
    """Two of them are certain, and some state the same triple."""
    rows = []
    for number in range(size):
        s, o = rng.choices(INDIVIDUALS, k=2)
        rest = (A, rng.choice(CLASSES)) if rng.random() < 0.35 else (rng.choice(PROPERTIES), o)
        rows.append((s, *rest, 1.0 if number < 2 else rng.uniform(0.05, 0.95)))
    return rows


def random_query(rng):
    """The selected variables, the union of lists of patterns, and the text."""

    def pattern(terms):
        if rng.random() < 0.35:
            return rng.choice(terms), A, rng.choice(CLASSES)
        return rng.choice(terms), rng.choice(PROPERTIES), rng.choice(terms)

    terms = [X, X, X, Y, Y, Y, Z, Z, EX.a]
    union = [
        [pattern(terms) for _ in range(rng.randint(1, 3))] for _ in range(rng.choice([1, 1, 2]))
    ]
    head = rng.choice([[X], [X], [X], [X, Y], [R]])
    groups = [" . ".join(" ".join(t.n3() for t in each) for each in part) for part in union]
    body = " UNION ".join(f"{{ {group} }}" for group in groups)
    return head, union, f"SELECT {' '.join(each.n3() for each in head)} {{ {body} }}"


def loaded(rows, store="RDFKB"):
    """Each row is an assertion of its own, even where a triple is repeated."""
    graph = Graph(store=store)
    graph.bind("", EX)
    kb, seen = KnowledgeBase(graph), defaultdict(int)
    for *triple, probability in rows:
        seen[tuple(triple)] += 1
        kb.add(tuple(triple), probability, user=f"user {seen[tuple(triple)]}")
    return graph


def ranked(result):
    return {tuple(row[:-1]): float(row[-1]) for row in result}
