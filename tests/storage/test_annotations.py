"""Probability annotations that arrive as plain triples."""

import warnings

import pytest
from rdflib import Graph

from rdflib_rdfkb.formats.tokens import PROBABILITY_PROPERTIES
from tests.support import PREFIXES


@pytest.mark.parametrize("predicate", PROBABILITY_PROPERTIES)
def test_they_are_kept_with_one_warning_for_each_store(predicate):
    text = PREFIXES + f":a <{predicate}> 0.5 . :b <{predicate}> 0.6 ."
    graph = Graph(store="RDFKB")
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        graph.parse(data=text).parse(data=text)
    assert [w.filename for w in caught if "KnowledgeBase.load" in str(w.message)] == [__file__]
    assert set(graph) == set(Graph().parse(data=text))
