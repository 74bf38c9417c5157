"""Who asserted what: an index of probabilities and times for each graph and user."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.index.arrays import LOW, Batch, Ids, concat, distinct, groups, pack
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.table import Table
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.state.journal import Journal

# With more contributions than this, a directory finds those that may hold a triple.
_FEW_CONTRIBUTIONS = 8


def now() -> int:
    """Microseconds since 1970, the unit of an assertion's time."""
    return time.time_ns() // 1000


@dataclass(eq=False)
class Contribution:
    """The assertions of one user in one graph. Weights are probabilities, and stamps times."""

    number: int
    graph: Node
    user: Hashable
    index: Index = field(default_factory=Index)


class Assertions:
    """Every write goes through `put` or `write`, which log it and tell `touch` about it.

    `touch(graph)` returns the bags that collect the changed triples of that graph.
    """

    def __init__(self, journal: Journal, touch: Callable[[Node], list[Bag]]) -> None:
        self.by_graph: dict[Node, dict[Hashable, Contribution]] = {}
        self._by_number: dict[int, Contribution] = {}
        self._created = 0
        self._journal = journal
        self._touch = touch
        self._mentions: Table | None = None  # from a node to the contributions that may mention it

    def __iter__(self) -> Iterator[Contribution]:
        return iter(list(self._by_number.values()))

    def __len__(self) -> int:
        return len(self._by_number)

    def of(self, graph: Node, user: Hashable) -> Contribution:
        users = self.by_graph.setdefault(graph, {})
        part = users.get(user)
        if part is None:
            self._created += 1
            part = Contribution(self._created, graph, user)
            self._by_number[part.number] = users[user] = part
        return part

    def forget(self, graph: Node) -> None:
        """Drop the contributions of a graph that holds nothing."""
        for part in self.by_graph.pop(graph, {}).values():
            del self._by_number[part.number]

    def put(
        self, part: Contribution, s: int, p: int, o: int, probability: float, when: int
    ) -> None:
        """Make or replace one assertion, or with probability 0 withdraw it."""
        if self._journal.recording:
            old = part.index.get(s, p, o)
            then = part.index.tables[p].stamp(s, o) if old else 0
            graph, user = part.graph, part.user
            self._journal.record(lambda: self.put(self.of(graph, user), s, p, o, old, then))
        for bag in self._touch(part.graph):
            bag.rows.append((s, p, o, 1.0))
        if self._mentions is not None and probability:
            self._mentions.put(s, part.number, 1.0, 0)
            self._mentions.put(o, part.number, 1.0, 0)
        part.index.put(s, p, o, probability, when)

    def write(self, part: Contribution, p: int, batch: Batch, when: Ids | int) -> None:
        """`put` for sorted, distinct keys."""
        keys = batch.keys
        if self._journal.recording:
            table, graph, user = part.index.table(p), part.graph, part.user
            old = Batch(
                keys, np.broadcast_to(0.0, len(keys)) if table is None else table.lookup(keys)
            )
            then = 0 if table is None else table.stamps(keys)
            self._journal.record(lambda: self.write(self.of(graph, user), p, old, then))
        for bag in self._touch(part.graph):
            bag.add(p, Batch(keys))
        if self._mentions is not None:
            self._mentions.write(Batch(distinct(_mentions(part, keys))), 0)
        part.index.write(p, batch, when)

    def mentioning(
        self, s: int | None, o: int | None, graph: Node | None = None
    ) -> list[Contribution]:
        """At least the contributions to a graph that mention both nodes. None stands for any."""
        among = self._by_number if graph is None else self.by_graph.get(graph, {})
        nodes = [node for node in (s, o) if node is not None]
        if len(among) <= _FEW_CONTRIBUTIONS or not nodes:
            return list(among.values())
        directory = self._directory()
        node = min(nodes, key=lambda node: directory.width(node, False))
        found = [self._by_number.get(number) for number, _ in directory.row(node, False)]
        return [part for part in found if part is not None and graph in (None, part.graph)]

    def holding(self, keys: Ids) -> Iterator[tuple[Contribution, Ids | slice]]:
        """Contributions, each with at least the positions of the `keys` that it holds."""
        if len(self) <= _FEW_CONTRIBUTIONS:
            yield from ((part, slice(None)) for part in self)
            return
        directory, subjects, objects = self._directory(), keys >> 32, keys & LOW
        rarer = directory.widths(subjects, False) <= directory.widths(objects, False)
        owners, entries = directory.rows(np.where(rarer, subjects, objects), False)
        for number, chosen in groups(entries.keys & LOW):
            if number in self._by_number:
                yield self._by_number[number], owners[chosen]

    def repair(self) -> None:
        self._mentions = None
        for part in self:
            part.index.repair()

    def _directory(self) -> Table:
        if self._mentions is None:
            parts = []
            for part in self:
                bag = Bag.of(part.index)
                keys = [np.array([s << 32 | o for s, _, o, _ in bag.rows], np.int64)]
                keys += [batch.keys for batches in bag.batches.values() for batch in batches]
                parts.append(_mentions(part, concat(keys)))
            directory = Table()
            directory.write(Batch(distinct(concat(parts))), 0)
            self._mentions = directory
        return self._mentions


def _mentions(part: Contribution, keys: Ids) -> Ids:
    return pack(np.concatenate([keys >> 32, keys & LOW]), part.number)
