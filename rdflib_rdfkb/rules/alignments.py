"""An alignment as facts for the alignment rules."""

from __future__ import annotations

from itertools import compress

import numpy as np

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.index.arrays import Batch, Ids, Weights, best, pack, search
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.mappings import Alignment
from rdflib_rdfkb.reasoning.alignment_rules import EQUIVALENT, NARROWER
from rdflib_rdfkb.reasoning.spaces import ALIGNED
from rdflib_rdfkb.state.rulebook import AppliedAlignment

# Stored files hold these numbers.
RELATIONS = "=<>"
EQUAL, LESS, GREATER = range(3)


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
    facts = _facts(sources, relations, targets, confidences)
    return AppliedAlignment(alignment, addresses, sources, relations, targets, confidences, facts)


def _facts(sources: Ids, relations: Ids, targets: Ids, confidences: Weights) -> Index:
    equal = relations == EQUAL
    turned = np.where(equal, sources > targets, relations == GREATER)
    keys = np.where(turned, pack(targets, sources), pack(sources, targets))
    says_something = (confidences > 0) & (sources != targets)
    facts = Index()
    for predicate, chosen in (EQUIVALENT, equal), (NARROWER, ~equal):
        facts.write(
            ALIGNED + predicate, best(Batch(keys, confidences).take(chosen & says_something))
        )
    return facts
