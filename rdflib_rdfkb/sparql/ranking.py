"""`rank`: each distinct answer once, with its probability."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, Weights
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.view import floor_of
from rdflib_rdfkb.sparql.context import Context
from rdflib_rdfkb.sparql.functions import FALSE, TRUE, number_token
from rdflib_rdfkb.sparql.matches import Matches
from rdflib_rdfkb.sparql.rows import EMPTY, classes, column, sliced, with_column
from rdflib_rdfkb.sparql.selection import Select

PROBABILITY, APPROXIMATE = "probability", "approximate"


def ranked(
    select: Select, context: Context, exact: bool, tolerance: float | None, min_probability: float
) -> Solutions:
    """The answers in their final order, with the columns `probability` and `approximate`."""
    evaluation, lexicon = context.evaluation, context.lexicon
    rows = select.pattern.run(context, evaluation.initial)
    if not rows.size or context.trace is None:
        return EMPTY
    first, answers = classes([column(rows, name) for name in select.names], rows.size)
    matches = context.trace.matches(rows, answers, len(first), evaluation.target.origin)
    best, probabilities = _best(matches)
    approximate = np.zeros(len(first), np.bool_)
    if exact:
        from rdflib_rdfkb.sparql.exact import exact_probabilities

        knowledge = evaluation.target.knowledge
        probabilities, approximate = exact_probabilities(knowledge, matches, tolerance)
    order = (-probabilities).argsort(kind="stable")
    order = order[probabilities[order] >= floor_of(min_probability)]
    if not select.order:
        order = order[: select.stop]
    # The best solution stands for its answer, should ORDER BY read other variables.
    rows = rows.take(best[order])
    values, back = np.unique(probabilities[order], return_inverse=True)
    ids = lexicon.ids_of(list(map(number_token, values.tolist())))[back]
    rows = with_column(rows, PROBABILITY, ids)
    if tolerance is not None:
        flags = np.where(approximate[order], lexicon.id_of(TRUE), lexicon.id_of(FALSE))
        rows = with_column(rows, APPROXIMATE, flags)
    if not select.order:
        return sliced(rows, select.start, None)
    final = replace(select, names=[*select.names, PROBABILITY, APPROXIMATE], distinct=False)
    return final.modified(context.inside(context.outer, traced=False), rows)


def _best(matches: Matches) -> tuple[Ids, Weights]:
    """Each answer's likeliest solution, and the product of that solution's distinct triples."""
    # Sorted, so that equal factors give an equal product in whatever order they were matched.
    factors = np.sort(np.append(matches.weights, 1.0)[matches.matched], axis=1)
    products = factors.prod(axis=1)
    highest = np.zeros(matches.count)
    np.maximum.at(highest, matches.answers, products)
    winners = (products == highest[matches.answers]).nonzero()[0][::-1]
    best = np.empty(matches.count, np.int64)
    best[matches.answers[winners]] = winners
    return best, highest
