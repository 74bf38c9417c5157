"""What a stream amounts to: the one shape in which all state is written and read."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, take
from rdflib_rdfkb.index.triple_index import Index


@dataclass
class Contents:
    """Records hold JSON values by section and key, and no ids. Indexes hold nothing but ids."""

    records: defaultdict[str, dict[Any, Any]] = field(default_factory=lambda: defaultdict(dict))
    indexes: dict[tuple[Any, ...], Index] = field(default_factory=dict)
    # If given, the section "graphs" and the indexes of assertions speak of these graphs only.
    graphs: list[Any] | None = None


def renumbered_table(number: int, ids: Ids) -> int:
    return number & ~LOW | ids.item(number & LOW)


def in_order(batch: Batch, stamps: Ids | int) -> tuple[Batch, Ids | int]:
    """Distinct keys, sorted. Renumbering seldom disturbs their order."""
    keys = batch.keys
    if np.all(keys[1:] > keys[:-1]):
        return batch, stamps
    order = keys.argsort(kind="stable")
    stamps = stamps if isinstance(stamps, int) else stamps[order]
    return Batch(keys[order], take(batch.weights, order)), stamps
