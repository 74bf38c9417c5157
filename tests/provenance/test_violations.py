import pytest
from rdflib import OWL, RDF

from rdflib_rdfkb import KnowledgeBase
from tests.support import EX, graph_of

NONE_OF = ":x a [ owl:onProperty :p ; owl:maxQualifiedCardinality 0 ; owl:onClass"
NEGATED = "[] owl:sourceIndividual :x ; owl:assertionProperty :p ;"

# A rule, statements that are consistent, and one more that makes them clash by that rule.
CLASHES = [
    ("eq-diff1", ":x owl:differentFrom :y .", ":x owl:sameAs :y ."),
    ("eq-diff1", "", ":x owl:differentFrom :x ."),
    ("eq-diff2", "[] a owl:AllDifferent ; owl:members (:x :y :z) .", ":x owl:sameAs :z ."),
    ("eq-diff2", "", "[] a owl:AllDifferent ; owl:members (:x :y :x) ."),
    ("eq-diff3", "[] a owl:AllDifferent ; owl:distinctMembers (:x :y :z) .", ":z owl:sameAs :y ."),
    ("prp-irp", ":p a owl:IrreflexiveProperty . :x :p :y .", ":x :p :x ."),
    ("prp-asyp", ":p a owl:AsymmetricProperty . :x :p :y .", ":y :p :x ."),
    ("prp-pdw", ":p owl:propertyDisjointWith :q . :x :p :y ; :q :z .", ":x :q :y ."),
    ("prp-pdw", ":p owl:propertyDisjointWith :q . :x :p 1 ; :q 2 .", ":x :q 1.0 ."),
    ("prp-adp", "[] a owl:AllDisjointProperties ; owl:members (:o :p :q) .", ":x :p 1 ; :q 1 ."),
    ("prp-npa1", f"{NEGATED} owl:targetIndividual :y . :x :p :z .", ":x :p :y ."),
    ("prp-npa2", f"{NEGATED} owl:targetValue 1 . :x :p 2 .", ":x :p 1.0 ."),
    ("cls-nothing2", ":C rdfs:subClassOf owl:Nothing .", ":x a :C ."),
    ("cls-com", ":C owl:complementOf :D . :x a :C .", ":x a :D ."),
    ("cls-maxc1", ":x a [ owl:onProperty :p ; owl:maxCardinality 0 ] .", ":x :p :y ."),
    ("cls-maxqc1", f"{NONE_OF} :C ] ; :p :y .", ":y a :C ."),
    ("cls-maxqc2", f"{NONE_OF} owl:Thing ] .", ":x :p :y ."),
    ("cax-dw", ":C owl:disjointWith :D . :D owl:disjointWith :C . :x a :C .", ":x a :D ."),
    ("cax-adc", "[] a owl:AllDisjointClasses ; owl:members (:B :C :D) . :x a :B .", ":x a :D ."),
    ("dt-not-type", ":p rdfs:range xsd:byte . :x :p 127 .", ":x :p 128 ."),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "consistent", "clash"), CLASHES)
def test_each_clash_is_reported_once_with_triples_that_hold(rule, consistent, clash):
    assert KnowledgeBase(graph_of(consistent)).violations() == []
    kb = KnowledgeBase(graph_of(consistent + clash))
    (violation,) = kb.violations()
    assert (violation.rule, violation.probability) == (rule, 1.0)
    assert violation.triples
    assert all(kb.explain(triple) is not None for triple in violation.triples)


def test_the_likeliest_clash_comes_first_and_goes_with_its_cause():
    graph = graph_of(":C owl:disjointWith :D . :x a :C . :y a :C .")
    kb = KnowledgeBase(graph)
    kb.add_many([(EX.x, RDF.type, EX.D, 0.2), (EX.y, RDF.type, EX.D, 0.5)])
    assert [v.probability for v in kb.violations()] == [0.5, 0.2]
    assert set(kb.violations()[0].triples) == {
        (EX.C, OWL.disjointWith, EX.D),
        (EX.y, RDF.type, EX.C),
        (EX.y, RDF.type, EX.D),
    }
    assert len(graph) == 5
    graph.remove((None, OWL.disjointWith, None))
    assert kb.violations() == []


@pytest.mark.parametrize(
    ("axiom", "count"),
    [
        (":p owl:propertyDisjointWith :q . :q owl:propertyDisjointWith :p .", 2),
        ("[] a owl:AllDisjointProperties ; owl:members (:p :q) .", 2),
        (":x a :C . :y a :C . :C owl:onProperty :p ; owl:maxCardinality 0 .", 2),
        (":p a owl:AsymmetricProperty .", 1),
    ],
)
def test_links_in_opposite_directions_clash_apart(axiom, count):
    graph = graph_of(axiom + ":x :p :y ; :q :y . :y :p :x ; :q :x .")
    assert len(KnowledgeBase(graph).violations()) == count
