"""Options as a file holds them, and how they meet those passed to the constructor."""

from __future__ import annotations

import importlib
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from rdflib_rdfkb.state.options import ConflictHandler, Options
from rdflib_rdfkb.storage.errors import StorageError

_STORED = ("profile", "thresholds", "min_probability", "tautologies", "on_conflict", "max_inferred")
# The only functions that a file can name. It names any other just to ask for it.
_STANDARD_HANDLERS = frozenset(
    {"builtins.max", "builtins.min", "math.prod"}
    | {f"statistics.{name}" for name in ("fmean", "geometric_mean", "harmonic_mean", "mean")}
    | {f"statistics.{name}" for name in ("median", "median_high", "median_low")}
)


def chosen(options: Options, passed: Collection[str]) -> frozenset[str]:
    """The names of the options that were passed by name, or that differ from their defaults."""
    differing = [f.name for f in fields(options) if getattr(options, f.name) != f.default]
    return frozenset([*passed, *differing])


def record(options: Options) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in _STORED}
    return values | {
        "thresholds": list(options.thresholds),
        "on_conflict": _name(options.on_conflict),
        "max_inferred": int(options.max_inferred),
    }


def adopt(stored: dict[str, Any], own: Options, kept: Collection[str]) -> Options:
    """`own`, with the stored value of each option that is not among `kept`."""
    values = {name: stored[name] for name in _STORED if name in stored and name not in kept}
    if "on_conflict" in values:
        values["on_conflict"] = _handler(values["on_conflict"])
    return replace(own, **values)


def _name(handler: ConflictHandler) -> str:
    named: Any = handler if hasattr(handler, "__qualname__") else type(handler)
    return f"{getattr(named, '__module__', None)}.{named.__qualname__}"


def _handler(name: str) -> Any:
    if name not in _STANDARD_HANDLERS:
        raise StorageError(
            f"the store was saved with the on_conflict handler {name}, and code is never stored; "
            "pass it before opening: Graph(store=RDFKB(on_conflict=handler)).open(path)"
        )
    module, _, function = name.partition(".")
    return getattr(importlib.import_module(module), function)
