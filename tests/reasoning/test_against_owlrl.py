"""The closure equals owlrl's, apart from what we hide and the rules that owlrl has wrong."""

import gzip
import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor

import pytest
from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal

from rdflib_rdfkb import RDFKB
from tests import random_owl, reference
from tests.support import EX, public_data


def owlrl_closure(triples, semantics):
    import owlrl

    graph = Graph()
    graph += triples
    rdfs = semantics == "RDFS_Semantics"
    owlrl.DeductiveClosure(getattr(owlrl, semantics), axiomatic_triples=rdfs).expand(graph)
    return set(graph)


@pytest.fixture(scope="module")
def oracle():
    # In a process of its own, since owlrl changes rdflib's table of datatypes.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda *arguments: pool.submit(owlrl_closure, *arguments).result()


def closure(triples, **options):
    graph = Graph(store=RDFKB(**options))
    graph += triples
    return set(graph)


def comparable(triples, asserted):
    """Without what we hide, owlrl's error nodes, and its facts about datatypes."""
    errors = {s for s, _, o in triples if o.endswith("ErrorMessage")}
    return {
        (s, p, o)
        for s, p, o in triples - set(asserted)
        if not reference.is_hidden((s, p, o))
        and s not in errors
        and not s.startswith("http://www.w3.org/")
    }


@pytest.mark.parametrize("seed", range(15))
def test_random_ontologies(seed, oracle):
    asserted = random_owl.ontology(random.Random(seed), 22, keys=False)
    asserted = [t for t in asserted if OWL.sameAs not in (t[0], t[2])]
    # owlrl misses the reflexive triples of a cycle of terms that are not declared.
    named = {term for triple in asserted for term in triple if term.startswith(EX)}
    asserted += [(c, RDF.type, OWL.Class) for c in named if c[len(EX)] in "Cn" and "-" not in c]
    asserted += [(p, RDF.type, OWL.ObjectProperty) for p in random_owl.PROPERTIES]
    expected = oracle(asserted, "OWLRL_Semantics")
    assert comparable(closure(asserted), asserted) == comparable(expected, asserted)


@pytest.mark.parametrize("seed", range(5))
def test_rdfs_profile(seed, oracle):
    asserted = random_owl.ontology(random.Random(seed), 30)
    asserted = [t for t in asserted if not isinstance(t[2], Literal) and OWL.sameAs not in t]

    def about_ours(triples):
        return {t for t in comparable(triples, asserted) if t[2] != RDFS.Resource}

    found = closure(asserted, profile="rdfs")
    assert about_ours(found) == about_ours(oracle(asserted, "RDFS_Semantics"))


@pytest.mark.slow
def test_lubm(oracle):
    source = Graph().parse(public_data("lubm/univ-bench.owl"))
    with gzip.open(public_data("lubm/lubm1.nt.gz")) as facts:
        asserted = list(source.parse(facts, format="nt"))
    found = comparable(closure(asserted), asserted)
    assert any(isinstance(o, BNode) for _, _, o in found)
    assert found == comparable(oracle(asserted, "OWLRL_Semantics"), asserted)
