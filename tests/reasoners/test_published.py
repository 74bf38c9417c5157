"""The examples that come with the original programs."""

import csv
import re

import pytest
from rdflib import OWL, RDF, Graph, Namespace

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.reasoners import BayesOWL, InconsistentModelError, Pronto
from tests.support import EX, public_data

PRONTO = public_data("pronto")
BIRDS = Namespace("http://example.org/pronto#")
CANCER = Namespace("http://clarkparsia.com/pronto/cancer_ra.owl#")
NATURE = Namespace("http://example.org/nature#")

with (PRONTO / "expected.tsv").open() as table:
    ROWS = list(csv.reader(table, delimiter="\t"))[1:]


def with_imports(name, store):
    graph = Graph(store=store).parse(PRONTO / name, format="xml")
    for imported in list(graph.objects(None, OWL.imports)):
        graph.parse(PRONTO / imported[imported.rindex("test_data") :], format="xml")
    return graph


@pytest.mark.parametrize("store", ["Memory", "RDFKB"])
@pytest.mark.parametrize(("kind", "name", "evidence", "conclusion", "expected"), ROWS)
def test_prontos_own_tests(kind, name, evidence, conclusion, expected, store):
    model = Pronto(with_imports(name, store))
    if kind == "psat":
        assert model.satisfiable() is (expected == "satisfiable")
    elif expected == "error":
        with pytest.raises(InconsistentModelError, match=r"Bird.*Lewis.*Penguin.*Lewis"):
            model.membership(BIRDS[evidence], BIRDS[conclusion])
    else:
        if kind == "lex_individual":
            found = model.membership(BIRDS[evidence], BIRDS[conclusion])
        else:
            given = OWL.Thing if evidence == "owl:Thing" else BIRDS[evidence]
            found = model.interval(BIRDS[conclusion], given=given)
        assert found == pytest.approx([float(x) for x in expected.split(";")], abs=1e-6)


def test_breast_cancer_model():
    graph = Graph()
    for name in "cancer_ra.owl", "cancer_cc.owl":
        graph.parse(PRONTO / "breast-cancer" / name, format="xml")
    model = Pronto(graph)
    assert model.satisfiable()
    assert model.membership(CANCER.Julie, CANCER.WomanUnderShortTermBRCRisk) == (0, 0.014)
    # BRCA1 is more specific than BRCA only through the fillers of two restrictions.
    assert model.membership(CANCER.Mary, CANCER.WomanUnderLifetimeBRCRisk) == (0.6, 0.8)
    assert model.membership(CANCER.Mary, CANCER.WomanUnderStronglyIncreasedBRCRisk) == (1, 1)
    assert model.membership(CANCER.Helen, CANCER.WomanUnderModeratelyIncreasedBRCRisk) == (
        0.65,
        0.65,
    )
    lower, _ = model.membership(CANCER.Ann, CANCER.WomanWithBRCAMutation)
    assert lower == pytest.approx(0.9 * 0.025)


def repaired(name, store="Memory"):
    text = public_data(f"bayesowl/{name}.owl").read_text().replace("/ zding1", "/zding1")
    text = re.sub(r'ID="P\((.*?)\)"', lambda found: f'ID="P_{found[1].replace("|", "_")}"', text)
    return Graph(store=store).parse(data=text, format="xml", publicID=EX[name])


@pytest.mark.parametrize("together", [False, True])
def test_nature_example(together):
    nature, markup = repaired("nature"), repaired("prob")
    model = BayesOWL(nature + markup) if together else BayesOWL(nature, markup)
    found = {
        name: model.probability(NATURE[name], given=[NATURE.Animal], given_not=[NATURE.Male])
        for name in ("Female", "Woman", "Human", "Man")
    }
    assert found == {"Female": 0.96, "Woman": 0.102, "Human": 0.102, "Man": 0}
    assert model.probability(NATURE.Animal) == 0.5


def test_registered_nature_example_makes_a_human_a_woman():
    graph = repaired("nature", "RDFKB")
    kb = KnowledgeBase(graph)
    kb.rules["nature"] = BayesOWL(graph, repaired("prob"))
    graph.add((EX.kim, RDF.type, NATURE.Human))
    assert kb.probability((EX.kim, RDF.type, NATURE.Woman)) == 0.51
