"""A commit writes about as much as changed, and the file stays in proportion to its contents."""

import cProfile
import pstats
import random
from functools import partial

import pytest
from rdflib import RDF, Literal

from rdflib_rdfkb import KnowledgeBase
from tests.storage.support import AXIOM, FACT, INFERRED, opened, opened_dataset, saved
from tests.support import EX

CATS = [(EX[f"cat{n}"], RDF.type, EX.Cat) for n in range(20_000)]


def test_one_edit_writes_little_however_large_the_store(path, written):
    graph = opened(path)
    graph += [AXIOM, *CATS]
    graph.commit()
    for reopen in False, True:
        if reopen:
            graph.close()
            graph = opened(path)
        for edit in graph.add, graph.remove, partial(KnowledgeBase(graph).add, probability=0.5):
            written.clear()
            edit(FACT)
            graph.commit()
            assert 0 < sum(written) < 600
    written.clear()
    graph.commit()
    assert not written
    assert INFERRED in opened(path, read_only=True)


def test_a_commit_does_no_work_for_graphs_that_did_not_change(path):
    def calls(path, count):
        dataset = opened_dataset(path)
        dataset.addN((*cat, cat[0]) for cat in [AXIOM, *CATS[:count]])
        for graph in dataset.graphs():
            graph.add(AXIOM)
            assert len(graph)
        dataset.commit().add((*CATS[-1], EX.cat0)).commit().add((*FACT, EX.cat1))
        with cProfile.Profile() as profile:
            dataset.commit()
        assert INFERRED in opened_dataset(path, read_only=True).graph(EX.cat1)
        return pstats.Stats(profile).total_calls

    assert calls(path, 300) < 1.2 * calls(path.with_name("few"), 30)


@pytest.mark.parametrize("reopen", [False, True])
def test_churn_of_triples_and_terms_does_not_grow_the_file(path, reopen):
    rng, graph, sizes = random.Random(0), opened(path), []
    for _ in range(60):
        text = Literal(rng.randbytes(30_000).hex())
        graph.set((EX.s, EX.p, text))
        graph.commit()
        if reopen:
            graph.close()
            graph = opened(path)
        sizes.append(path.stat().st_size)
    assert max(sizes) < 450_000
    assert list(opened(path, read_only=True).objects()) == [text]


def test_the_file_shrinks_with_its_contents(path):
    saved(path, [AXIOM, *CATS])
    graph = opened(path)
    graph.remove((None, RDF.type, None))
    graph.close()
    saved(small := path.with_name("small"), [AXIOM])
    assert path.stat().st_size <= small.stat().st_size + 4096


def test_a_term_that_was_shed_can_come_back(path):
    graph = opened(path)
    graph += CATS[:3000]
    graph.commit()
    graph.remove((None, None, None))
    graph += CATS[100:150]
    graph.commit()
    graph += [AXIOM, *CATS[:200]]
    graph.close()
    assert set(opened(path)) == set(graph)
    assert len(graph) == 401
