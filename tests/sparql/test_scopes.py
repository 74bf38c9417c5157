"""Patterns that reuse variables across scopes, where rdflib's engine departs from the standard.

The reference evaluates the algebra from the bottom up, as the standard defines it.
"""

import random
from collections import Counter

import pytest

from tests.sparql.support import pair
from tests.support import EX

NODES = [EX[name] for name in "abcd"]
VARIABLES = ["x", "y", "z", "w"]


def compatible(one, other):
    return all(other.get(name, value) == value for name, value in one.items())


def join(left, right):
    return [one | other for one in left for other in right if compatible(one, other)]


def pattern(generator, triples, depth):
    """The text of a random group, and its solutions."""
    a, b = generator.sample(VARIABLES, 2)
    node = generator.choice(NODES)
    if not depth:
        if generator.random() < 0.2:
            text = f"VALUES (?{a} ?{b}) {{ (<{node}> UNDEF) (ex:a <{node}>) }}"
            return f"{{ {text} }}", [{a: node}, {a: EX.a, b: node}]
        predicate = generator.choice([EX.p, EX.q])
        rows = [{a: s, b: o} for s, p, o in triples if p == predicate]
        return f"{{ ?{a} <{predicate}> ?{b} }}", rows
    one, left = pattern(generator, triples, depth - 1)
    other, right = pattern(generator, triples, generator.randrange(depth))

    def differ(row):
        return a in row and b in row and row[a] != row[b]

    match generator.randrange(8):
        case 0:
            return f"{{ {one} UNION {other} }}", left + right
        case 1:
            rows = [
                each for row in left for each in list(filter(differ, join([row], right))) or [row]
            ]
            return f"{{ {one} OPTIONAL {{ {other} FILTER (?{a} != ?{b}) }} }}", rows
        case 2:
            rows = [
                row
                for row in left
                if not any(row.keys() & each.keys() and compatible(row, each) for each in right)
            ]
            return f"{{ {one} MINUS {other} }}", rows
        case 3:
            rows = [row for row in left if a not in row or row.get(b) == node]
            return f"{{ {one} FILTER (!BOUND(?{a}) || ?{b} = <{node}>) }}", rows
        case 4:
            rows = [{name: row[name] for name in (a, b) if name in row} for row in left]
            return f"{{ SELECT ?{a} ?{b} {one} }}", rows
        case 5:
            rows = [{b: row[a]} if a in row else {} for row in left]
            return f"{{ {{ SELECT ?{a} {one} }} BIND (?{a} AS ?{b}) }}", [
                row | ({a: row[b]} if row else {}) for row in rows
            ]
    return f"{{ {one} {other} }}", join(left, right)


@pytest.mark.parametrize("seed", range(4))
def test_random_nesting(seed):
    generator = random.Random(seed)
    choose = generator.choice
    triples = sorted({(choose(NODES), choose([EX.p, EX.q]), choose(NODES)) for _ in range(10)})
    graph = pair(triples)[0]
    for _ in range(30):
        text, rows = pattern(generator, triples, 3)
        found = graph.query(f"SELECT ?x ?y ?z ?w {text}").bindings
        assert Counter(tuple(map(row.get, VARIABLES)) for row in found) == Counter(
            tuple(map(row.get, VARIABLES)) for row in rows
        ), text
