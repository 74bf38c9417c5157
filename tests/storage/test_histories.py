"""Any history of edits, commits, rollbacks and reopenings equals its final assertions afresh."""

import copy
import os
import random

import pytest
from rdflib import Dataset, Graph

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.storage import file, tokens, writer
from tests import random_owl
from tests.storage.support import opened, opened_dataset, weights
from tests.support import EX

SEEDS = range(int(os.environ.get("RDFKB_SEEDS", "4")))


@pytest.fixture(params=["rows", "columns", "snapshots"], autouse=True)
def encoding(request, monkeypatch):
    if request.param == "columns":
        monkeypatch.setattr(writer, "FEW", 1)
        monkeypatch.setattr(tokens, "_FEW_TOKENS", 1)
    if request.param == "snapshots":
        monkeypatch.setattr(file, "_SLACK", 20_000)


def afresh(asserted):
    graph = Graph(store="RDFKB")
    KnowledgeBase(graph).add_many((*triple, weight) for triple, weight in asserted.items())
    return weights(graph)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_graph(path, seed):
    rng = random.Random(seed)
    graph, asserted, committed = opened(path), {}, {}
    pool = random_owl.ontology(rng, 24)
    for step in range(24):
        for triple in rng.sample(pool, rng.choice([1, 1, 3, 8]) if step else len(pool) * 3 // 4):
            if triple in asserted and rng.random() < 0.6:
                del asserted[triple]
                graph.remove(triple)
            else:
                asserted[triple] = rng.choice([1.0, 1.0, 0.5, rng.random()])
                KnowledgeBase(graph).add(triple, asserted[triple])
        if rng.random() < 0.3:
            len(graph)
        action = rng.choice(
            ["commit", "rollback", "reopen", "reopen", "go on"] if step else ["commit"]
        )
        if action == "rollback":
            graph.rollback()
            asserted = dict(committed)
        elif action != "go on":
            graph.commit()
            committed = dict(asserted)
        if action == "reopen":
            graph.close()
            graph = opened(path)
            assert weights(graph) == pytest.approx(afresh(asserted))
    assert weights(copy.deepcopy(graph)) == weights(graph) == pytest.approx(afresh(asserted))
    assert weights(opened(path, read_only=True)) == pytest.approx(afresh(committed))


@pytest.mark.parametrize("seed", SEEDS)
def test_graphs_users_and_trust(path, seed):
    rng = random.Random(seed)
    dataset, twin = opened_dataset(path), Dataset(store="RDFKB", default_union=True)
    twin.commit()
    names, users = [EX[f"g{i}"] for i in range(rng.choice([2, 5]))], [None, "ann", 3]
    pool = random_owl.ontology(rng, 16)

    def state(dataset):
        kb = KnowledgeBase(dataset)
        graphs = {g.identifier: weights(g) for g in dataset.graphs() if g.identifier in names}
        shown = {(name, t): w for name, each in graphs.items() for t, w in each.items()}
        return (
            shown
            | weights(dataset)
            | dict.fromkeys(graphs, 0)
            | {**kb.graph_trust, **kb.user_trust}
        )

    for step in range(90):
        triple, name, user = rng.choice(pool), rng.choice(names), rng.choice(users)
        action, factor = rng.random() if step > 30 else 0, rng.choice([0.3, 0.8, 1.0])
        for each in dataset, twin:
            if action < 0.4:
                KnowledgeBase(each.graph(name)).add(triple, factor, user=user)
            elif action < 0.55:
                each.remove((triple[0], triple[1], None))
            elif action < 0.6:
                each.remove_graph(name)
            elif action < 0.65:
                KnowledgeBase(each).graph_trust[name] = factor
            elif action < 0.7:
                KnowledgeBase(each).user_trust[user] = factor - 0.3
            elif action < 0.8:
                each.rollback()
            else:
                each.commit()
        if action > 0.88:
            dataset.close()
            dataset = opened_dataset(path)
            assert state(dataset) == pytest.approx(state(twin))
    assert state(dataset) == pytest.approx(state(twin))
