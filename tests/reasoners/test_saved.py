"""A model that is supplied before `open` reads the axioms in the file."""

import pytest
from rdflib import RDF, Graph

from rdflib_rdfkb import RDFKB, KnowledgeBase
from rdflib_rdfkb.reasoners import BayesOWL, Conditional, Pronto
from tests.support import EX, PREFIXES

DATA = """
    :Penguin rdfs:subClassOf :Bird . :Flier a owl:Class .
    :pip a :Penguin . :tweety a :Bird .
"""
STATEMENTS = [
    Conditional(EX.Flier, 0.8, given=EX.Bird),
    Conditional(EX.Flier, 0.7, given=EX.Penguin),
]


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("read_first", [False, True])
@pytest.mark.parametrize("model", [Pronto, BayesOWL])
def test_a_model_made_before_open_gives_the_same_memberships(
    tmp_path, model, read_first, read_only
):
    graph = Graph(store="RDFKB").parse(data=PREFIXES + DATA)
    KnowledgeBase(graph).rules["birds"] = model(graph, STATEMENTS)
    graph.open(tmp_path / "birds", create=True)
    graph.close()

    graph = Graph(store=RDFKB(read_only=read_only))
    kb = KnowledgeBase(graph)
    kb.rules["birds"] = model(graph, STATEMENTS)
    if read_first:
        assert not len(graph)
    graph.open(tmp_path / "birds")
    flying = [kb.probability((each, RDF.type, EX.Flier)) for each in (EX.pip, EX.tweety)]
    assert flying == pytest.approx([0.7, 0.8], abs=1e-6)
    graph.close()


def test_a_model_of_an_empty_graph_answers_and_then_reads_its_data():
    graph = Graph(store="RDFKB")
    pronto, bayes = Pronto(graph, STATEMENTS[:1]), BayesOWL(graph, STATEMENTS)
    assert pronto.interval(EX.Flier, given=EX.Bird) == (0.8, 0.8)
    graph.parse(data=PREFIXES + DATA)
    assert pronto.interval(EX.Flier, given=EX.Penguin) == (0.8, 0.8)
    assert bayes.probability(EX.Flier, given=EX.Penguin) == pytest.approx(0.7, abs=1e-6)
