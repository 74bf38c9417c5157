"""A set of weighted triples of ids, as one table for each predicate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from rdflib_rdfkb.index.arrays import (
    LOW,
    NO_IDS,
    Batch,
    Ids,
    Weights,
    concat,
    distinct,
    groups,
    pack,
)
from rdflib_rdfkb.index.run import Run
from rdflib_rdfkb.index.table import Relation, Table

# A table's number is its predicate's id plus a space. Triples are in space 0; the reasoner
# keeps its own relations in higher spaces, where no pattern over triples can meet them.
SPACE = 1 << 32

# With fewer tables than this, asking each is cheaper than keeping a directory.
_FEW_TABLES_FOR_ONE = 4
_FEW_TABLES_FOR_MANY = 24
# With tables this large on average, this many nodes are looked for before a directory is built.
_LARGE = 4096
_SCANS = 64


class Source(Protocol):
    """What a join reads: an `Index`, or a `View` of one."""

    def table(self, number: int, /) -> Relation | None: ...
    def predicates(self, space: int = 0) -> list[int]: ...
    def predicates_of(self, node: int, flipped: bool) -> Iterable[int]: ...
    def predicates_of_many(self, nodes: Ids, flipped: bool) -> Iterator[tuple[int, Ids | None]]: ...


class Index:
    """Tables by number, and directories from a node to the predicates that it occurs with.

    The directories answer the question of the papers' SO table. They are built when first
    needed, and may list a predicate whose triples have since been removed.
    """

    __slots__ = ("_directories", "_scans", "changes", "size", "table", "tables")

    def __init__(self, tables: dict[int, Table] | None = None) -> None:
        self.tables = {} if tables is None else tables
        self.table = self.tables.get
        self.size = self._count() if tables else 0
        # While this is a list, each write appends its table's number and its key or keys.
        self.changes: list[tuple[int, int | Ids]] | None = None
        self._scans = [0, 0]
        self._directories: list[Table | None] = [None, None]

    def __len__(self) -> int:
        """The number of triples in space 0."""
        return self.size

    def get(self, subject: int, number: int, obj: int) -> float:
        table = self.table(number)
        return 0.0 if table is None else table.get(subject, obj)

    def lookup(self, number: int, keys: Ids) -> Weights:
        table = self.table(number)
        return np.zeros(len(keys)) if table is None else table.lookup(keys)

    def put(self, subject: int, number: int, obj: int, weight: float, stamp: int = 0) -> float:
        """Set one triple's weight, 0 to remove it, and return its former weight."""
        table = self.table(number)
        if table is None:
            if not weight:
                return 0.0
            table = self.tables[number] = Table()
        if self.changes is not None:
            self.changes.append((number, subject << 32 | obj))
        old = table.put(subject, obj, weight, stamp)
        if not weight:
            if old and number < SPACE:
                self.size -= 1
            if not table.size:
                del self.tables[number]
        elif not old and number < SPACE:
            self.size += 1
            by_subject, by_object = self._directories
            if by_subject is not None:
                by_subject.put(subject, number, 1.0, 0)
            if by_object is not None:
                by_object.put(obj, number, 1.0, 0)
        return old

    def write(self, number: int, batch: Batch, stamps: Ids | int = 0, absent: bool = False) -> None:
        """As `Table.write`. The index keeps the array of keys."""
        if not len(batch.keys):
            return
        table = self.tables.setdefault(number, Table())
        if self.changes is not None:
            self.changes.append((number, batch.keys))
        before = table.size
        table.write(batch, stamps, absent)
        if not table.size:
            del self.tables[number]
        if number < SPACE:
            self.size += table.size - before
            for flipped, directory in enumerate(self._directories):
                if directory is not None:
                    directory.write(Batch(_entries(number, batch.keys, bool(flipped))), 0)

    def batches(self) -> Iterator[tuple[int, Batch]]:
        """Each table's number and triples."""
        for number, table in list(self.tables.items()):
            yield number, table.scan()

    def predicates(self, space: int = 0) -> list[int]:
        return [number - space for number in self.tables if space <= number < space + SPACE]

    def predicates_of(self, node: int, flipped: bool) -> Iterable[int]:
        """At least the predicates that have `node` as a subject, or `flipped` as an object."""
        if len(self.tables) <= _FEW_TABLES_FOR_ONE:
            return self.predicates()
        if (found := self._scan_for([node], flipped)) is not None:
            return found
        return [predicate for predicate, _ in self._directory(flipped).row(node, False)]

    def predicates_of_many(self, nodes: Ids, flipped: bool) -> Iterator[tuple[int, Ids | None]]:
        """Predicates, each with the positions in `nodes` worth looking up, or None for all."""
        if len(self.tables) <= _FEW_TABLES_FOR_MANY:
            return ((predicate, None) for predicate in self.predicates())
        if len(nodes) <= _SCANS and (found := self._scan_for(nodes.tolist(), flipped)) is not None:
            return ((predicate, None) for predicate in found)
        owners, entries = self._directory(flipped).rows(nodes, False)
        return ((predicate, owners[chosen]) for predicate, chosen in groups(entries.keys & LOW))

    def copy(self) -> Index:
        return Index({number: table.copy() for number, table in self.tables.items()})

    def repair(self) -> None:
        """Recompute what a write that was interrupted may have left inconsistent."""
        self._directories = [None, None]
        for number, table in list(self.tables.items()):
            table.repair()
            if not table.size:
                del self.tables[number]
        self.size = self._count()

    def _count(self) -> int:
        return sum([table.size for number, table in self.tables.items() if number < SPACE])

    def _scan_for(self, nodes: list[int], flipped: bool) -> list[int] | None:
        """The predicates of a few nodes, for as long as that is cheaper than a new directory."""
        if self._directories[flipped] is not None or self.size < _LARGE * len(self.tables):
            return None
        self._scans[flipped] += len(nodes)
        if self._scans[flipped] > _SCANS:
            return None
        tables = self.tables
        return [p for p in self.predicates() if any(tables[p].may_have(n, flipped) for n in nodes)]

    def _directory(self, flipped: bool) -> Table:
        directory = self._directories[flipped]
        if directory is None or directory.size > 2 * self.size + 1024:
            parts = [
                _entries(predicate, self.tables[predicate].scan().keys, flipped)
                for predicate in self.predicates()
            ]
            keys = distinct(concat(parts or [NO_IDS]))
            directory = Table([Run(Batch(keys), 0)] if len(keys) else [])
            self._directories[flipped] = directory
        return directory


def _entries(predicate: int, keys: Ids, flipped: bool) -> Ids:
    return pack(distinct(keys & LOW if flipped else keys >> 32), predicate)
