"""The triples that CONSTRUCT, INSERT and DELETE make of solutions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdflib.term import BNode, Variable

from rdflib_rdfkb.index.arrays import Ids
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.terms import IRI, LITERAL
from rdflib_rdfkb.sparql.lexicon import UNBOUND, Lexicon
from rdflib_rdfkb.sparql.rows import column


def instantiate(
    lexicon: Lexicon, quads: Sequence[tuple[Any, ...]], rows: Solutions, legal: bool = True
) -> list[Ids]:
    """Columns of subject, predicate, object and graph. Each solution gets new blank nodes.

    A triple with an unbound variable is left out and, if `legal`, so is one that RDF forbids.
    """
    blanks: dict[BNode, Ids] = {}

    def values(node: Any) -> Ids:
        if isinstance(node, Variable):
            return column(rows, str(node))
        if node not in blanks:
            stem = BNode()
            blanks[node] = lexicon.ids_of([f"_:{stem}x{number}" for number in range(rows.size)])
        return blanks[node]

    def place(at: int) -> Ids:
        nodes = [quad[at] for quad in quads]
        varying = {n: node for n, node in enumerate(nodes) if isinstance(node, Variable | BNode)}
        if at == 3:  # a graph's blank identifier is a name, not a request for a new node
            varying = {n: node for n, node in varying.items() if isinstance(node, Variable)}
        fixed = [UNBOUND if n in varying else lexicon.encode(node) for n, node in enumerate(nodes)]
        ids = np.array(fixed, np.int64).reshape(-1, 1).repeat(rows.size, axis=1)
        for n, node in varying.items():
            ids[n] = values(node)
        return ids.ravel()

    s, p, o, graphs = map(place, range(4))
    kept = (s != UNBOUND) & (p != UNBOUND) & (o != UNBOUND) & (graphs != UNBOUND)
    if legal:
        kept &= (lexicon.kinds(s) != LITERAL) & (lexicon.kinds(p) == IRI)
        kept &= lexicon.kinds(graphs) != LITERAL
    return [ids[kept] for ids in (s, p, o, graphs)]
