import csv
import random
from itertools import product
from math import prod

import pytest
from rdflib import RDF, XSD, Graph, Literal

from rdflib_rdfkb import RDFKB, KnowledgeBase
from rdflib_rdfkb.errors import ArgumentError
from tests.sparql.support import graph_of, short
from tests.support import EX, public_data

PERSONS = "SELECT ?x { ?x a ex:Person }"


def uncertain(**options):
    graph = graph_of(":Student rdfs:subClassOf :Person . :dee a :Person .", **options)
    KnowledgeBase(graph).add_many(
        [
            (EX.ann, RDF.type, EX.Student, 0.8),
            (EX.bob, RDF.type, EX.Person, 0.5),
            (EX.cy, RDF.type, EX.Student, 0.1),
            (EX.ann, EX.knows, EX.bob, 0.5),
            (EX.ann, EX.knows, EX.cy, 0.25),
            (EX.bob, EX.knows, EX.cy, 0.75),
            (EX.cy, EX.knows, EX.ann, 0.5),
        ]
    )
    return graph


def test_min_probability_is_inclusive_and_overrides_the_stores():
    graph = uncertain(min_probability=0.75)
    assert sorted(short(graph.query(PERSONS))) == ["ann", "dee"]
    assert sorted(short(graph.query(PERSONS, min_probability=0.5))) == ["ann", "bob", "dee"]
    assert len(graph.query(PERSONS, min_probability=0)) == 4
    assert short(graph.query("SELECT ?y { ex:ann ex:knows+ ?y }", min_probability=0.6)) == []


def test_the_probability_function():
    graph = uncertain()
    call = "kb:probability(?x, rdf:type, ex:Person)"
    text = f"SELECT ?x ?p {{ ?x a ex:Person BIND ({call} AS ?p) }} ORDER BY DESC({call})"
    assert short(graph.query(text)) == [("dee", 1), ("ann", 0.8), ("bob", 0.5), ("cy", 0.1)]
    assert short(graph.query(f"SELECT ?x {{ ?x a ex:Person FILTER ({call} <= 0.1) }}")) == ["cy"]
    assert short(graph.query(f"SELECT ?x {{ ?x a ex:Person FILTER (0.1 = {call}) }}")) == ["cy"]
    bound = f"SELECT ?x {{ ?x a ex:Person BIND ({call} AS ?p) FILTER (?p = 0.8) }}"
    assert short(graph.query(bound)) == ["ann"]
    assert short(graph.query(f"SELECT ({call} AS ?p) {{ VALUES ?x {{ ex:nobody }} }}")) == [0]
    assert list(graph.query(f"SELECT ({call} AS ?p) {{}}")) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PERSONS, [("dee", 1), ("ann", 0.8), ("bob", 0.5), ("cy", 0.1)]),
        (f"{PERSONS} LIMIT 2 OFFSET 1", [("ann", 0.8), ("bob", 0.5)]),
        (f"{PERSONS} ORDER BY ?probability LIMIT 1", [("cy", 0.1)]),
        ("SELECT ?probability ?x { ?x a ex:Student } ORDER BY ?x", [(0.8, "ann"), (0.1, "cy")]),
        (
            "SELECT ?y { ?x ex:knows ?y ; a ex:Person }",
            [("bob", 0.4), ("cy", 0.375), ("ann", 0.05)],
        ),
        ("SELECT ?x { ?x ex:knows ex:bob, ?y }", [("ann", 0.5)]),
        (
            "SELECT ?x { { ?x a ex:Student } UNION { ?x ex:knows ex:ann } }",
            [("ann", 0.8), ("cy", 0.5)],
        ),
        ("SELECT ?y { ex:ann ex:knows* ?y }", [("ann", 1), ("bob", 0.5), ("cy", 0.375)]),
        (
            "SELECT ?y { ex:bob ex:knows ex:cy . ex:ann ex:knows+ ?y }",
            [("bob", 0.375), ("cy", 0.375), ("ann", 0.1875)],
        ),
        ("SELECT ?x { ?x ex:knows+ ?x FILTER (?x = ex:bob) }", [("bob", 0.1875)]),
        (
            "SELECT ?x { ?x a ex:Student FILTER EXISTS { ?x ex:knows [] } }",
            [("ann", 0.4), ("cy", 0.05)],
        ),
        (
            "SELECT ?x { ?x a ex:Student { SELECT DISTINCT ?x { ?x ex:knows ex:cy } } }",
            [("ann", 0.2)],
        ),
        (
            "SELECT ?x ?y { ?x a ex:Student OPTIONAL { ?y ex:knows ?x FILTER (?y = ex:bob) } }",
            [("ann", None, 0.8), ("cy", "bob", pytest.approx(0.075))],
        ),
    ],
)
def test_rank_best(text, expected):
    assert short(uncertain().query(text, rank="best")) == expected


