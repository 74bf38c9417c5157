"""Helpers for the tests of the file."""

import subprocess
import sys

from rdflib import RDF, RDFS, Dataset, Graph

from rdflib_rdfkb import RDFKB, Inference, KnowledgeBase
from tests.support import EX, ROOT

FACT = EX.tom, RDF.type, EX.Cat
AXIOM = EX.Cat, RDFS.subClassOf, EX.Animal
INFERRED = EX.tom, RDF.type, EX.Animal


class Purring:
    """A rule in Python."""

    def __init__(self, probability):
        self.probability = probability

    def infer(self, graph):
        for cat in graph.subjects(RDF.type, EX.Cat):
            yield Inference((cat, EX.does, EX.purr), self.probability, [(cat, RDF.type, EX.Cat)])


def opened(path, create=True, **options):
    graph = Graph(store=RDFKB(**options))
    graph.open(path, create=create)
    return graph


def opened_dataset(path, create=True, **options):
    dataset = Dataset(store=RDFKB(**options), default_union=True)
    dataset.open(path, create=create)
    return dataset


def saved(path, triples=(FACT, AXIOM), **options):
    graph = opened(path, **options)
    graph += triples
    graph.close()
    return graph


def weights(graph):
    kb = KnowledgeBase(graph)
    return {triple: kb.probability(triple) for triple in graph.triples((None, None, None))}


def python(code, *arguments):
    """A running process whose input and output are pipes."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, **pipes)
