"""Probabilities that a file states about a node which stands for a triple."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

import numpy as np

from rdflib_rdfkb.formats.cells import probability_of
from rdflib_rdfkb.formats.source import MAX_NESTING, Source, shown
from rdflib_rdfkb.formats.staging import Block, Numbers, Staging
from rdflib_rdfkb.formats.tokens import AXIOM, OWL, REIFICATION, TYPE, BadTextError
from rdflib_rdfkb.index.arrays import Ids, Mask, Weights, firsts

_ROLES = "subject", "predicate", "object"
# OWL annotates these axioms on their own node. Each rests on one of that node's triples.
_OWN_NODE = f"<{OWL}members>", f"<{OWL}distinctMembers>", f"<{OWL}assertionProperty>"


def read_reifications(source: Source, staging: Staging) -> None:
    """Replace such nodes with rows that have weights. The staged terms must be merged.

    A node about which the file says more, such as its source, stays, without its probability.
    """
    if not staging.states_probabilities:
        return
    statements = _Statements(source, staging)
    plain = [block.rows for block in staging.blocks if block.weights is None]
    if any(statements.having(rows[:, 1], *staging.probability_tokens).any() for rows in plain):
        rows = np.concatenate([np.pad(rows, ((0, 0), (0, 4 - rows.shape[1]))) for rows in plain])
        staging.blocks = [block for block in staging.blocks if block.weights is not None]
        staging.blocks += statements.weigh(rows)


class _Statements:
    def __init__(self, source: Source, staging: Staging) -> None:
        self._source, self._staging = source, staging
        wanted = {TYPE, *REIFICATION, *AXIOM, *_OWN_NODE, *staging.probability_tokens}
        self._numbers = {token: n for n, token in enumerate(staging.tokens) if token in wanted}

    def having(self, column: Numbers, *tokens: str) -> Mask:
        return np.isin(column, [self._numbers.get(token, -1) for token in tokens])

    def weigh(self, rows: Numbers) -> list[Block]:
        in_graph = rows[:, 3].astype(np.int64) << 32
        owners, verbs, objects = in_graph | rows[:, 0], rows[:, 1], rows[:, 2]
        is_stated = self.having(verbs, *self._staging.probability_tokens)
        stated = (is_stated & ~np.isin(rows[:, 3], list(self._staging.formulas))).nonzero()[0]
        nodes = owners[stated]

        roles = [self.having(verbs, *pair) for pair in zip(REIFICATION[1:], AXIOM[1:], strict=True)]
        counts, parts = np.array([_values(nodes, owners[r], objects[r]) for r in roles]).swapaxes(
            0, 1
        )
        reifies = counts.any(axis=0)
        for role, at in zip(*(reifies & (counts != 1)).nonzero(), strict=True):
            known = " ".join(self._staging.tokens[n] for n in parts[counts[:, at] > 0, at].tolist())
            raise self._source.error(
                f"a statement with a probability has {counts[role, at] or 'no'} "
                f"{_ROLES[role]}{'s' * bool(counts[role, at])}; its parts are {shown(known)}"
            )

        own = self.having(verbs, *_OWN_NODE).nonzero()[0]
        own_counts, own_rows = _values(nodes, owners[own], own)
        is_own = ~reifies & (own_counts == 1)
        triples = np.column_stack([parts.T, nodes >> 32]).astype(np.uint32)
        triples[is_own] = rows[own_rows[is_own]]
        used = reifies | is_own
        triples = triples[used]
        weights = self._weights(objects[stated[used]], triples)

        kinds = self.having(verbs, TYPE) & self.having(objects, REIFICATION[0], AXIOM[0])
        frame = roles[0] | roles[1] | roles[2] | kinds | is_stated
        in_use = np.concatenate(
            [owners[~frame], (in_graph | objects)[~frame | roles[2] | roles[0]]]
        )
        dropped = frame & np.isin(owners, np.setdiff1d(nodes[reifies], in_use))
        dropped[stated[used]] = True
        rows = _match_copies(rows[~dropped], triples, self._staging.tokens)
        return [Block(rows), Block(triples, weights, nodes[used])]

    def _weights(self, values: Numbers, triples: Numbers) -> Weights:
        tokens = self._staging.tokens
        numbers, places, inverse = np.unique(values, return_index=True, return_inverse=True)
        weights = []
        for number, place in zip(numbers.tolist(), places.tolist(), strict=True):
            try:
                weights.append(probability_of(tokens[number]))
            except BadTextError as error:
                triple = " ".join(tokens[part] for part in triples[place, :3].tolist())
                line = self._staging.suspect_lines.get(tokens[number])
                raise self._source.error(f"{error} (for {triple[:300]!r})", line) from None
        return np.array(weights)[inverse]


def _values(nodes: Ids, owners: Ids, values: Numbers | Ids) -> tuple[Ids, Ids]:
    """How many distinct values each node has, and one of them."""
    order = np.lexsort((values, owners))
    order = order[firsts(owners[order]) | firsts(values[order])]
    owners, padded = owners[order], np.append(values[order].astype(np.int64), 0)
    starts = owners.searchsorted(nodes)
    return owners.searchsorted(nodes, "right") - starts, padded[starts]


def _match_copies(rows: Numbers, triples: Numbers, tokens: list[str]) -> Numbers:
    """Point `triples` at the asserted triples that they are copies of, and drop the copies.

    Some OWL editors write an anonymous class once in the axiom and again in its annotation.
    Taken literally, that would leave the axiom itself certain.
    """
    blank = np.array([token[0] == "_" for token in tokens])
    anonymous = (blank[triples[:, 0]] | blank[triples[:, 2]]).nonzero()[0]
    if not len(anonymous):
        return rows
    quads = set(map(tuple, rows[blank[rows[:, 0]] | blank[rows[:, 2]]].tolist()))
    wanted = {at: tuple(triples[at].tolist()) for at in anonymous.tolist()}
    wanted = {at: quad for at, quad in wanted.items() if quad not in quads}
    if not wanted:
        return rows
    # Only OWL's and RDF's own vocabulary builds a class; the rest is said about it.
    structural = [token.startswith((f"<{OWL}", TYPE[:-5])) for token in tokens]
    about_class = [token.endswith(("#equivalentClass>", "#disjointWith>")) for token in tokens]
    inside, uses = defaultdict(set), np.bincount(rows[:, 2], minlength=len(tokens))
    for s, p, o, _ in quads:
        if blank[s] and structural[p] and not about_class[p]:
            inside[s].add((p, o))

    @cache
    def shape(node: int, depth: int = 0) -> int:
        pairs = inside.get(node, ())
        if not pairs or depth > MAX_NESTING or all(tokens[p] == TYPE for p, _ in pairs):
            return node
        return hash(frozenset([(p, shape(o, depth + 1)) for p, o in pairs]))

    originals = {(shape(s), p, shape(o), g): (s, p, o, g) for s, p, o, g in sorted(quads)}
    copies: list[int] = []
    for at, (s, p, o, g) in wanted.items():
        if original := originals.get((shape(s), p, shape(o), g)):
            triples[at] = original
            copies += {s, o} - set(original)
    sizes, unused = np.bincount(rows[:, 0], minlength=len(tokens)), set()
    while copies:
        node = copies.pop()
        if node not in unused and not uses[node] and sizes[node] == len(inside.get(node, ())) > 0:
            unused.add(node)
            for _, part in inside[node]:
                uses[part] -= 1
                copies.append(part)
    return rows[~np.isin(rows[:, 0], list(unused - set(triples[:, ::2].ravel().tolist())))]
