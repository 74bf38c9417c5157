"""Which triples each solution matched, as ranking needs to know."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rdflib_rdfkb.index.arrays import NO_IDS, Ids, Weights, concat, groups, pack
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.view import View
from rdflib_rdfkb.sparql.lexicon import UNBOUND
from rdflib_rdfkb.sparql.rows import MATCH, classes, fresh_name, match_names, with_column
from rdflib_rdfkb.state.scope import Cover


class Matches(NamedTuple):
    """An answer holds in a world if all the triples of one of its solutions do."""

    count: int  # type: ignore[assignment]
    # For each solution, its answer, and its distinct positions in `triples` padded with -1.
    answers: Ids
    matched: Ids
    # Rows of subject, predicate and object, each with its weight and its position in `covers`.
    triples: Ids
    weights: Weights
    scopes: Ids
    covers: list[Cover]
    origin: str


class Trace:
    """The log of matched triples. A solution's columns of matches hold positions in it."""

    def __init__(self, best_only: bool) -> None:
        self.best_only = best_only
        self._covers: dict[Cover, int] = {}
        self._entries: list[tuple[Ids, Ids, Ids, Ids]] = []
        self._weights: list[Weights] = []
        self._size = 0

    def record(
        self, rows: Solutions, cover: Cover, view: View, s: Ids, p: Ids, o: Ids
    ) -> Solutions:
        """`rows`, each of which has now matched its triple in these columns."""
        weights = np.zeros(rows.size)
        for predicate, chosen in groups(p):
            # The index, not the view: axioms that a rewriting used may be hidden.
            weights[chosen] = view.index.lookup(predicate, pack(s[chosen], o[chosen]))
        return self.record_weighed(rows, cover, weights, s, p, o)

    def record_weighed(
        self, rows: Solutions, cover: Cover, weights: Weights, s: Ids, p: Ids, o: Ids
    ) -> Solutions:
        """`record`, given the weights. If `best_only`, an entry may stand for a whole route."""
        scope = self._covers.setdefault(cover, len(self._covers))
        self._entries.append((np.full(rows.size, scope), s, p, o))
        self._weights.append(weights)
        self._size += rows.size
        return with_column(rows, fresh_name(MATCH), np.arange(self._size - rows.size, self._size))

    def matches(self, rows: Solutions, answers: Ids, count: int, origin: str) -> Matches:
        logged = np.array([rows.columns[name] for name in match_names(rows)], np.int64)
        matched = logged.reshape(len(logged), rows.size).T.copy()
        present = matched != UNBOUND
        used = matched[present]
        parts = [concat([NO_IDS, *[each[at] for each in self._entries]])[used] for at in range(4)]
        first, matched[present] = classes(parts, len(used))
        matched.sort(axis=1)
        matched[:, 1:][matched[:, 1:] == matched[:, :-1]] = UNBOUND
        scopes, *triples = (part[first] for part in parts)
        weights = concat([np.empty(0), *self._weights])[used[first]]
        covers = list(self._covers)
        return Matches(
            count, answers, matched, np.stack(triples, axis=1), weights, scopes, covers, origin
        )
