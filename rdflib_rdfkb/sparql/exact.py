"""`rank="exact"`: the possible-worlds probability of each answer, from the triples it matched."""

from __future__ import annotations

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, Mask, Weights, concat
from rdflib_rdfkb.sparql.context import Target
from rdflib_rdfkb.sparql.matches import Entry
from rdflib_rdfkb.state.scope import Cover
from rdflib_rdfkb.uncertainty.answers import probabilities
from rdflib_rdfkb.uncertainty.circuit import TRUE
from rdflib_rdfkb.uncertainty.grounding import Events, Grounding
from rdflib_rdfkb.uncertainty.lineage import lineage

_PADDING = np.array([TRUE])


def exact_probabilities(
    target: Target,
    log: list[Entry],
    matched: Ids,
    answers: Ids,
    count: int,
    tolerance: float | None,
) -> tuple[Weights, Mask]:
    """The probability of each of `count` answers, and whether it is approximate.

    Each solution has its answer in `answers`, and in `matched` a row of positions in the log.
    """
    knowledge, infer = target.knowledge, target.origin != "asserted"
    covers = {entry.cover for entry in log}
    if len(covers) == 1:
        with lineage(knowledge, log[0].cover, infer=infer) as grounding:
            solutions = _nodes({log[0].cover: grounding}, log, matched)
            return probabilities(grounding.circuit, count, answers, solutions, tolerance)
    events = Events(overlapping=True)
    groundings = {cover: Grounding(knowledge, cover, infer, events) for cover in covers}
    solutions = _nodes(groundings, log, matched)
    return probabilities(events.circuit, count, answers, solutions, tolerance)


def _nodes(groundings: dict[Cover, Grounding], log: list[Entry], matched: Ids) -> Ids:
    """The log also has the triples of solutions that came to nothing, which need no lineage."""
    is_used = np.zeros(sum([len(entry.s) for entry in log]) + 1, np.bool_)
    is_used[matched] = True
    all_used, parts, start = is_used[:-1].all(), [], 0
    for cover, s, p, o, _ in log:
        keys = s << 32 | o
        if all_used:
            parts.append(groundings[cover].number(p, keys))
        else:
            used, start = is_used[start : start + len(s)], start + len(s)
            parts.append(np.full(len(s), TRUE))
            parts[-1][used] = groundings[cover].number(p[used], keys[used])
    for grounding in groundings.values():
        grounding.complete()
    nodes: Ids = concat([*parts, _PADDING])[matched]
    return nodes
