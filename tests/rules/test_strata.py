"""Aggregates and negation."""

import pytest
from rdflib import Literal

from rdflib_rdfkb import RDFKBError, Rule
from tests.rules.helpers import alignment, knowledge_base, probabilities, probability, triple
from tests.support import EX

TOPICS = """
CONSTRUCT { ?group :topic ?topic } WHERE {
  { SELECT ?group ?topic (COUNT(DISTINCT ?paper) AS ?on)
    { ?group :member ?m . ?paper :author ?m ; :about ?topic } GROUP BY ?group ?topic }
  { SELECT ?group (COUNT(DISTINCT ?paper) AS ?all)
    { ?group :member ?m . ?paper :author ?m } GROUP BY ?group }
  ?group a :Group BIND (?on / ?all AS ?probability) }"""


def test_the_papers_group_has_a_topic_at_six_sevenths_and_follows_the_matches():
    papers = "".join(f":p{n} :author :a1 ; :about :mining ." for n in range(6))
    kb = knowledge_base(
        papers + ":p6 :author :a1 ; :about :logic . :p7 :author :a2 ; :about :logic ."
        ":g a :Group ; :member :r1, :r2 . :topic rdfs:domain :Group ; rdfs:range :Topic ."
    )
    kb.rules["topics"] = Rule(TOPICS)
    assert probability(kb, ":g :topic :mining") == 0
    kb.alignments["authors"] = alignment("r1 = a1")
    assert (
        probability(kb, ":g :topic :mining")
        == probability(kb, ":mining a :Topic")
        == round(6 / 7, 9)
    )
    assert kb.explain(triple(":g :topic :mining")).rule == "topics"
    kb.alignments["authors"] = alignment("r1 = a1", "r2 = a2")
    assert probability(kb, ":g :topic :mining") == probability(kb, ":mining a :Topic") == 0.75
    kb.graph.remove((EX.p0, None, None))
    assert probability(kb, ":g :topic :logic") == round(2 / 7, 9)
    # The conclusion implies that :g is a group, but cannot be its own reason.
    kb.graph.remove(triple(":g a :Group"))
    assert probability(kb, ":g :topic :logic") == 0


def test_a_count_is_replaced_and_a_group_by_may_end_the_rule():
    kb = knowledge_base(":a :p 1, 2 . :b :p 1 .")
    kb.rules["n"] = Rule(
        "CONSTRUCT {?x :n ?n} WHERE {SELECT ?x (COUNT(*) AS ?n) {?x :p []} GROUP BY ?x}"
    )
    kb.rules["many"] = Rule(
        "CONSTRUCT {?x a :Many} WHERE {?x :p ?y} GROUP BY ?x HAVING (COUNT(?y) > 1)"
    )
    assert kb.derived_by("many") == [triple(":a a :Many")]
    kb.add(triple(":b :p 2"))
    assert list(kb.graph.objects(EX.b, EX.n)) == [Literal(2)]
    assert len(kb.derived_by("many")) == 2


def test_negation_follows_additions_and_removals_and_weighs_what_it_matched():
    kb = knowledge_base(":Penguin rdfs:subClassOf :Odd .")
    kb.add(triple(":t a :Bird"), 0.5)
    kb.rules["flies"] = Rule("CONSTRUCT {?x a :Flier} WHERE {?x a :Bird MINUS {?x a :Odd}}", 0.8)
    assert probability(kb, ":t a :Flier") == probability(kb, ":t a :Flier", exact=True) == 0.4
    assert [p.triple for p in kb.explain(triple(":t a :Flier")).premises] == [triple(":t a :Bird")]
    kb.add(triple(":t a :Penguin"), 0.1)
    assert probability(kb, ":t a :Flier") == 0
    kb.graph.remove(triple(":t a :Penguin"))
    assert probability(kb, ":t a :Flier") == 0.4


