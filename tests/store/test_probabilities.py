import copy
import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from statistics import fmean

import numpy as np
import pytest
from rdflib import RDF, Dataset, Graph, Literal

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError
from tests import random_owl
from tests.support import EX, graph_of

X_A, X_B, X_C = ((EX.x, RDF.type, EX[name]) for name in "ABC")


@pytest.mark.parametrize("bad", [-0.1, 1.5, math.nan, math.inf, "0.5", None, True, Decimal("NaN")])
def test_a_bad_probability_is_refused_and_changes_nothing(bad):
    kb = KnowledgeBase(Graph(store="RDFKB"))
    with pytest.raises(ValueError, match="from 0 to 1"):
        kb.add(X_A, bad)
    with pytest.raises(RDFKBError, match="row 2"):
        kb.add_many([(*X_A, 0.5), (*X_B, bad)])
    with pytest.raises(RDFKBError, match="trust"):
        kb.user_trust["ann"] = bad
    assert len(kb.graph) == len(kb.user_trust) == 0


@pytest.mark.parametrize(
    "half", [0.5, np.float32(0.5), Decimal("0.5"), Fraction(1, 2), Literal(0.5)]
)
def test_any_kind_of_number_will_do(half):
    kb = KnowledgeBase(Graph(store="RDFKB"))
    kb.add(X_A, half)
    assert kb.probability(X_A) == 0.5


@pytest.mark.parametrize(
    "call",
    [
        lambda kb: kb.add((EX.a, EX.b)),
        lambda kb: kb.add((EX.a, EX.b, "text")),
        lambda kb: kb.add(X_A, user=object()),
        lambda kb: kb.add_many([X_A]),
        lambda kb: kb.view("stated"),
        lambda kb: kb.view(min_probability=2),
        lambda kb: KnowledgeBase(Graph()),
        lambda kb: RDFKB(profile="owl"),
        lambda kb: RDFKB(thresholds=[2]),
        lambda kb: RDFKB(on_conflict="min"),
        lambda kb: RDFKB(max_inferred=-1),
    ],
)
def test_a_bad_argument_is_a_value_error_of_ours(call):
    with pytest.raises(RDFKBError) as raised:
        call(KnowledgeBase(Graph(store="RDFKB")))
    assert isinstance(raised.value, ValueError)


def test_thresholds_are_inclusive_despite_rounding():
    graph = graph_of("", min_probability=0.07)
    kb = KnowledgeBase(graph)
    kb.add_many([(*X_A, 0.1), (EX.A, *graph_of(":A rdfs:subClassOf :B .").predicates(), EX.B, 0.7)])
    kb.add(X_C, 0.069)
    assert kb.probability(X_B) < 0.07
    assert set(graph.objects(EX.x)) == {EX.A, EX.B}
    assert len(graph) == 3
    assert len(kb.view(min_probability=0)) == 4
    assert len(kb.view("inferred", min_probability=0.08)) == 0


def test_a_copy_of_the_handle_has_a_store_of_its_own():
    kb = KnowledgeBase(graph_of(":A rdfs:subClassOf :B ."))
    kb.add(X_A, 0.5)
    twin = copy.deepcopy(kb)
    twin.add(X_A, 0.25)
    assert (kb.probability(X_B), twin.probability(X_B)) == (0.5, 0.25)


def test_probability_zero_entails_nothing():
    kb = KnowledgeBase(graph_of(":A rdfs:subClassOf :B . :x a :A ."))
    kb.add(X_A, 0)
    assert X_A not in kb.graph
    assert X_B not in kb.graph


def test_trust_reads_as_one_where_unset():
    dataset = Dataset(store="RDFKB", default_union=True)
    kb = KnowledgeBase(dataset)
    KnowledgeBase(dataset.graph(EX.web)).add(X_A, 0.8, user="bot")
    assert (kb.graph_trust[EX.web], dict(kb.graph_trust)) == (1.0, {})
    kb.graph_trust[EX.web] = kb.user_trust["bot"] = 0.5
    assert kb.probability(X_A) == 0.2
    del kb.graph_trust[dataset.graph(EX.web)]
    assert kb.probability(X_A) == 0.4
    with pytest.raises(KeyError):
        del kb.graph_trust[EX.web]


