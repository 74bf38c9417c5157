from datetime import UTC, datetime
from itertools import pairwise

import pytest
from rdflib import OWL, RDF, Dataset

from rdflib_rdfkb import KnowledgeBase
from tests.support import EX, PREFIXES, graph_of, triples_of

SCHEMA = ":holds rdfs:domain :Politician . :Politician rdfs:subClassOf :Person ."


def test_a_proof_names_its_rules_and_sources():
    dataset = Dataset(store="RDFKB", default_union=True)
    dataset.parse(data=PREFIXES + SCHEMA, format="turtle")
    dataset.bind("ex", EX)
    before = datetime.now(UTC)
    KnowledgeBase(dataset.graph(EX.news)).add((EX.arnold, EX.holds, EX.office), 0.5, user="ann")
    after = datetime.now(UTC)
    proof = KnowledgeBase(dataset).explain((EX.arnold, RDF.type, EX.Person))
    assert str(proof).splitlines() == [
        "ex:arnold a ex:Person  [0.5]  by cax-sco",
        "├─ ex:Politician rdfs:subClassOf ex:Person  [1]  asserted",
        "└─ ex:arnold a ex:Politician  [0.5]  by prp-dom",
        "   ├─ ex:holds rdfs:domain ex:Politician  [1]  asserted",
        "   └─ ex:arnold ex:holds ex:office  [0.5]  asserted in ex:news by ann",
    ]
    leaf = proof.premises[1].premises[1]
    assert (leaf.rule, leaf.graph, leaf.user) == (None, EX.news, "ann")
    assert before <= leaf.time <= after


def test_what_does_not_hold_has_no_proof():
    kb = KnowledgeBase(graph_of(SCHEMA))
    assert kb.explain((EX.Person, RDF.type, EX.Politician)) is None
    assert kb.explain((EX.unheard, EX.of, EX.terms)) is None
    assert kb.probability((EX.unheard, EX.of, EX.terms)) == 0.0


def test_a_likelier_derivation_beats_an_assertion():
    kb = KnowledgeBase(graph_of(":A owl:equivalentClass :B ."))
    kb.add_many([(EX.x, RDF.type, EX.A, 0.9), (EX.x, RDF.type, EX.B, 0.3)])
    assert kb.explain((EX.x, RDF.type, EX.B)).rule == "cax-eqc1"
    assert kb.explain((EX.x, RDF.type, EX.A)).rule is None


def test_a_proof_deeper_than_the_stack():
    nodes = [EX[f"n{i}"] for i in range(1500)]
    graph = graph_of(":C rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :C ] . :n0 a :C .")
    graph += [(a, EX.p, b) for a, b in pairwise(nodes)]
    proof = KnowledgeBase(graph).explain((nodes[-1], RDF.type, EX.C))
    assert str(proof).count("by cls-avf") == len(nodes) - 1


def test_lineage_forwards():
    kb = KnowledgeBase(
        graph_of(f"{SCHEMA} :holds owl:inverseOf :heldBy . :a :holds :o . :b :holds :o .")
    )
    expected = triples_of(":a a :Politician, :Person . :o :heldBy :a .")
    assert set(kb.dependents((EX.a, EX.holds, EX.o))) == expected
    assert kb.dependents((EX.a, RDF.type, EX.Person)) == []
    assert kb.dependents((EX.a, OWL.sameAs, EX.nobody)) == []
    assert set(kb.derived_by("cax-sco")) == triples_of(":a a :Person . :b a :Person .")
    assert set(kb.derived_by("prp-inv1")) == triples_of(":o :heldBy :a, :b .")
    assert kb.derived_by("prp-inv2") == kb.derived_by("no such rule") == []


@pytest.mark.parametrize("profile", ["none", "rdfs"])
def test_other_profiles(profile):
    kb = KnowledgeBase(graph_of(f"{SCHEMA} :a :holds :o .", profile=profile))
    assert kb.explain((EX.a, EX.holds, EX.o)).rule is None
    proof = kb.explain((EX.a, RDF.type, EX.Politician))
    assert (proof and proof.rule) == {"none": None, "rdfs": "rdfs2"}[profile]
