import random
from collections import Counter

import pytest
from rdflib import XSD, Literal, Variable
from rdflib.plugins.sparql import prepareQuery

from rdflib_rdfkb import RDFKB
from rdflib_rdfkb.sparql import calls, paths, triples
from tests.sparql import random_queries, w3c
from tests.sparql.support import bag, pair
from tests.support import EX


@pytest.mark.parametrize("seed", range(12))
def test_random_queries(seed, monkeypatch):
    if seed % 2:
        # Small data then takes the paths that large data does.
        for module in calls, paths, triples:
            monkeypatch.setattr(module, "_FEW", 0)
    generator = random.Random(seed)
    ours, memory = pair(random_queries.triples(generator, 70))
    queries = random_queries.Queries(generator)
    for _ in range(12):
        text, ordered = queries.query()
        query = prepareQuery(text, {"ex": EX})
        found, expected = ours.query(text), memory.query(query)
        if found.type == "ASK":
            assert found.askAnswer == expected.askAnswer, text
        elif ordered:
            assert list(found) == list(expected), text
        else:
            rows = bag(found)
            assert rows == bag(expected), text
            if "GROUP" not in text and "SUM" not in text:
                first = bag(ours.query(f"{text} LIMIT 2"))
                assert first.total() == min(2, rows.total()), text
                assert first <= rows, text


VALUES = [
    *random_queries.OTHERS,
    *random_queries.NUMBERS[-6:],
    Literal(10**20),
    Literal("2.5", datatype=XSD.float),
    Literal("ab@en"),
    Literal('a"^^<b>'),
]
ONE = [
    *[f"{name}(?x)" for name in ("STR", "LANG", "DATATYPE", "STRLEN", "LCASE", "UCASE", "!", "-")],
    *[f"{name}(?x)" for name in ("isIRI", "isLiteral", "isNumeric", "ABS", "MD5", "xsd:integer")],
    "SUBSTR(?x, 2)",
    "SUBSTR(?x, 1, 1)",
    "REPLACE(?x, '(a)', '[$1]')",
    "REGEX(?x, '^b', 'i')",
    "IF(?x, 1, 2)",
    "COALESCE(?x + 1, ?x)",
    "?x IN (1, 'a', ex:n0)",
    "?x NOT IN ()",
    "LANGMATCHES(LANG(?x), 'en')",
    "STRLEN(STR(?x)) / 2 > 1",
    "CONTAINS(UCASE(STR(?x)), 'A')",
]
TWO = [
    *[f"?x {symbol} ?y" for symbol in ("=", "!=", "<", ">=", "+", "-", "*", "/")],
    *[f"{name}(?x, ?y)" for name in ("CONTAINS", "STRSTARTS", "STRBEFORE", "STRAFTER", "CONCAT")],
    "sameTerm(?x, ?y)",
]


@pytest.mark.parametrize("expression", ONE + TWO)
def test_expressions_have_the_value_that_rdflib_gives(expression):
    ours, _ = pair([(EX.s, EX.p, value) for value in VALUES])
    where = "ex:s ex:p ?x, ?y" if expression in TWO else "ex:s ex:p ?x BIND (0 AS ?y)"
    found = {
        (x, y): z for x, y, z in ours.query(f"SELECT ?x ?y ({expression} AS ?z) {{ {where} }}")
    }
    passing = set(map(tuple, ours.query(f"SELECT ?x ?y {{ {where} FILTER ({expression}) }}")))
    assert passing == {
        (x, y)
        for x, y in ours.query(f"SELECT ?x ?y {{ {where} BIND ({expression} AS ?z) FILTER (?z) }}")
    }
    query = prepareQuery(f"SELECT ({expression} AS ?z) {{}}", {"ex": EX})
    evaluate = query.algebra.p.p.expr
    compared = 0
    for (x, y), value in found.items():
        try:
            expected = evaluate.eval({Variable("x"): x, Variable("y"): y})
        except (TypeError, AttributeError, ValueError):
            continue  # rdflib lets some errors out, and has no value to compare with
        compared += 1
        assert value == (None if isinstance(expected, Exception) else expected), (x, y)
    assert compared > len(found) / 2


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    return list(w3c.cases(tmp_path_factory.mktemp("w3c")))


def test_the_w3c_suite(suite):
    failed = [
        case
        for case in suite
        if case.kind != "entailment" and not w3c.passes(case, RDFKB(profile="none"))
    ]
    assert [case.name for case in failed if w3c.passes(case, "Memory")] == []
    assert Counter(case.kind for case in failed) <= Counter(query=14)


def test_the_w3c_entailment_suite(suite):
    passed = Counter(
        profile
        for case in suite
        if case.kind == "entailment"
        for profile in w3c.profiles_for(case)
        if w3c.passes(case, RDFKB(profile=profile, tautologies=True))
    )
    assert passed >= Counter({"rdfs": 36, "owl2-rl": 28})