@pytest.mark.parametrize(
    ("handler", "a", "b"), [(max, 0.8, 0.8), (min, 0.4, 0.1), (fmean, 0.6, 0.35)]
)
def test_conflicts_have_a_candidate_for_each_assertion_and_rule(handler, a, b):
    kb = KnowledgeBase(graph_of(":A rdfs:subClassOf :B . :A a owl:Class .", on_conflict=handler))
    kb.add(X_A, 0.8, user="ann")
    kb.add(X_A, 0.4, user="bob")
    kb.add(X_B, 0.1)
    assert (kb.probability(X_A), kb.probability(X_B)) == pytest.approx((a, b))
    assert (X_B in kb.view(min_probability=0.3)) == (b >= 0.3)


def test_a_cycle_offers_no_candidate_through_the_triple_itself():
    kb = KnowledgeBase(graph_of(":p owl:inverseOf :q .", on_conflict=lambda ps: sum(ps) / 2))
    there, back = (EX.a, EX.p, EX.b), (EX.b, EX.q, EX.a)
    kb.add(there, 0.8)
    assert kb.probability(there) == kb.probability(back) == 0.8
    kb.add(back, 0.4)
    assert kb.probability(there) == kb.probability(back) == pytest.approx(0.6)


@pytest.mark.parametrize("seed", range(6))
def test_conflict_handlers_do_not_depend_on_order(seed):
    rng = random.Random(seed)
    rows = [(*t, rng.choice([1, 0.9, 0.5])) for t in set(random_owl.ontology(rng, 14))]

    def probabilities(handler, rows):
        kb = KnowledgeBase(Graph(store=RDFKB(on_conflict=handler)))
        for half in rows[::2], rows[1::2]:
            kb.add_many(half)
            len(kb.graph)
        return {triple: kb.probability(triple) for triple in kb.graph}

    lowest, highest = probabilities(min, rows), probabilities(max, rows)
    assert probabilities(fmean, rows) == pytest.approx(probabilities(fmean, rows[::-1]))
    assert lowest.keys() == highest.keys()
    assert all(lowest[triple] <= highest[triple] + 1e-12 for triple in lowest)


def test_a_handler_that_returns_no_probability_is_named():
    kb = KnowledgeBase(graph_of(":x a :A .", on_conflict=sum))
    kb.add(X_A, 0.5, user="ann")
    with pytest.raises(RDFKBError, match="on_conflict"):
        len(kb.graph)


@pytest.mark.parametrize(("handler", "expected"), [(min, 0.1), (fmean, 0.5)])
@pytest.mark.parametrize("weights", [(0.9, 0.1), (0.1, 0.9)])
def test_a_conflict_inside_a_cycle_reaches_what_follows_from_it(handler, expected, weights):
    kb = KnowledgeBase(graph_of(":q owl:inverseOf :p, :r .", on_conflict=handler))
    kb.add_many([(EX.a, EX.p, EX.b, weights[0]), (EX.b, EX.q, EX.a, weights[1])])
    assert kb.probability((EX.b, EX.q, EX.a)) == pytest.approx(expected)
    assert kb.probability((EX.a, EX.r, EX.b)) == pytest.approx(expected)


@pytest.mark.parametrize("size", [3, 6])
def test_a_handler_that_takes_the_highest_gives_the_best_proof(size):
    rng, nodes = random.Random(size), [EX[f"n{i}"] for i in range(size)]
    rows = [(a, EX.p, b, rng.random()) for a in nodes for b in nodes]

    def probabilities(handler, rows):
        schema = ":p a owl:TransitiveProperty, owl:SymmetricProperty ."
        kb = KnowledgeBase(graph_of(schema, on_conflict=handler))
        kb.add_many(rows)
        return {triple: kb.probability(triple) for triple in kb.graph}

    assert probabilities(lambda ps: ps[-1], rows) == pytest.approx(probabilities(max, rows))
    assert probabilities(fmean, rows) == probabilities(fmean, rows[::-1])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda view: pickle.loads(pickle.dumps(view))])
def test_the_copy_of_a_view_keeps_what_it_showed(clone):
    graph = graph_of(":A rdfs:subClassOf :B . :x a :A .")
    graph.bind("mine", EX)
    twin = clone(KnowledgeBase(graph).view("inferred"))
    graph.remove(X_A)
    assert set(twin) == {X_B}
    assert twin.qname(EX.x) == "mine:x"
