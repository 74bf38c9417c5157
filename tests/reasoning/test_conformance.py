"""The OWL 2 RL test cases of Schneider and Mainzer, and of the W3C."""

import json

import pytest
import rdflib
from rdflib import OWL, RDF, BNode, Graph

from rdflib_rdfkb import RDFKB, KnowledgeBase
from tests.support import public_data

CASES = [json.loads(line) for line in public_data("owl2rl/cases.jsonl").open(encoding="utf-8")]


def entails(graph, patterns, bound):
    if not patterns:
        return True
    first, *rest = sorted(
        patterns, key=lambda p: sum(isinstance(t, BNode) and t not in bound for t in p)
    )
    pattern = tuple(bound.get(t) if isinstance(t, BNode) else t for t in first)
    for found in graph.triples(pattern):
        more = {t: value for t, value in zip(first, found, strict=True) if isinstance(t, BNode)}
        if tuple(more.get(t, t) for t in first) == found and entails(graph, rest, bound | more):
            return True
    return False


@pytest.mark.parametrize("case", [c for c in CASES if not c["beyond_rules"]], ids=lambda c: c["id"])
def test_case(case, monkeypatch):
    # Otherwise rdflib's parser rounds 1.0E-330 to 0 before any store sees it.
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)
    graph = Graph(store=RDFKB(tautologies=True)).parse(data=case["premise"], format="turtle")
    if case["kind"] in ("consistent", "inconsistent"):
        assert bool(KnowledgeBase(graph).violations()) == (case["kind"] == "inconsistent")
        return
    conclusion = Graph().parse(data=case["conclusion"], format="turtle")
    conclusion.remove((None, RDF.type, OWL.Ontology))
    assert entails(graph, list(conclusion), {}) == (case["kind"] == "entails")
