"""The options of a store, checked."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real

from rdflib.term import Literal

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.reasoning.program import PROFILES

ConflictHandler = Callable[[list[float]], float]


def as_probability(value: object, what: str = "a probability") -> float:
    """`value` as a float, if it is a number from 0 to 1."""
    if type(value) is float and 0.0 <= value <= 1.0:
        return value
    number = value.value if isinstance(value, Literal) else value
    if isinstance(number, Real | Decimal) and not isinstance(number, bool):
        is_nan = number.is_nan() if isinstance(number, Decimal) else False
        if not is_nan and 0 <= number <= 1:  # type: ignore[operator]
            return float(number)
    raise ArgumentError(f"{what} must be a number from 0 to 1, not {value!r}")


@dataclass(frozen=True)
class Options:
    profile: str = "owl2-rl"
    thresholds: tuple[float, ...] = (0.25, 0.5, 0.75, 1.0)
    min_probability: float = 0.0
    tautologies: bool = False
    on_conflict: ConflictHandler = max
    read_only: bool = False
    max_inferred: int = 200_000_000

    def __post_init__(self) -> None:
        if not isinstance(self.profile, str) or self.profile not in PROFILES:
            names = ", ".join(map(repr, PROFILES))
            raise ArgumentError(f"profile must be one of {names}, not {self.profile!r}")
        if not isinstance(self.thresholds, Iterable):
            raise ArgumentError(f"thresholds must be a sequence, not {self.thresholds!r}")
        if not callable(self.on_conflict):
            raise ArgumentError(f"on_conflict must be a function, not {self.on_conflict!r}")
        if not isinstance(self.max_inferred, Integral) or self.max_inferred < 0:
            raise ArgumentError(f"max_inferred must be a whole number, not {self.max_inferred!r}")
        thresholds = {as_probability(each, "a threshold") for each in self.thresholds}
        floor = as_probability(self.min_probability, "min_probability")
        object.__setattr__(self, "thresholds", tuple(sorted(thresholds - {0.0})))
        object.__setattr__(self, "min_probability", floor)
        object.__setattr__(self, "tautologies", bool(self.tautologies))
