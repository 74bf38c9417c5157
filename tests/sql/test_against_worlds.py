"""Random ontologies, data and queries on each engine, against a chase in all worlds."""

import random

import pytest
from rdflib import Graph

from rdflib_rdfkb.sql import SQLKnowledgeBase
from tests.uncertainty import worlds
from tests.uncertainty.worlds import Worlds, ranked

_SEEDS = {
    "sqlite": range(30),
    "duckdb": range(30, 36),
    "postgresql": range(36, 42),
    "spark": [42, 43],
}


def test_answers_and_probabilities(connection, engine, table):
    safe = set()
    for seed in _SEEDS[engine]:
        rng, ontology = random.Random(seed), Graph()
        axioms = worlds.random_ontology(rng, worlds.DL_LITE_KINDS, seed % 6, doubtful=0)
        ontology += [axiom[:3] for axiom in axioms]
        facts = worlds.random_facts(rng, 10)
        kb = SQLKnowledgeBase(connection, ontology, table=f"{table}_{seed}")
        kb.add_many(facts)
        truth = Worlds(axioms + facts).chase(4)
        for _ in range(6):
            head, union, text = worlds.random_query(rng)
            found = ranked(kb.query(text))
            assert found == pytest.approx(truth.answers(head, union), abs=1e-12), (seed, text)
            assert list(found.values()) == sorted(found.values(), reverse=True)
            safe.add("lineage" not in kb.to_sql(text))
    assert safe == {True, False}
