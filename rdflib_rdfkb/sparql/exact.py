"""`rank="exact"`: the possible-worlds probability of each answer, from the triples it matched."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, Mask, Weights, groups
from rdflib_rdfkb.index.vocabulary import rdf
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.uncertainty.answers import probabilities
from rdflib_rdfkb.uncertainty.circuit import TRUE
from rdflib_rdfkb.uncertainty.grounding import Events, Grounding
from rdflib_rdfkb.uncertainty.lineage import lineage

if TYPE_CHECKING:
    from rdflib_rdfkb.sparql.matches import Matches


def exact_probabilities(
    knowledge: Knowledge, matches: Matches, tolerance: float | None
) -> tuple[Weights, Mask]:
    """Each answer's probability, and whether it is approximate."""
    count, answers, infer = matches.count, matches.answers, matches.origin != "asserted"
    if not len(matches.triples):
        return np.ones(count), np.zeros(count, np.bool_)
    s, p, o = matches.triples.T
    keys = s << 32 | o
    # The last node is for the padding in `matched`.
    nodes = np.full(len(keys) + 1, TRUE)
    if len(matches.covers) == 1:
        with lineage(knowledge, matches.covers[0], infer=infer) as grounding:
            nodes[:-1] = grounding.nodes(p, keys)
            solutions = nodes[_aligned(matches)]
            return probabilities(grounding.circuit, count, answers, solutions, tolerance)
    events = Events(overlapping=True)
    for scope, chosen in groups(matches.scopes):
        grounding = Grounding(knowledge, matches.covers[scope], infer, events)
        nodes[chosen] = grounding.nodes(p[chosen], keys[chosen])
    return probabilities(events.circuit, count, answers, nodes[_aligned(matches)], tolerance)


def _aligned(matches: Matches) -> Ids:
    """`matched` with each row in order of property and class, so that a column is one pattern."""
    matched = matches.matched
    if len(matched) == matches.count:
        return matched
    _, p, o = matches.triples.T
    patterns = np.append(np.where(p == rdf.type, ~o, p), np.iinfo(np.int64).max)
    order = patterns[matched].argsort(axis=1, kind="stable")
    aligned = np.take_along_axis(matched, order, axis=1)
    used: Ids = aligned[:, (aligned >= 0).any(axis=0)]
    return used
