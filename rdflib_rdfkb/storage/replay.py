"""Turning entries back into contents."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Batch, Ids
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.storage import tokens as stored_tokens
from rdflib_rdfkb.storage.contents import Contents, in_order, renumbered_table
from rdflib_rdfkb.storage.entries import Header, decode_key, decode_table, decode_tokens, entries

# What a stream can raise that passes its checksums and yet is not as the format says.
MALFORMED = (ValueError, TypeError, LookupError, ArithmeticError, struct.error, zlib.error)


def replay(pieces: list[memoryview], terms: Terms) -> tuple[Contents, Ids]:
    """The contents of a stream in the ids of `terms`, and the id of each term that it numbers."""
    state = _Replay(terms)
    for header, payload in entries(pieces):
        state.apply(header, payload)
    stored_tokens.append(terms, state.new_tokens)
    return state.contents, state.ids[: state.count]


class _Replay:
    def __init__(self, terms: Terms) -> None:
        self.contents = Contents()
        self.ids = np.zeros(0, np.int64)
        self.count = 0
        # They have their ids already, and join the dictionary together at the end.
        self.new_tokens: list[str] = []
        self._terms = terms
        self._same_ids = True
        self._index = Index()

    def apply(self, header: Header, payload: memoryview) -> None:
        match header["is"]:
            case "terms":
                self._add_terms(decode_tokens(header["separator"], payload), header["spellings"])
            case "records":
                records = self.contents.records[header["section"]]
                for key in header["unset"]:
                    del records[decode_key(key)]
                records.update([(decode_key(key), value) for key, value in header["set"]])
            case "drop":
                del self.contents.indexes[decode_key(header["index"])]
            case "index":
                name = decode_key(header["index"])
                if header["new"]:
                    self.contents.indexes[name] = Index()
                self._index = self.contents.indexes[name]
                self._put_rows(header["rows"])
            case "table":
                self._write_table(header, payload)
            case other:
                raise ValueError(f"an entry is of the unknown kind {other!r}")

    def _add_terms(self, tokens: list[str], spellings: list[tuple[int, str]]) -> None:
        terms, start = self._terms, self.count
        # A stream numbers each token once, so all are new to a dictionary that holds no others.
        if self._same_ids and len(terms) + len(self.new_tokens) == start:
            self.new_tokens += tokens
            ids = np.arange(start, start + len(tokens))
        else:
            ids = terms.intern_tokens(tokens)
        self.count += len(ids)
        if self.count > len(self.ids):
            self.ids = np.resize(self.ids, 2 * self.count)
        self.ids[start : self.count] = ids
        self._same_ids &= np.array_equal(ids, np.arange(start, self.count))
        for at, spelling in spellings:
            terms.spellings.setdefault(ids.item(at), spelling)

    def _put_rows(self, rows: list[tuple[int, int, int, float, int]]) -> None:
        ids = self.ids[: self.count]
        for s, number, o, weight, stamp in rows:
            if min(s, number, o) < 0 or not 0 <= weight <= 1:
                raise ValueError("a row is out of range")
            table = renumbered_table(number, ids)
            self._index.put(ids.item(s), table, ids.item(o), float(weight), int(stamp))

    def _write_table(self, header: Header, payload: memoryview) -> None:
        subjects, objects, weights, stamps = decode_table(header, payload)
        ids, keys = self.ids[: self.count], subjects << 32
        keys |= objects
        if (
            min(keys[0], objects.min()) < 0
            or max(subjects[-1], objects.max(), header["table"] & LOW) >= len(ids)
            or not np.all(keys[1:] > keys[:-1])
            or not (weights is None or 0 <= weights.min() <= weights.max() <= 1)
        ):
            raise ValueError("a table is out of order or out of range")
        batch = Batch(keys, weights)
        if not self._same_ids:
            batch, stamps = in_order(Batch(ids[subjects] << 32 | ids[objects], weights), stamps)
        self._index.write(renumbered_table(header["table"], ids), batch, stamps)
