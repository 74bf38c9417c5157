"""Literals are compared by value, and come back only as they were added."""

import pytest
from rdflib import OWL, RDF, XSD, Literal

from rdflib_rdfkb import KnowledgeBase
from tests.support import EX, graph_of, triples_of

HAS_ONE = ":R owl:onProperty :n ; owl:hasValue 1 ."
SOME = ":R owl:onProperty :n ; owl:someValuesFrom"


@pytest.mark.parametrize(
    ("axioms", "value", "holds"),
    [
        (HAS_ONE, "1.0", True),
        (HAS_ONE, '"1"^^xsd:byte', True),
        (HAS_ONE, "1e0", False),
        (HAS_ONE, '"1"', False),
        (f"{SOME} xsd:nonNegativeInteger .", "3.0", True),
        (f"{SOME} xsd:nonNegativeInteger .", "-3", False),
        (f"{SOME} xsd:string .", '"a"', True),
        (f"{SOME} xsd:string .", '"a"@en', False),
        (f"{SOME} rdfs:Literal .", '"a"@en', True),
        (f"{SOME} [ owl:oneOf (1 2) ] .", "2.0", True),
        (f"{SOME} [ owl:unionOf (xsd:boolean xsd:byte) ] .", "7", True),
        (f"{SOME} [ owl:unionOf (xsd:boolean xsd:byte) ] .", "700", False),
    ],
)
def test_restrictions_go_by_value(axioms, value, holds):
    graph = graph_of(axioms)
    len(graph)
    (fact,) = triples_of(f":x :n {value} .")
    graph.add(fact)
    assert ((EX.x, RDF.type, EX.R) in graph) == holds
    graph.remove(fact)
    assert (EX.x, RDF.type, EX.R) not in graph


@pytest.mark.parametrize(
    "axiom", [":id a owl:InverseFunctionalProperty .", ":C owl:hasKey (:id :kind) ."]
)
def test_identity_goes_by_value(axiom):
    graph = graph_of(f"""{axiom}
        :a a :C ; :id 7 ; :kind "x" .  :b a :C ; :id 7.0 ; :kind "x"^^xsd:string .
        :c a :C ; :id 8 ; :kind "x" .""")
    assert set(graph.subject_objects(OWL.sameAs)) == {(EX.a, EX.b), (EX.b, EX.a)}


def test_equal_values_do_not_multiply_triples():
    graph = graph_of(f"{HAS_ONE} :x :n 1.0 . :y :other 1 , 'a' . :z :other 'a'^^xsd:string .")
    assert set(graph.objects(EX.y, EX.other)) == {Literal(1), Literal("a")}
    assert set(graph.objects(EX.z, EX.other)) == {Literal("a", datatype=XSD.string)}


@pytest.mark.parametrize(("values", "clashes"), [("1, 1.0", 0), ("1, 2", 1), ("'a', 'a'@en", 1)])
def test_a_functional_property_clashes_only_on_different_values(values, clashes):
    graph = graph_of(f":n a owl:FunctionalProperty . :x :n {values} . :y :other 1 .")
    assert [v.rule for v in KnowledgeBase(graph).violations()] == ["eq-diff1"] * clashes
    assert list(graph.objects(EX.y, EX.other)) == [Literal(1)]


def test_a_key_with_one_common_value_pairs_nobody():
    people = "".join(f":p{i} a :C ; :id {i} ; :country :nl ." for i in range(2000))
    graph = graph_of(":C owl:hasKey (:id :country) ." + people, max_inferred=100)
    assert (None, OWL.sameAs, None) not in graph