def test_min_probability_applies_to_ranked_answers():
    text = "SELECT ?y { ?x ex:knows ?y ; a ex:Person }"
    (row,) = uncertain().query(text, rank="best", min_probability=0.4)
    assert (row.y, row.probability.value, row.probability.datatype) == (EX.bob, 0.4, XSD.double)
    assert row.probability == Literal(0.4)
    assert row.probability.n3() == Literal(0.4).n3()


@pytest.mark.parametrize(
    ("rank", "text", "named"),
    [
        ("best", "ASK { ?s ?p ?o }", "ASK"),
        ("best", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "aggregate"),
        ("best", "SELECT ?s { ?s ?p ?o } GROUP BY ?s", "GROUP BY"),
        ("best", "SELECT * { { SELECT * { ?s ?p ?o } LIMIT 1 } }", "LIMIT"),
        ("best", "SELECT ?s { ?s ?p ?probability }", r"\?probability"),
        ("exact", "SELECT * { ?s ?p ?o OPTIONAL { ?o ?q ?r } }", "OPTIONAL"),
        ("exact", "SELECT * { ?s ?p ?o MINUS { ?o ?q ?r } }", "MINUS"),
        ("exact", "SELECT * { ?s ?p ?o FILTER NOT EXISTS { ?o ?q ?r } }", "NOT EXISTS"),
        ("exact", "SELECT * { ?s ?p ?o FILTER (!EXISTS { ?o ?q ?r }) }", "EXISTS"),
    ],
)
def test_an_operator_without_a_meaning_is_refused_by_name(rank, text, named):
    with pytest.raises(ArgumentError, match=named):
        uncertain().query(text, rank=rank)


@pytest.mark.parametrize("seed", range(4))
def test_rank_best_against_enumeration(seed):
    generator = random.Random(seed)
    nodes = [EX[f"n{number}"] for number in range(9)]
    weights = {
        pair: generator.random() for pair in product(nodes, nodes) if generator.random() < 0.6
    }
    graph = graph_of()
    KnowledgeBase(graph).add_many((s, EX.p, o, weight) for (s, o), weight in weights.items())
    expected = {}
    for a, b, c, d in product(nodes, repeat=4):
        found = prod(weights.get(link, 0) for link in {(a, b), (b, c), (c, d)})
        expected[a, d] = max(expected.get((a, d), 0), found)
    rows = list(graph.query("SELECT ?a ?d { ?a ex:p/ex:p/ex:p ?d }", rank="best"))
    assert {(a, d): p.value for a, d, p in rows} == pytest.approx(
        {answer: p for answer, p in expected.items() if p}
    )
    assert [p for *_, p in rows] == sorted([p for *_, p in rows], reverse=True)


def test_the_best_route_in_a_dense_graph():
    generator, graph = random.Random(1), graph_of()
    nodes = [EX[f"n{number}"] for number in range(25)]
    weights = {pair: generator.random() for pair in product(nodes, nodes)}
    KnowledgeBase(graph).add_many((s, EX.p, o, weight) for (s, o), weight in weights.items())
    for via, a, b in product(nodes, repeat=3):
        weights[a, b] = max(weights[a, b], weights[a, via] * weights[via, b])
    rows = graph.query("SELECT ?a ?b { ?a ex:p+ ?b }", rank="best")
    assert {(a, b): p.value for a, b, p in rows} == pytest.approx(weights)


def test_rank_best_on_nell():
    graph = Graph(store=RDFKB())
    graph.bind("concept", "http://ste-lod-crew.fr/nell/ontology/")
    for name in "ontology.ttl.gz", "facts.tsv.gz":
        KnowledgeBase(graph).load(public_data(f"nell/{name}"))
    result = graph.query(public_data("nell/queries/person.rq").read_text(), rank="best")
    expand = graph.namespace_manager.expand_curie
    with public_data("nell/queries/person.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    expected = {expand(row["answer"]): float(row["best"]) for row in rows}
    assert {answer: p.value for answer, p in result} == pytest.approx(expected, abs=1e-9)


def test_the_prefix_kb_needs_no_binding_and_yields_to_the_users():
    graph = Graph(store="RDFKB")
    KnowledgeBase(graph).add((EX.a, EX.p, EX.b), 0.25)
    assert short(graph.query("SELECT (kb:probability(?s, ?p, ?o) AS ?w) { ?s ?p ?o }")) == [0.25]
    graph.bind("kb", EX)
    assert short(graph.query("SELECT (kb:probability(?s, ?p, ?o) AS ?w) { ?s ?p ?o }")) == []
    assert graph.query("ASK { kb:a kb:p kb:b }")
