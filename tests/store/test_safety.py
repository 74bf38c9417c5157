"""Threads, edits during iteration, interrupts, runaway closures and broken lists."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from rdflib import OWL, RDF, RDFS, Graph

from rdflib_rdfkb import KnowledgeBase, RDFKBError, on_progress
from rdflib_rdfkb.reasoning.forecast import least_pairs
from tests import random_owl
from tests.support import EX, graph_of, triples_of


def closed(triples):
    graph = Graph(store="RDFKB")
    graph += triples
    return set(graph)


def test_readers_see_whole_writes_beside_writers():
    graph = graph_of(":p owl:inverseOf :q ; rdfs:domain :C .")

    def write(name):
        for i in range(150):
            graph.add((EX[f"{name}{i}"], EX.p, EX.hub))
            if i % 3 == 0:
                graph.remove((EX[f"{name}{i}"], None, None))

    def read(_):
        for _ in range(40):
            seen = set(graph)
            sources = {s for s, p, _ in seen if p == EX.p}
            assert sources == {o for _, p, o in seen if p == EX.q}
            assert all(row.x for row in graph.query("SELECT ?x { ?x a ex:C ; ex:p ?y }"))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            jobs = [pool.submit(work, name) for name in "abc" for work in (write, read)]
            for job in jobs:
                job.result()
    finally:
        sys.setswitchinterval(interval)
    assert len(graph) == 2 + 3 * 100 * 3


@pytest.mark.parametrize("count", [5, 500])
def test_an_iterator_keeps_the_triples_that_it_started_on(count):
    graph = graph_of(":A rdfs:subClassOf :B .")
    graph += [(EX[f"x{i}"], RDF.type, EX.A) for i in range(count)]
    seen = 0
    for subject in graph.subjects(RDF.type, EX.B):
        graph.remove((subject, RDF.type, EX.A))
        graph.add((EX[f"new{seen}"], RDF.type, EX.B))
        seen += (subject, RDF.type, EX.B) not in graph
    assert seen == count == len(list(graph.subjects(RDF.type, EX.B)))


def interrupted(work, line):
    """Whether Ctrl-C at the given line of our code, counted as they run, stopped `work`."""
    remaining = line

    def trace(frame, event, arg):
        nonlocal remaining
        if "rdflib_rdfkb" not in frame.f_code.co_filename:
            return None
        remaining -= event == "line"
        if event == "line" and remaining == 0:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("seed", range(6))
def test_the_read_after_an_interrupt_is_right(seed):
    rng = random.Random(seed)
    pool = random_owl.ontology(rng, 25) + [(EX[f"x{i}"], EX.p0, EX[f"y{i}"]) for i in range(200)]
    graph, asserted, stops = Graph(store="RDFKB"), set(), 0
    for _ in range(15):
        for triple in rng.sample(pool, rng.choice([2, 2, 200])):
            (graph.remove if triple in asserted else graph.add)(triple)
            asserted ^= {triple}
        stops += interrupted(graph.__len__, int(10 ** rng.uniform(0, 3.7)))
        assert set(graph) == closed(asserted)
        assert len(graph) == len(set(graph))
    assert stops > 5


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("count", [3, 200])
def test_an_interrupted_batch_is_all_or_nothing(count):
    rows = [(EX[f"x{i}"], RDF.type, EX.A, 0.5) for i in range(count)]
    rng = random.Random(count)
    for _ in range(40):
        graph = graph_of(":A rdfs:subClassOf :B . :x0 a :A .")
        before, kb = set(graph), KnowledgeBase(graph)
        interrupted(lambda: kb.add_many(rows), rng.randrange(60 * count + 300))  # noqa: B023
        assert set(graph) in (before, closed([*before, *(row[:3] for row in rows)]))


def test_a_runaway_closure_is_refused_by_rule_until_its_cause_goes():
    graph = graph_of(":p a owl:TransitiveProperty .", max_inferred=1000)
    graph += [(a, EX.p, b) for a, b in pairwise(EX[f"n{i}"] for i in range(5000))]
    for _ in range(2):
        with pytest.raises(RDFKBError, match=r"prp-trp.*max_inferred"):
            len(graph)
    assert len(KnowledgeBase(graph).view("asserted")) == 5000
    graph.remove((EX.p, RDF.type, OWL.TransitiveProperty))
    assert len(graph) == 4999


@pytest.mark.parametrize(
    ("predicate", "rule"),
    [(OWL.sameAs, "eq-trans"), (RDFS.subClassOf, "scm-sco"), (EX.p, "prp-trp")],
)
def test_a_hopeless_closure_is_refused_before_it_is_begun(predicate, rule):
    graph = graph_of(":p a owl:TransitiveProperty .")
    graph += [(a, predicate, b) for a, b in pairwise(EX[f"n{i}"] for i in range(21_000))]
    reached = [0]
    with on_progress(lambda _, n: reached.append(n)), pytest.raises(RDFKBError, match=rule):
        len(graph)
    assert max(reached) < 100_000


@pytest.mark.parametrize("seed", range(20))
def test_the_forecast_never_exceeds_the_closure(seed):
    rng = random.Random(seed)
    links = {tuple(rng.sample(range(25), 2)) for _ in range(rng.randint(1, 40))}
    keys = np.array([a << 32 | b for a, b in links])
    for symmetric in False, True:
        pairs = links | {(b, a) for a, b in links if symmetric}
        while more := {(a, d) for a, b in pairs for c, d in pairs if b == c} - pairs:
            pairs |= more
        size = sum(a != b for a, b in pairs)
        assert least_pairs(keys, True) == size if symmetric else least_pairs(keys, False) <= size


@pytest.mark.parametrize(
    "axiom", ["intersectionOf", "unionOf", "oneOf", "hasKey", "propertyChainAxiom"]
)
@pytest.mark.parametrize(
    "cells",
    [
        ":l rdf:first :A ; rdf:rest :m . :m rdf:first :B ; rdf:rest :l .",
        ":l rdf:first :A ; rdf:rest :l .",
        ":l rdf:first :A ; rdf:rest :m . :m rdf:first :B .",
        ":l rdf:first :A ; rdf:rest :m . :m rdf:rest rdf:nil .",
        ":l rdf:first :A ; rdf:rest 'nil' .",
        "",
    ],
)
def test_a_cyclic_or_broken_list_entails_nothing(axiom, cells):
    text = f""":C owl:{axiom} :l . {cells} :x a :A, :B ; :A :x ; :B :x . :y a :C ; :A :x ; :B :x .
        :d a owl:AllDisjointClasses ; owl:members :l ."""
    graph = graph_of(text)
    assert set(graph) == triples_of(text)
    assert KnowledgeBase(graph).violations() == []


def test_a_list_longer_than_the_stack():
    members = " ".join(f":C{i}" for i in range(1200))
    graph = graph_of(f":All owl:intersectionOf ({members}) . :x a {members.replace(' ', ', ')} .")
    assert (EX.x, RDF.type, EX.All) in graph
    assert (EX.All, RDFS.subClassOf, EX.C1199) in graph
    graph.remove((EX.x, RDF.type, EX.C600))
    assert (EX.x, RDF.type, EX.All) not in graph


def test_a_removal_too_large_to_retract_rebuilds():
    nodes = [EX[f"n{i}"] for i in range(400)]
    graph = graph_of(":p a owl:TransitiveProperty .")
    graph += [(a, EX.p, b) for a, b in pairwise(nodes)]
    assert len(graph) == 1 + 400 * 399 // 2
    graph.remove((nodes[199], EX.p, nodes[200]))
    assert len(graph) == 1 + 200 * 199
