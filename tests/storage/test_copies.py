"""Pickles and deep copies."""

import copy
import pickle

import pytest
from rdflib import FOAF, Dataset, Graph

from rdflib_rdfkb import RDFKB, KnowledgeBase
from tests.storage.support import AXIOM, FACT, INFERRED, opened, saved, weights
from tests.support import EX, PREFIXES


@pytest.fixture(params=["pickle", "deepcopy"])
def duplicate(request):
    return copy.deepcopy if request.param == "deepcopy" else lambda x: pickle.loads(pickle.dumps(x))


def lowest(candidates):
    return min(candidates)


def test_a_copy_has_all_state_and_a_life_of_its_own(duplicate, forbid_reasoning):
    graph = Graph(RDFKB(on_conflict=lowest, min_probability=0.1)).add(AXIOM)
    graph.bind("friend", FOAF)
    kb = KnowledgeBase(graph)
    kb.add(FACT, 0.8, user="ann")
    kb.add(FACT, 0.9, user="bob")
    kb.add((EX.a, EX.b, EX.c), 0.05)
    kb.user_trust["ann"] = 0.5
    expected = {AXIOM: 1.0, FACT: 0.4, INFERRED: 0.4}
    assert weights(graph) == expected
    forbid_reasoning()
    twin = duplicate(graph)
    assert weights(twin) == expected
    assert dict(twin.namespaces()) == dict(graph.namespaces())
    assert set(twin.remove(AXIOM)) == {FACT}
    assert weights(graph) == weights(twin.rollback()) == expected


def test_a_dataset_with_empty_graphs_and_formulas(duplicate):
    dataset = Dataset(store="RDFKB", default_union=True)
    dataset.addN([(*FACT, EX.a), (*AXIOM, EX.b)])
    dataset.graph(EX.empty)
    dataset.graph(EX.n3).parse(data=PREFIXES + ":x :says { :tom a :Cat } .", format="n3")
    twin = duplicate(dataset)
    assert set(twin.quads()) == set(dataset.quads())
    assert set(twin.graphs()) == set(dataset.graphs())
    assert INFERRED in twin
    formula = twin.graph(EX.n3).value(EX.x, EX.says)
    assert formula.store is twin.store
    assert set(formula) == {FACT}


@pytest.mark.parametrize("read_only", [False, True])
def test_a_copy_of_an_open_store_is_writable_and_has_no_file(path, duplicate, read_only):
    saved(path, [AXIOM])
    graph = opened(path, read_only=read_only)
    if not read_only:
        graph.add(FACT)
    twin = duplicate(graph)
    assert set(twin) == set(graph)
    twin.add((EX.a, EX.b, EX.c)).close()
    graph.close()
    assert set(opened(path)) == ({AXIOM} if read_only else {AXIOM, FACT, INFERRED})


def test_a_copy_can_be_saved(path, duplicate):
    twin = duplicate(Graph(RDFKB(profile="none")).add(FACT).add(AXIOM))
    twin.open(path, create=True)
    twin.close()
    assert set(opened(path)) == {FACT, AXIOM}


def test_an_empty_store(duplicate):
    assert set(duplicate(Graph(store="RDFKB")).add(FACT)) == {FACT}
