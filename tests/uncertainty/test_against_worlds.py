"""Random ontologies, data and queries, against enumerating all worlds."""

import random

import numpy as np
import pytest

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.uncertainty import safe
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
