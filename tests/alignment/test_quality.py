import random

from rdflib import Graph

from benchmarks.paired_ontologies import paired_ontologies
from benchmarks.suites.matching import pairs, scores
from rdflib_rdfkb import Alignment
from rdflib_rdfkb.alignment import match
from tests.support import public_data


def test_f1_on_the_conference_ontologies_is_at_least_logmaps():
    folder = public_data("oaei")
    graphs = {x.stem: Graph().parse(x, format="xml") for x in (folder / "ontologies").iterdir()}
    paths = sorted((folder / "reference").iterdir())
    truth = [pairs(Alignment.read(path)) for path in paths]
    logmap = [pairs(Alignment.read(folder / "logmap" / path.name)) for path in paths]
    ours = [pairs(match(*(graphs[name] for name in path.stem.split("-")))) for path in paths]
    assert round(scores(logmap, truth)[2], 2) == 0.64
    assert scores(ours, truth)[2] >= 0.69


def test_large_ontologies_with_opaque_ids():
    source, target, truth = paired_ontologies(3000, seed=1)
    found = pairs(match(source, target))
    assert scores([found], [truth])[2] >= 0.88
    assert len(found) == len({a for a, _ in found}) == len({b for _, b in found})


def test_the_order_of_triples_makes_no_difference():
    source, target, _ = paired_ontologies(300)
    triples = sorted(source)
    random.Random(0).shuffle(triples)
    shuffled = Graph()
    shuffled += triples
    assert list(match(shuffled, target)) == list(match(source, target))
