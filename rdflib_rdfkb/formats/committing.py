"""The move of what a file says into the store."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import compress, repeat
from typing import Any

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.formats.staging import DEFAULT_GRAPH, Block, Staging
from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, Weights, concat, distinct, firsts, groups
from rdflib_rdfkb.index.terms import BLANK, Terms
from rdflib_rdfkb.state.knowledge import Knowledge

# Rows are sorted into their tables this many at a time, which bounds the memory it takes.
_SLAB = 1 << 18
# A graph with no more rows than this is not worth sorting by predicate.
_SMALL_GRAPH = 128


def commit(
    staging: Staging,
    knowledge: Knowledge,
    target: Node,
    dataset: bool,
    probability: float,
    user: Hashable,
) -> None:
    """Assert the staged triples, all or nothing. Only a dataset keeps named graphs apart."""
    _name_blank_nodes(staging)
    with knowledge.atomic():
        ids = _intern(staging, knowledge.terms)
        for number, s, p, o, weights in _columns(staging, ids, dataset, probability):
            graph = target if number == DEFAULT_GRAPH else knowledge.terms.nodes[int(ids[number])]
            if number in staging.formulas:
                knowledge.graphs.add(graph, quoted=True)
            knowledge.add_columns(s, p, o, weights, graph, user)


def _name_blank_nodes(staging: Staging) -> None:
    """Name blank nodes after all that the file says.

    Loading it again then meets the same nodes, and no other file can.
    """
    tokens, kinds = staging.tokens, staging.kinds_of(slice(None))
    if BLANK not in kinds:
        return
    formulas = {n: tokens.index(tokens[n][1:-1]) for n in (kinds == ord("{")).nonzero()[0].tolist()}
    blanks = (kinds == BLANK).nonzero()[0].tolist()
    for number in *blanks, *formulas:
        tokens[number] = "_"
    digest = hashlib.sha256()
    for start in range(0, len(tokens), _SLAB):
        digest.update(ascii(tokens[start : start + _SLAB]).encode())
    for weighed in False, True:
        for block in staging.blocks:
            if (block.weights is not None) == weighed:
                digest.update(block.rows.tobytes())
    name = digest.hexdigest()[:24]
    for ordinal, number in enumerate(blanks):
        tokens[number] = f"_:f{name}b{ordinal}"
    for number, identifier in formulas.items():
        tokens[number] = f"{{{tokens[identifier]}}}"


def _intern(staging: Staging, terms: Terms) -> Ids:
    """The store's id for each number. Terms that no row uses are left out."""
    used = np.zeros(len(staging.tokens), np.bool_)
    for block in staging.blocks:
        used[block.rows] = True
    used[DEFAULT_GRAPH] = False
    tokens, staging.tokens, known = staging.tokens, [], len(terms)
    ids = np.fromiter(map(terms.ids.get, tokens, repeat(-1)), np.int64, len(tokens))
    is_new = used & (ids < 0)
    ids[is_new] = terms.append_tokens(list(compress(tokens, is_new.tobytes())))
    for token, spelling in staging.spellings.items():
        if (number := terms.ids.get(token, 0)) >= known:
            terms.spellings[number] = spelling
    return ids


def _columns(
    staging: Staging, ids: Ids, dataset: bool, probability: float
) -> Iterator[tuple[int, Ids, Ids, Ids, Weights | None]]:
    """A graph's number with some of its triples. Stated probabilities come last, and so prevail."""
    plain: dict[tuple[int, int], list[Ids]] = defaultdict(list)
    weighed: dict[tuple[int, int], list[tuple[Ids, Weights, Ids]]] = defaultdict(list)
    graph_of = np.arange(len(ids)) if dataset else np.zeros(len(ids), np.int64)
    graph_of[list(staging.formulas)] = list(staging.formulas)

    def default(size: int) -> Weights | None:
        return None if probability == 1.0 else np.full(size, probability)

    def unpacked(place: tuple[int, int], keys: Ids) -> tuple[int, Ids, Ids, Ids]:
        return place[0], keys >> 32, np.broadcast_to(ids[place[1]], len(keys)), keys & LOW

    for slab in _slabs(staging.blocks):
        has_graphs = slab.rows.shape[1] == 4
        for graph, within in groups(graph_of[slab.rows[:, 3]]) if has_graphs else [(0, None)]:
            rows, weights, witnesses = slab if within is None else slab.take(within)
            if weights is None and len(rows) <= _SMALL_GRAPH:
                s, p, o = ids[rows[:, :3].T]
                yield graph, s, p, o, default(len(rows))
                continue
            keys = ids[rows[:, 0]] << 32 | ids[rows[:, 2]]
            for verb, chosen in groups(rows[:, 1].astype(np.int64)):
                if weights is None or witnesses is None:
                    plain[graph, verb].append(keys[chosen])
                else:
                    weighed[graph, verb].append((keys[chosen], weights[chosen], witnesses[chosen]))
    for place in list(plain):
        keys = concat(plain.pop(place))
        yield *unpacked(place, keys), default(len(keys))
    for place in list(weighed):
        keys, weights = _combined(*map(concat, zip(*weighed.pop(place), strict=True)))
        yield *unpacked(place, keys), weights


def _slabs(blocks: list[Block]) -> Iterator[Block]:
    """Join blocks of one shape, emptying the list so that their memory is freed on the way."""
    blocks.sort(key=_shape)
    while blocks:
        slab = [blocks.pop()]
        size = len(slab[0].rows)
        while blocks and size < _SLAB and _shape(blocks[-1]) == _shape(slab[0]):
            slab.append(blocks.pop())
            size += len(slab[-1].rows)
        columns: Iterator[Any] = zip(*reversed(slab), strict=True)
        joined: list[Any] = [None if parts[0] is None else concat(parts) for parts in columns]
        yield Block(*joined)


def _shape(block: Block) -> tuple[int, bool]:
    return block.rows.shape[1], block.weights is None


def _combined(keys: Ids, weights: Weights, witnesses: Ids) -> Batch:
    """Each triple once, with its probabilities taken as independent evidence."""
    if len(distinct(keys)) == len(keys):
        return Batch(keys, weights)
    order = np.lexsort((witnesses, weights, keys))
    order = order[firsts(keys[order]) | firsts(weights[order]) | firsts(witnesses[order])]
    keys, weights = keys[order], weights[order]
    starts = firsts(keys).nonzero()[0]
    highest = np.maximum.reduceat(weights, starts)
    with np.errstate(divide="ignore"):
        tiny = -np.expm1(np.add.reduceat(np.log1p(-weights), starts))
    # The product is exact for round figures, but would lose very small probabilities.
    together = np.where(highest < 1e-4, tiny, 1.0 - np.multiply.reduceat(1.0 - weights, starts))
    alone = np.diff(starts, append=len(keys)) == 1
    return Batch(keys[starts], np.where(alone, highest, np.maximum(together, highest)))
