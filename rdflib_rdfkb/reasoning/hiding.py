"""The triples that rules use but readers do not see, unless they are asserted."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Ids, Mask
from rdflib_rdfkb.index.terms import IRI, LITERAL, Terms
from rdflib_rdfkb.index.vocabulary import RESERVED, owl, rdf, rdfs

_REFLEXIVE = frozenset({owl.sameAs, owl.equivalentClass, owl.equivalentProperty})
_OBJECTS = {
    rdf.type: (owl.Thing, rdfs.Resource, rdf.List),
    rdfs.subClassOf: (owl.Thing, rdfs.Resource),
}
_SUBJECTS = {rdfs.subClassOf: owl.Nothing}
_TAUTOLOGICAL = frozenset({*_REFLEXIVE, *_OBJECTS, *_SUBJECTS})


class Hiding:
    """Hides what is not legal RDF and, unless `tautologies`, what is true of any graph."""

    def __init__(self, tautologies: bool, of_empty_graph: Iterable[tuple[int, int, int]]) -> None:
        self._tautologies = tautologies
        self._of_empty_graph = frozenset(of_empty_graph)

    def hides(self, terms: Terms, s: int, p: int, o: int) -> bool:
        if terms.kinds[s] == LITERAL or terms.kinds[p] != IRI:
            return True
        if self._tautologies or p >= RESERVED:
            return False
        if p in _TAUTOLOGICAL and (
            (s == o and p in _REFLEXIVE) or o in _OBJECTS.get(p, ()) or s == _SUBJECTS.get(p)
        ):
            return True
        return s < RESERVED and (s, p, o) in self._of_empty_graph

    def mask(self, terms: Terms, p: int, keys: Ids) -> Mask:
        if terms.kinds[p] != IRI:
            return np.ones(len(keys), np.bool_)
        subjects = keys >> 32
        hidden: Mask = terms.kinds_of(subjects) == LITERAL
        if self._tautologies or p >= RESERVED:
            return hidden
        objects = keys & LOW
        if p in _REFLEXIVE:
            hidden |= subjects == objects
        for obj in _OBJECTS.get(p, ()):
            hidden |= objects == obj
        if p in _SUBJECTS:
            hidden |= subjects == _SUBJECTS[p]
        for at in ((subjects < RESERVED) & (objects < RESERVED)).nonzero()[0].tolist():
            hidden[at] |= (subjects.item(at), p, objects.item(at)) in self._of_empty_graph
        return hidden
