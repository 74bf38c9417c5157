"""From the solutions of a query to one formula for each answer, by the steps of a safe plan.

The steps are read off the solutions, so they serve any query, and a query that is unsafe in
general gains from them wherever its data is not. Each step keeps the formula's meaning.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, firsts
from rdflib_rdfkb.uncertainty.circuit import OR, TRUE, Circuit

_MOST_COLUMNS = 12
_MOST_ROUNDS = 6


def factor(circuit: Circuit, count: int, answers: Ids, rows: Ids) -> Ids:
    """For each of `count` answers, a node that holds if all nodes of one of its `rows` do."""
    if not rows.shape[1]:
        return np.full(count, TRUE)
    if 1 < rows.shape[1] <= _MOST_COLUMNS:
        rows = _without_implied(circuit, rows)
    if len(answers) == count:
        nodes = np.empty(count, np.int64)
        nodes[answers] = circuit.conjunctions(rows)
        return nodes
    if rows.shape[1] > _MOST_COLUMNS:
        return _union(circuit, answers, circuit.conjunctions(rows))
    return _factor_distinct(circuit, count, answers, rows)


def _without_implied(circuit: Circuit, rows: Ids) -> Ids:
    """The rows without each column that another implies throughout, as a property its domain."""
    premises, conclusions = _column_pairs(rows.shape[1])
    circuit.flatten(rows.ravel())
    hopeful = circuit.implies(rows[0][premises], rows[0][conclusions])
    kept = list(range(rows.shape[1]))
    for premise, conclusion in zip(premises[hopeful], conclusions[hopeful], strict=True):
        is_open = premise in kept and conclusion in kept
        if is_open and circuit.implies(rows[:, premise], rows[:, conclusion]).all():
            kept.remove(conclusion)
    return rows if len(kept) == rows.shape[1] else rows[:, kept]


@cache
def _column_pairs(width: int) -> tuple[Ids, ...]:
    return (~np.eye(width, dtype=np.bool_)).nonzero()


def _factor_distinct(circuit: Circuit, count: int, groups: Ids, rows: Ids) -> Ids:
    first = _numbered(groups, rows)[1]
    return _factor(circuit, count, groups[first], rows[first])


def _factor(circuit: Circuit, count: int, groups: Ids, rows: Ids) -> Ids:
    """The rows are distinct within a group, and the groups ascend."""
    if len(rows) == count:
        return circuit.conjunctions(rows)
    if rows.shape[1] == 1:
        return _union(circuit, groups, rows[:, 0])
    heads = rows[firsts(groups)]
    common = (rows == heads[groups]).all(axis=0)
    if common.any():
        rest = _factor(circuit, count, groups, rows[:, ~common])
        return circuit.conjunctions(np.column_stack([heads[:, common], rest]))
    values = [_numbered(groups, column[:, None]) for column in rows.T]
    parts = _connected(rows, [codes for codes, _ in values])
    codes, first = _numbered(groups, parts[:, None])
    if len(first) == count:
        sides = _product(count, groups, rows, values)
        if sides is not None:
            joined = [_factor_distinct(circuit, count, groups, side) for side in sides]
            return circuit.conjunctions(np.column_stack(joined))
        # No safe step is left. Grouping by the least varied column still shortens the formula.
        codes, first = min(values, key=lambda numbered: len(numbered[1]))
    order = codes.argsort(kind="stable")
    return _union(circuit, groups[first], _factor(circuit, len(first), codes[order], rows[order]))


def _union(circuit: Circuit, groups: Ids, nodes: Ids) -> Ids:
    counts = np.bincount(groups)
    nodes = nodes[groups.argsort(kind="stable")]
    united: Ids = nodes[counts.cumsum() - counts]
    several = counts > 1
    united[several] = circuit.gates(OR, counts[several], nodes[several.repeat(counts)])
    return united


def _numbered(groups: Ids, rows: Ids) -> tuple[Ids, Ids]:
    """A number for each row, the same for equal rows of a group, and a row for each number."""
    codes = first = groups
    for column in rows.T:
        _, first, codes = np.unique(codes << 32 | column, return_index=True, return_inverse=True)
    return codes, first


def _connected(rows: Ids, codes: list[Ids]) -> Ids:
    """A label for each row, shared by the rows that uncertain nodes connect; or else one label."""
    labels = np.arange(len(rows))
    for _ in range(_MOST_ROUNDS):
        before = labels
        for column, code in zip(rows.T, codes, strict=True):
            least = np.full(len(rows), len(rows))
            np.minimum.at(least, code, labels)
            labels = np.where(column == TRUE, labels, least[code])
        if (labels == before).all():
            return labels
        labels = labels[labels]
    return np.zeros(len(rows), np.int64)


def _product(
    count: int, groups: Ids, rows: Ids, values: list[tuple[Ids, Ids]]
) -> tuple[Ids, Ids] | None:
    """Two sets of columns such that every group pairs each row of one with each of the other."""

    def size(first: Ids) -> Ids:
        return np.bincount(groups[first], minlength=count)

    tied = [0]
    for one in tied:
        for other, (_, first) in enumerate(values):
            if other not in tied:
                pairs = size(_numbered(values[one][0], rows[:, [other]])[1])
                if (pairs != size(values[one][1]) * size(first)).any():
                    tied.append(other)
    if len(tied) == len(values):
        return None
    left, right = rows[:, tied], np.delete(rows, tied, axis=1)
    sizes = size(_numbered(groups, left)[1]) * size(_numbered(groups, right)[1])
    return (left, right) if sizes.sum() == len(rows) else None
