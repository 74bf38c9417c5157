"""Shorthands for loading text and comparing what came of it."""

import io

from rdflib import BNode, Dataset, Graph, Literal
from rdflib.compare import isomorphic

from rdflib_rdfkb import RDFKB, KnowledgeBase
from tests.support import EX

BASE = "http://example.org/dir/file"


class Pipe(io.RawIOBase):
    """A stream that cannot seek, and gives little at a time."""

    def __init__(self, data, step=4096):
        self._data, self._step = io.BytesIO(data), step

    def read(self, size=-1):
        return self._data.read(min(size, self._step))


def empty(kind=Graph):
    """A knowledge base that infers nothing, with `ex:` bound."""
    graph = kind(store=RDFKB(profile="none"))
    graph.bind("ex", EX)
    return KnowledgeBase(graph)


def loaded(data, kind=Graph, **options):
    kb = empty(kind)
    if isinstance(data, str):
        data = data.encode()
    kb.load(io.BytesIO(data) if isinstance(data, bytes) else data, **options)
    return kb


def weights(kb):
    return {triple: kb.probability(triple) for triple in kb.graph}


def flattened(dataset):
    """One graph that tells all quads of a dataset apart, and the spellings of their literals."""

    def plain(term):
        if isinstance(term, Literal):
            term = str(term), term.datatype, term.language and term.language.lower()
        return term if isinstance(term, BNode) else EX[ascii(term).encode().hex()]

    graph = Graph()
    for s, p, o, name in dataset.quads():
        if isinstance(name, BNode):
            graph.add((plain(s), EX.isIn, name))
        place = [None if isinstance(term, BNode) else term for term in (p, name)]
        graph.add((plain(s), plain(place), plain(o)))
    return graph


def same_quads(ours: Dataset, theirs: Dataset):
    return isomorphic(flattened(ours), flattened(theirs))
