"""Applying, reweighing and withdrawing alignments."""

from dataclasses import replace

import pytest
from rdflib import Dataset

from rdflib_rdfkb import Alignment, KnowledgeBase, RDFKBError
from tests.rules.helpers import (
    alignment,
    knowledge_base,
    probabilities,
    probability,
    triple,
    triples,
)
from tests.support import EX


@pytest.mark.parametrize("profile", ["owl2-rl", "rdfs", "none"])
@pytest.mark.parametrize(
    ("relation", "forth", "back"), [("=", 0.9, 0.9), ("<", 0.9, 0), (">", 0, 0.9)]
)
def test_each_relation_on_undeclared_classes_and_properties(profile, relation, forth, back):
    kb = knowledge_base(":x a :A ; :p :y . :z a :B ; :q :y .", profile=profile)
    before = probabilities(kb)
    kb.alignments["m"] = alignment(f"A {relation} B 0.9", f"p {relation} q 0.9")
    assert probability(kb, ":x a :B") == probability(kb, ":x :q :y") == forth
    assert probability(kb, ":z a :A") == probability(kb, ":z :p :y") == back
    del kb.alignments["m"]
    assert probabilities(kb) == before


def test_equal_individuals_share_all_that_is_said_of_them():
    kb = knowledge_base(":a a :C ; rdfs:label 'A' . :x :knows :b . :c :p :y .")
    kb.alignments["m"] = alignment("a = b 0.8", "c < d")
    shared = triples(":b a :C ; rdfs:label 'A' . :x :knows :a .")
    assert probabilities(kb, "inferred") == dict.fromkeys(shared, 0.8)


def test_an_empty_graph_stays_empty():
    kb = knowledge_base()
    kb.alignments["m"] = alignment("a = b", "c < d")
    assert not len(kb.graph)


def test_the_axioms_of_both_vocabularies_work_together_and_the_confidence_counts_once():
    kb = knowledge_base(
        """:x a :Student ; :wrote :y . :Student rdfs:subClassOf :Person . :Person a owl:Class .
        :Human a owl:Class ; rdfs:subClassOf :Agent .
        :made rdfs:range :Work ; owl:inverseOf :by .
        [ owl:onProperty :made ; owl:someValuesFrom owl:Thing ] rdfs:subClassOf :Maker ."""
    )
    kb.alignments["m"] = alignment("Person = Human 0.9", "wrote < made 0.8")
    for fact in (
        ":x a :Agent",
        ":Student rdfs:subClassOf :Agent",
        ":Human rdfs:subClassOf :Person",
        ":Person owl:equivalentClass :Human",
    ):
        assert probability(kb, fact) == 0.9, fact
    for fact in ":y a :Work", ":y :by :x", ":x a :Maker", ":wrote rdfs:range :Work":
        assert probability(kb, fact) == 0.8, fact
    assert probability(kb, ":x a :Person") == 1


def test_a_match_can_cause_a_violation():
    kb = knowledge_base(":x a :A, :C . :B owl:disjointWith :C .")
    kb.alignments["m"] = alignment("A < B 0.6")
    assert [(each.rule, each.probability) for each in kb.violations()] == [("cax-dw", 0.6)]


def test_alignments_chain_and_each_is_named_in_its_proofs():
    kb = knowledge_base(":x a :A .")
    kb.alignments.update(one=alignment("A = B 0.5"), two=alignment("B < C 0.5", "A = B 0.25"))
    proof = kb.explain(triple(":x a :C"))
    assert (proof.rule, proof.probability, proof.premises[0].rule) == ("two", 0.25, "one")
    assert kb.derived_by("one") == [triple(":x a :B")]
    assert probability(kb, ":x a :B", exact=True) == 0.625
    del kb.alignments["one"]
    assert probability(kb, ":x a :C") == 0.125


def test_a_correspondence_is_one_event_in_both_directions():
    kb = knowledge_base(":x a :A . :y a :B .")
    kb.alignments["m"] = alignment("A = B 0.5")
    (row,) = kb.graph.query(
        "SELECT DISTINCT ?c {:x a :B, ?c . :y a :A FILTER(?c = :A)}", rank="exact"
    )
    assert float(row.probability) == 0.5


def test_a_changed_alignment_may_share_and_reorder_its_correspondences():
    kb = knowledge_base("".join(f":a{n} :p :o ." for n in range(300)))
    pairs = list(alignment(*(f"a{n} = b{n} 0.5" for n in range(300))))
    kb.alignments["m"] = Alignment(pairs)
    assert len(kb.view("inferred")) == 300
    changed = Alignment([*pairs[:1:-1], replace(pairs[0], confidence=0.25)])
    kb.alignments["m"] = changed
    assert [probability(kb, f":b{n} :p :o") for n in range(3)] == [0.25, 0, 0.5]
    assert len(kb.view("inferred")) == 299
    assert dict(kb.alignments) == {"m": changed}


def test_an_alignment_applies_in_each_graph_and_joins_them_in_the_union():
    dataset = Dataset(store="RDFKB", default_union=True)
    one, two = dataset.graph(EX.one), dataset.graph(EX.two)
    one.add(triple(":x a :A"))
    two.add(triple(":B rdfs:subClassOf :C"))
    KnowledgeBase(two).alignments["m"] = alignment("A = B")
    assert set(one) == triples(":x a :A, :B .")
    assert triple(":x a :B") not in two
    assert triple(":x a :C") in dataset
    assert {g for *_, g in dataset.quads((EX.x, None, EX.B, None))} == {EX.one}


def test_only_an_alignment_can_be_assigned():
    kb = knowledge_base()
    with pytest.raises(RDFKBError, match=r"Alignment\.read"):
        kb.alignments["m"] = "matches.tsv"
    assert not kb.alignments


@pytest.mark.parametrize(
    ("axiom", "rule"),
    [
        (":a owl:differentFrom :c .", "eq-diff1"),
        ("[] a owl:AllDifferent; owl:members (:a :other :c) .", "eq-diff2"),
        ("[] a owl:AllDifferent; owl:distinctMembers (:c :a) .", "eq-diff3"),
    ],
)
def test_equating_different_terms_is_a_violation(axiom, rule):
    kb = knowledge_base(axiom)
    kb.alignments["m"] = alignment("a = c 0.25", "other < a")
    assert [(each.rule, each.probability) for each in kb.violations()] == [(rule, 0.25)]
    kb.alignments["chain"] = alignment("a = b 0.5", "c = b 0.75")
    assert (kb.violations()[0].rule, kb.violations()[0].probability) == (rule, 0.375)
    kb.alignments.clear()
    assert not kb.violations()


def test_an_alignment_may_be_named_alignment():
    kb = knowledge_base(":x a :A .")
    kb.alignments.update(alignment=alignment("A < B"), other=alignment("A < C"))
    assert kb.derived_by("alignment") == [triple(":x a :B")]
