"""Turning contents into entries: all of them at first, and then what has changed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rdflib_rdfkb import progress
from rdflib_rdfkb.index.arrays import LOW, NO_IDS, Batch, Ids, concat, distinct, unless_certain
from rdflib_rdfkb.index.bag import FEW
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.vocabulary import RESERVED
from rdflib_rdfkb.state.rulebook import differences
from rdflib_rdfkb.storage.contents import Contents, in_order, renumbered_table
from rdflib_rdfkb.storage.entries import Output, encode_key, encode_table, encode_tokens

_TERMS_AT_ONCE = 1 << 16
_REPORT_EVERY = 100_000
_BYTES_A_ROW = 8
_ABSENT = object()
# Indexes of these kinds have no stamps, and are replaced by a changed copy instead of changed.
_REPLACED = ("alignment", "retired", "concluded")

_Name = tuple[Hashable, ...]
_Changes = list[tuple[int, int | Ids]]


@dataclass
class _Edit:
    """What to write of one index. A weight of 0 removes a triple."""

    name: _Name
    is_new: bool
    rows: list[tuple[int, int, float, int]] = field(default_factory=list)
    tables: list[tuple[int, Batch, Ids | int]] = field(default_factory=list)


class _Held:
    """What a stream holds, by graph, so that a commit looks only at the graphs that changed."""

    def __init__(self) -> None:
        self.most_triples = 0
        self._records: dict[str, dict[Any, Any]] = {}
        self._quoted: dict[Hashable, bool] = {}
        # Assertions under their graph, and all other indexes under None.
        self._indexes: dict[Hashable, dict[_Name, Index]] = {}
        self._sizes: dict[_Name, int] = {}
        self._triples = 0

    def beside(self, contents: Contents) -> Contents:
        """The part that `contents` speaks of."""
        graphs = {*self._quoted, *self._indexes} if contents.graphs is None else contents.graphs
        part, quoted = Contents(), self._quoted
        part.records.update(self._records, graphs={g: quoted[g] for g in graphs if g in quoted})
        for graph in None, *graphs:
            part.indexes.update(self._indexes.get(graph, {}))
        return part

    def triples_after(self, old: Contents, new: Contents) -> int:
        gone = sum(map(self._sizes.__getitem__, old.indexes))
        return self._triples - gone + sum([index.size for index in new.indexes.values()])

    def replace(self, old: Contents, new: Contents) -> None:
        """Hold `new` in place of `old`, which is what `beside` gave for it."""
        self._triples = self.triples_after(old, new)
        self.most_triples = max(self.most_triples, self._triples)
        self._records = {name: each for name, each in new.records.items() if name != "graphs"}
        for graph in old.records["graphs"]:
            if graph not in new.records["graphs"]:
                del self._quoted[graph]
        self._quoted.update(new.records["graphs"])
        for name in old.indexes:
            del self._sizes[name]
            self._indexes.pop(_graph_of(name), None)
        for name, index in new.indexes.items():
            self._sizes[name] = index.size
            self._indexes.setdefault(_graph_of(name), {})[name] = index


def _graph_of(name: _Name) -> Hashable:
    return name[1] if name[0] == "assertions" else None


class Writer:
    """Knows what its stream holds. After an exception in `write` it must be dropped.

    The stream numbers the terms that it uses, and only those, so a new stream sheds the rest.
    """

    def __init__(self, terms: Terms, written: Contents | None = None, ids: Ids = NO_IDS) -> None:
        """`written` and `ids` are what `replay` gave, if the stream has begun."""
        self._terms = terms
        self._held = _Held()
        self._held.replace(Contents(), Contents() if written is None else written)
        self._count = len(ids)
        self._numbers = np.full(len(terms), -1, np.int64)
        self._numbers[ids] = np.arange(len(ids))

    def estimate(self, contents: Contents) -> float:
        """About how many bytes `write` would give. Infinite where half of the triples have gone."""
        held, written = self._held, self._held.beside(contents)
        if held.most_triples > 2 * held.triples_after(written, contents) + 1000:
            return math.inf
        rows = 0
        for _, index, changes in _changes(written, contents):
            if changes is None:
                rows += sum(map(len, index.tables.values()))
            else:
                rows += sum([1 if isinstance(keys, int) else len(keys) for _, keys in changes])
        return rows * _BYTES_A_ROW

    def write(self, contents: Contents) -> list[bytes]:
        """The pieces that take the stream to `contents`."""
        out, written = Output(), self._held.beside(contents)
        edits = [
            _whole(name, index) if changes is None else _changed(name, index, changes)
            for name, index, changes in _changes(written, contents)
        ]
        if edits:
            self._write_terms(edits, out)
        for section in sorted({*written.records, *contents.records}):
            _write_records(section, written.records[section], contents.records[section], out)
        for name, index in written.indexes.items():
            if name not in contents.indexes:
                out.add({"is": "drop", "index": encode_key(name)})
                index.changes = None
        self._write_edits(edits, out)
        self._held.replace(written, contents)
        return out.pieces()

    def _write_terms(self, edits: list[_Edit], out: Output) -> None:
        terms = self._terms
        if len(terms) > len(self._numbers):
            self._numbers = np.concatenate([self._numbers, np.full(len(terms), -1)])
        used = np.zeros(len(terms), np.bool_)
        used[:RESERVED] = True
        loose: list[int] = []
        for edit in edits:
            for number, key, _, _ in edit.rows:
                loose += key >> 32, number & LOW, key & LOW
            for number, (keys, _), _ in edit.tables:
                used[number & LOW] = used[keys >> 32] = used[keys & LOW] = True
        used[loose] = True
        new = used.nonzero()[0]
        new = new[self._numbers[new] < 0]
        self._numbers[new] = np.arange(self._count, self._count + len(new))
        self._count += len(new)
        # The vocabulary goes apart, so that a reader can append the rest without looking it up.
        cuts = range(int(new.searchsorted(RESERVED)), len(new), _TERMS_AT_ONCE)
        for chunk in filter(len, np.split(new, cuts)):
            ids, spellings = chunk.tolist(), terms.spellings
            spelt = [[at, spellings[n]] for at, n in enumerate(ids) if n in spellings]
            separator, text = encode_tokens(list(map(terms.tokens.__getitem__, ids)))
            out.add({"is": "terms", "separator": separator, "spellings": spelt}, text)

    def _write_edits(self, edits: list[_Edit], out: Output) -> None:
        numbers, done, reported = self._numbers, 0, 0
        for edit in edits:
            name, item = encode_key(edit.name), numbers.item
            rows = [
                [item(key >> 32), renumbered_table(number, numbers), item(key & LOW), weight, stamp]
                for number, key, weight, stamp in edit.rows
            ]
            out.add({"is": "index", "index": name, "new": edit.is_new, "rows": rows})
            done += len(rows)
            for number, (keys, weights), stamps in edit.tables:
                keys = numbers[keys >> 32] << 32 | numbers[keys & LOW]
                header, payload = encode_table(*in_order(Batch(keys, weights), stamps))
                table = renumbered_table(number, numbers)
                out.add({"is": "table", "table": table, **header}, *payload)
                done += len(keys)
                if done >= reported + _REPORT_EVERY:
                    progress.report("saving", reported := done)


def follow(written: Contents) -> None:
    """Have indexes that have just been written or read log their changes from now on."""
    for index in written.indexes.values():
        index.changes = []


def _changes(
    written: Contents, contents: Contents
) -> Iterator[tuple[_Name, Index, _Changes | None]]:
    """Each index that is not as written, with the keys that differ, or None for all."""
    for name, index in contents.indexes.items():
        old = written.indexes.get(name)
        if old is index:
            if index.changes is None or index.changes:
                yield name, index, index.changes
        elif old is not None and old.changes is not None and name[0] in _REPLACED:
            batches = differences({name: old}, {name: index}).sorted_batches()
            yield name, index, [*old.changes, *[(n, batch.keys) for n, batch in batches]]
        else:
            yield name, index, None


def _write_records(section: str, old: dict[Any, Any], new: dict[Any, Any], out: Output) -> None:
    if old != new:
        gone = [encode_key(key) for key in old if key not in new]
        changed = [
            [encode_key(k), value] for k, value in new.items() if old.get(k, _ABSENT) != value
        ]
        out.add({"is": "records", "section": section, "unset": gone, "set": changed})


def _whole(name: _Name, index: Index) -> _Edit:
    edit = _Edit(name, is_new=True)
    for number, table in index.tables.items():
        if len(table) < FEW:
            edit.rows += [(number, k, w, table.stamp(k >> 32, k & LOW)) for k, w in table.items()]
            continue
        for run in table.sorted_runs():
            if len(run) > run.dead:
                stamps = run.stamps if isinstance(run.stamps, int) else run.live_stamps()
                edit.tables.append((number, run.live(), stamps))
    return edit


def _changed(name: _Name, index: Index, changes: _Changes) -> _Edit:
    singles: dict[int, set[int]] = defaultdict(set)
    batches: dict[int, list[Ids]] = defaultdict(list)
    for number, keys in changes:
        if isinstance(keys, int):
            singles[number].add(keys)
        elif len(keys) < FEW:
            singles[number].update(keys.tolist())
        else:
            batches[number].append(keys)
    edit = _Edit(name, is_new=False)
    for number in sorted({*singles, *batches}):
        table, few, many = index.table(number), singles[number], batches[number]
        if many or len(few) >= FEW:
            keys = distinct(concat([*many, np.fromiter(few, np.int64)]))
            weights = index.lookup(number, keys)
            # A removed triple takes a neighbour's stamp, which keeps the column narrow.
            stamps = 0 if table is None else table.stamps(keys)
            if not isinstance(stamps, int):
                stamps[weights == 0] = stamps[weights.argmax()]
            edit.tables.append((number, Batch(keys, unless_certain(weights)), stamps))
            continue
        for key in sorted(few):
            weight = index.get(key >> 32, number, key & LOW)
            stamp = table.stamp(key >> 32, key & LOW) if table and weight else 0
            edit.rows.append((number, key, weight, stamp))
    return edit
