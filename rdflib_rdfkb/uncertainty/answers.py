"""The probability of each answer, by the cheapest method that is exact."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from rdflib_rdfkb.index.arrays import Ids, Mask, Weights
from rdflib_rdfkb.uncertainty import budget as limits
from rdflib_rdfkb.uncertainty import safe
from rdflib_rdfkb.uncertainty.budget import Budget, BudgetError
from rdflib_rdfkb.uncertainty.circuit import Circuit
from rdflib_rdfkb.uncertainty.compilation import Compiler
from rdflib_rdfkb.uncertainty.factoring import factor
from rdflib_rdfkb.uncertainty.sampling import estimate

_TOO_HARD = (
    "the exact probability of an answer takes more work than the budget allows: "
    "query with a tolerance, such as tolerance=0.01, to get estimates for the hard answers"
)


def probabilities(
    circuit: Circuit, count: int, answers: Ids, solutions: Ids, tolerance: float | None
) -> tuple[Weights, Mask]:
    """For each of `count` answers, its probability and whether that is an estimate.

    `solutions` has a row of nodes for each of `answers`, which holds if they all do.
    """
    estimated = np.zeros(count, np.bool_)
    if not count:
        return np.zeros(0), estimated
    with circuit.scratch():
        roots = factor(circuit, count, answers, solutions)
        circuit.flatten(roots)
        results = circuit.probability[roots]
        unknown = np.isnan(results).nonzero()[0]
        if len(unknown):
            results[unknown] = safe.evaluate(circuit, roots[unknown])
            hard = np.isnan(results).nonzero()[0]
            if len(hard):
                results[hard], estimated[hard] = _compile(circuit, roots[hard], tolerance)
            # A fact's own probability is part of its lineage, and is kept with it.
            circuit.probability[roots] = np.where(estimated, np.nan, results)
    return results, estimated


def _compile(circuit: Circuit, roots: Ids, tolerance: float | None) -> tuple[Weights, Mask]:
    gates, back = np.unique(roots, return_inverse=True)
    steps = limits.STEPS_PER_QUERY if tolerance is None else limits.STEPS_BEFORE_ESTIMATING
    budget = Budget(steps, _TOO_HARD)
    compiler = Compiler(circuit, budget)
    found: dict[int, float] = {}
    may_share, failures = True, 0
    for position, gate in enumerate(gates.tolist()):
        # Answers that are costly one at a time may all be paying for the same recursion.
        if may_share and budget.left < steps and position < len(gates) - 1:
            may_share, reserve = False, budget.left // 4
            budget.left -= reserve
            with suppress(BudgetError):
                found.update(compiler.recursive_probabilities(gates[position:].tolist()))
            budget.left += reserve
        if gate not in found:
            own = limits.STEPS_PER_ANSWER // (1 + failures // limits.PATIENCE)
            budget.left = max(budget.left, 0) + own
            try:
                found[gate] = compiler.probability(gate)
            except BudgetError:
                if tolerance is None:
                    raise
                failures += 1
    results = np.array([found.get(gate, np.nan) for gate in gates.tolist()])
    estimated = np.isnan(results)
    if tolerance is not None and estimated.any():
        results[estimated] = estimate(circuit, gates[estimated].tolist(), tolerance)
    return results[back], estimated[back]
