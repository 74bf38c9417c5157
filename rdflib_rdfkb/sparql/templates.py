"""The triples that CONSTRUCT, INSERT and DELETE make of solutions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from rdflib.term import BNode, Variable

from rdflib_rdfkb.index.arrays import NO_IDS, Ids, concat
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.terms import IRI, LITERAL
from rdflib_rdfkb.sparql.lexicon import UNBOUND, Lexicon
from rdflib_rdfkb.sparql.rows import column


def instantiate(lexicon: Lexicon, quads: Iterable[tuple[Any, ...]], rows: Solutions) -> list[Ids]:
    """Columns of subject, predicate, object and graph. Each solution gets new blank nodes.

    A triple that is not legal RDF, or that has an unbound variable, is left out.
    """
    blanks: dict[BNode, Ids] = {}

    def values(node: Any) -> Ids:
        if isinstance(node, Variable):
            return column(rows, str(node))
        if not isinstance(node, BNode):
            return np.full(rows.size, lexicon.encode(node))
        if node not in blanks:
            stem = BNode()
            blanks[node] = lexicon.ids_of([f"_:{stem}x{number}" for number in range(rows.size)])
        return blanks[node]

    def parts() -> Iterator[list[Ids]]:
        yield [NO_IDS] * 4
        for s, p, o, graph in quads:
            named = column(rows, str(graph)) if isinstance(graph, Variable) else None
            graphs = np.full(rows.size, lexicon.encode(graph)) if named is None else named
            yield [values(s), values(p), values(o), graphs]

    s, p, o, graphs = map(concat, zip(*parts(), strict=True))
    legal = (lexicon.kinds(p) == IRI) & (o != UNBOUND)
    for ids in s, graphs:
        legal &= (ids != UNBOUND) & (lexicon.kinds(ids) != LITERAL)
    return [ids[legal] for ids in (s, p, o, graphs)]
