import dataclasses
import pickle

import pytest
from rdflib import BNode, Literal, URIRef

from rdflib_rdfkb import Alignment, Correspondence
from rdflib_rdfkb.errors import ArgumentError
from tests.support import EX


def test_a_correspondence_is_a_certain_equivalence_by_default():
    made = Correspondence("http://example.org/a", EX.b)
    assert made == Correspondence(EX.a, EX.b, "=", 1)
    assert (type(made.source), type(made.confidence)) == (URIRef, float)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((Literal("a"), EX.b), "source"),
        ((EX.a, BNode()), "target"),
        ((EX.a, None), "target"),
        (("", EX.b), "source"),
        ((EX.a, EX.b, "~"), "relation"),
        ((EX.a, EX.b, 0.5), "relation"),
        ((EX.a, EX.b, "=", 1.01), "confidence"),
        ((EX.a, EX.b, "=", float("nan")), "confidence"),
        ((EX.a, EX.b, "=", "0.5"), "confidence"),
    ],
)
def test_a_bad_correspondence_is_refused(arguments, cause):
    with pytest.raises(ArgumentError, match=cause):
        Correspondence(*arguments)


def test_a_correspondence_changes_only_by_copying():
    made = Correspondence(EX.a, EX.b)
    with pytest.raises(AttributeError):
        made.confidence = 0.5
    assert dataclasses.replace(made, confidence=0.5) == Correspondence(EX.a, EX.b, "=", 0.5)


def test_an_alignment_keeps_the_order_and_the_most_confident_of_repeats():
    weak, strong = (Correspondence(EX.a, EX.b, "=", p) for p in (0.2, 0.9))
    other = Correspondence(EX.a, EX.b, "<")
    alignment = Alignment(iter([weak, other, strong, weak]))
    assert list(alignment) == [strong, other]
    assert len(alignment) == 2
    assert strong in alignment
    assert weak not in alignment


def test_alignments_compare_as_sets():
    one, two = Correspondence(EX.a, EX.b), Correspondence(EX.c, EX.d)
    assert {Alignment([one, two])} == {pickle.loads(pickle.dumps(Alignment([two, one])))}
    assert Alignment([one]) != Alignment([dataclasses.replace(one, confidence=0.5)])


@pytest.mark.parametrize("given", ["file.rdf", [(EX.a, EX.b)], Correspondence(EX.a, EX.b)])
def test_an_alignment_holds_only_correspondences(given):
    with pytest.raises(ArgumentError, match="Correspondence"):
        Alignment(given)