def test_paths_subqueries_and_optional_parts_weigh_in_a_rule_with_negation():
    kb = knowledge_base()
    for fact in ":a :p :b", ":b :p :c", ":a a :Start", ":c :name 'c'":
        kb.add(triple(fact), 0.5)
    kb.rules["r"] = Rule(
        """CONSTRUCT {?y a :Reached} WHERE {
           {SELECT ?y {[] a :Start ; :p* ?y}} OPTIONAL {?y :name ?n} MINUS {?y a :Closed}}"""
    )
    assert [probability(kb, f":{x} a :Reached") for x in "abc"] == [0.5, 0.25, 0.0625]


def test_a_recursive_rule_with_negation_does_not_support_itself():
    kb = knowledge_base(":a a :In ; :to :b . :b :to :c . :c :to :b .")
    text = "CONSTRUCT {?y a :In} WHERE {?x a :In ; :to ?y FILTER NOT EXISTS {?x :blocks ?y}}"
    kb.rules["in"] = Rule(text)
    assert len(kb.view("inferred")) == 2
    kb.add(triple(":a :blocks :b"))
    assert not probabilities(kb, "inferred")


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_strata_are_found_through_axioms(names):
    kb = knowledge_base(":x a :Item . :Unsold rdfs:subClassOf :InStock .")
    kb.rules[names[0]] = Rule("CONSTRUCT {?x a :Unsold} WHERE {?x a :Item MINUS {?x :buyer []}}")
    kb.rules[names[1]] = Rule("CONSTRUCT {?x a :Missing} WHERE {?x a :Item MINUS {?x a :InStock}}")
    assert triple(":x a :Missing") not in kb.graph
    kb.add(triple(":x :buyer :y"))
    assert triple(":x a :Missing") in kb.graph


def test_an_axiom_that_closes_a_cycle_is_reported_until_it_goes():
    kb = knowledge_base(":x a :Item .")
    kb.rules["odd"] = Rule("CONSTRUCT {?x a :A} WHERE {?x a :Item MINUS {?x a :B}}")
    kb.add(triple(":A rdfs:subClassOf :B"))
    with pytest.raises(RDFKBError, match="'odd' cannot be stratified"):
        len(kb.graph)
    kb.graph.remove(triple(":A rdfs:subClassOf :B"))
    assert triple(":x a :A") in kb.graph


def test_a_rule_may_read_probabilities():
    kb = knowledge_base()
    kb.add(triple(":a :p :b"), 0.4)
    kb.rules["r"] = Rule(
        "CONSTRUCT {?x a :Sure} WHERE {?x :p ?y FILTER(kb:probability(?x, :p, ?y) > 0.5)}"
    )
    assert probability(kb, ":a a :Sure") == 0
    kb.add(triple(":a :p :b"), 0.6)
    assert probability(kb, ":a a :Sure") == 0.6


def test_a_probability_from_the_data_must_be_one():
    kb = knowledge_base(":a :score 0.25 . :b :score 0 .")
    kb.rules["r"] = Rule("CONSTRUCT {?x a :Good} WHERE {?x :score ?probability}", 0.5)
    assert probabilities(kb, "inferred") == {triple(":a a :Good"): 0.125}
    kb.add(triple(":c :score 7"))
    with pytest.raises(RDFKBError, match=r"'r'.*\?probability.*7"):
        len(kb.graph)
    kb.graph.remove(triple(":c :score 7"))
    assert len(kb.view("inferred")) == 1


def test_a_probability_may_be_computed_from_earlier_aliases():
    kb = knowledge_base("".join(f":p{n} :by :lab; :on :t{n // 6} . " for n in range(7)))
    kb.rules["topics"] = Rule("""
        CONSTRUCT {?g :topic :t0} WHERE {
          SELECT ?g (SUM(IF(?t = :t0, 1, 0)) AS ?on) (COUNT(*) AS ?all)
                 (?on / ?all AS ?share) (?share AS ?probability)
          {?p :by ?g; :on ?t} GROUP BY ?g HAVING (COUNT(*) > 1)}""")
    assert probability(kb, ":lab :topic :t0") == round(6 / 7, 9)
