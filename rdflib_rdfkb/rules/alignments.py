"""An alignment as facts for the alignment rules."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.index.arrays import Batch, best, pack, search
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.mappings import Alignment, Correspondence
from rdflib_rdfkb.reasoning.alignment_rules import EQUIVALENT, NARROWER
from rdflib_rdfkb.reasoning.spaces import ALIGNED
from rdflib_rdfkb.state.rulebook import AppliedAlignment

# The tables of `AppliedAlignment.rows`, which stored files hold. As an index has no weight 0,
# the correspondences of confidence 0 are in tables of their own.
RELATIONS = "=<>"
EQUAL, LESS, GREATER = range(3)
_VOID = 3


def apply_alignment(
    alignment: Alignment, terms: Terms, former: AppliedAlignment | None = None
) -> AppliedAlignment:
    if not isinstance(alignment, Alignment):
        raise ArgumentError(
            f"expected an Alignment, not {type(alignment).__name__}: "
            "use Alignment(correspondences), or Alignment.read(path) for a file"
        )
    if former is not None and former.source is alignment:
        return former
    size = len(alignment)
    addresses = np.fromiter(map(id, alignment), np.int64, size)
    sources, relations, targets = np.empty((3, size), np.int64)
    confidences, is_new = np.empty(size), np.ones(size, np.bool_)
    if former is not None and len(former.addresses):
        order = former.addresses.argsort()
        at = order[search(former.addresses[order], addresses).clip(max=len(order) - 1)]
        is_new = former.addresses[at] != addresses
        sources, relations, targets = former.sources[at], former.relations[at], former.targets[at]
        confidences = former.confidences[at]
    new = list(compress(alignment, is_new.tolist()))
    intern = terms.intern
    sources[is_new] = [intern(each.source) for each in new]
    targets[is_new] = [intern(each.target) for each in new]
    relations[is_new] = [RELATIONS.index(each.relation) for each in new]
    confidences[is_new] = [each.confidence for each in new]
    rows, facts = Index(), Index()
    keys = Batch(pack(sources, targets), confidences)
    turned = Batch(np.where(relations == GREATER, pack(targets, sources), keys.keys), confidences)
    for relation in EQUAL, LESS, GREATER:
        chosen = relations == relation
        rows.write(relation, best(keys.take(chosen & (confidences > 0))))
        rows.write(_VOID + relation, best(Batch(keys.keys[chosen & (confidences == 0)])))
    says_something = (confidences > 0) & (sources != targets)
    for predicate, chosen in (EQUIVALENT, relations == EQUAL), (NARROWER, relations != EQUAL):
        facts.write(ALIGNED + predicate, best(turned.take(chosen & says_something)))
    columns = addresses, sources, relations, targets, confidences
    return AppliedAlignment(alignment, *columns, rows, facts)


def alignment_of(rows: Index, terms: Terms) -> AppliedAlignment:
    """The alignment that had these `rows`."""
    nodes: Any = terms.nodes
    alignment = Alignment(
        Correspondence(nodes[s], nodes[o], RELATIONS[table % _VOID], weight * (table < _VOID))
        for s, table, o, weight in Bag.of(rows)
    )
    return apply_alignment(alignment, terms)._replace(rows=rows)
