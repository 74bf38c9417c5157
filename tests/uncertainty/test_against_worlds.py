"""Random ontologies, data and queries, against enumerating all worlds."""

import itertools
import random

import numpy as np
import pytest
from rdflib import OWL

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.uncertainty import budget, safe
from tests.support import EX
from tests.uncertainty import worlds
from tests.uncertainty.worlds import Worlds, loaded, random_facts, random_ontology, ranked


@pytest.fixture(params=["safe evaluation first", "compilation alone"])
def method(request, monkeypatch):
    if request.param == "compilation alone":
        monkeypatch.setattr(safe, "evaluate", lambda circuit, gates: np.full(len(gates), np.nan))


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("seed", range(30))
def test_exact_answers_under_owl_rl(seed):
    rng = random.Random(seed)
    rows = random_ontology(rng, worlds.RL_KINDS, seed % 6, doubtful=seed % 4) + random_facts(rng, 9)
    graph, truth = loaded(rows), Worlds(rows).close(worlds.RL)
    for _ in range(6):
        head, union, text = worlds.random_query(rng)
        found = ranked(graph.query(text, rank="exact"))
        assert found == pytest.approx(truth.answers(head, union), abs=1e-12), text
    kb = KnowledgeBase(graph)
    for (x, c), expected in truth.answers(
        [worlds.X, worlds.C], [[(worlds.X, worlds.A, worlds.C)]]
    ).items():
        assert kb.probability((x, worlds.A, c), exact=True) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_existential_answers_against_a_chase(seed):
    rng = random.Random(seed)
    rows = random_ontology(rng, worlds.DL_LITE_KINDS, 2 + seed % 4, doubtful=seed % 3)
    rows += random_facts(rng, 6)
    graph, truth = loaded(rows), Worlds(rows).chase(4)
    for _ in range(6):
        head, union, text = worlds.random_query(rng)
        expected = truth.answers(head, union)
        found = ranked(graph.query(text, rank="exact", existential=True))
        assert found == pytest.approx(expected, abs=1e-12), text
        plain = graph.query(text, existential=True).bindings
        assert {tuple(map(row.get, head)) for row in plain} == set(expected), text


@pytest.mark.parametrize("seed", range(15))
def test_recursion_over_graphs_with_cycles(seed, monkeypatch):
    monkeypatch.setattr(budget, "STEPS_PER_ANSWER", 0)  # so that answers share their fixpoint
    rng = random.Random(seed)
    link, axioms = [
        (EX.p, []),
        (EX.p, [(EX.p, worlds.A, OWL.SymmetricProperty, 0.7)]),
        (EX.p, [(EX.p, OWL.inverseOf, EX.q, 0.7), (EX.n0, EX.q, EX.n4, 0.4)]),
        (EX.q, [(EX.p, OWL.inverseOf, EX.q, 0.7), (EX.q, worlds.A, OWL.TransitiveProperty, 0.4)]),
        (OWL.sameAs, [(EX.n0, EX.p, EX.n1, 0.5)]),
    ][seed % 5]
    pairs = rng.sample(list(itertools.permutations(range(6), 2)), 9)
    rows = [(EX[f"n{a}"], link, EX[f"n{b}"], rng.choice([0.3, 0.6, 0.8, 1])) for a, b in pairs]
    rows += [*axioms, (EX.p, worlds.A, OWL.TransitiveProperty, rng.choice([0.9, 1]))]
    head = [worlds.X, worlds.Y]
    expected = Worlds(rows).close(worlds.RL).answers(head, [[(worlds.X, EX.p, worlds.Y)]])
    found = ranked(loaded(rows).query("SELECT ?x ?y { ?x :p ?y }", rank="exact"))
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("link", [EX.p, OWL.sameAs])
def test_a_ring_of_twenty_is_within_the_budget(link):
    nodes = [EX[f"n{number}"] for number in range(20)]
    rows = [(a, link, b, 0.9) for a, b in itertools.pairwise([*nodes, nodes[0]])]
    rows += [(EX.p, worlds.A, kind, 1) for kind in (OWL.TransitiveProperty, OWL.SymmetricProperty)]
    found = ranked(loaded(rows).query(f"SELECT ?x ?y {{ ?x {link.n3()} ?y }}", rank="exact"))
    for steps in range(1, 20):
        either_way = 0.9**steps + 0.9 ** (20 - steps) - 0.9**20
        assert found[nodes[0], nodes[steps]] == pytest.approx(either_way, abs=1e-12)
