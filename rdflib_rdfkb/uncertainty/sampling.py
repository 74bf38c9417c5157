"""Estimates from sampled worlds, many worlds at a time as the bits of an integer."""

from __future__ import annotations

import math
import random
from functools import reduce
from operator import and_, or_

from rdflib_rdfkb.uncertainty.budget import STEPS_PER_ANSWER, STEPS_PER_QUERY, TURN, Budget
from rdflib_rdfkb.uncertainty.circuit import Circuit
from rdflib_rdfkb.uncertainty.formula import Formula

# The chance that any estimate of a query is further off than its tolerance.
RISK = 1e-6
_DIGITS = 32
_MOST_BITS = 1 << 32
_BITS_PER_STEP = 2048


def estimate(circuit: Circuit, roots: list[int], tolerance: float) -> list[float]:
    """Each root's share of enough worlds for Hoeffding's bound to hold for all at once."""
    budget = Budget(
        4 * STEPS_PER_QUERY + STEPS_PER_ANSWER * len(roots),
        f"an estimate within tolerance={tolerance:g} takes more samples than the budget allows: "
        "raise tolerance, or ask for fewer answers",
    )
    formula = Formula(circuit, roots, (), budget)
    gates = list(formula.gates)
    needed = math.log(2 * len(roots) / RISK) / 2 / max(tolerance, 1e-9) ** 2
    width = min(math.ceil(needed), 1 << 17, max(64, _MOST_BITS // len(formula.readers or [0])))
    rounds = math.ceil(needed / width)
    worlds = _Worlds(width, budget)
    budget.spend(rounds * (len(formula.chances) + 1) * _DIGITS * 2 * worlds.steps)
    hits = [0] * len(roots)
    for _ in range(rounds):
        values = {event: worlds.toss(chance) for event, chance in formula.chances.items()}
        formula.solve(gates, values, worlds)
        hits = [count + values[root].bit_count() for count, root in zip(hits, roots, strict=True)]
    # Every answer holds in some world, whether or not one was drawn.
    return [max(count, 0.5) / (rounds * width) for count in hits]


class _Worlds:
    def __init__(self, width: int, budget: Budget) -> None:
        self.false, self.true = 0, (1 << width) - 1
        self.steps = 1 + width // _BITS_PER_STEP
        self._width = width
        self._budget = budget
        self._random = random.Random(0)

    def toss(self, chance: float) -> int:
        """Each binary digit of `chance`, from the last, mixes in one fair toss."""
        digits, bits = min(int(chance * 2**_DIGITS), 2**_DIGITS - 1), 0
        for place in range(_DIGITS):
            if digits >> place & 1:
                bits |= self._random.getrandbits(self._width)
            elif bits:
                bits &= self._random.getrandbits(self._width)
        return bits

    def combine(self, is_and: bool, values: list[int]) -> int:
        self._budget.spend(2 * TURN + self.steps * len(values))
        return reduce(and_, values, self.true) if is_and else reduce(or_, values, 0)
