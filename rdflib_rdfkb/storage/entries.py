"""The encoding of the stream: entries, and the keys and tables within them."""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.index.arrays import LOW, Batch, Ids
from rdflib_rdfkb.index.terms import node_of, token_of

PIECE_SIZE = 4 << 20

_LENGTHS = struct.Struct("<QQ")

Header = dict[str, Any]


class Output:
    """Entries, cut into pieces wherever one is full, so that none nears SQLite's limit."""

    def __init__(self) -> None:
        self._full: list[bytes] = []
        self._last = bytearray()

    def add(self, header: Header, *payload: bytes) -> None:
        # Not as ASCII: reading that would join two lone surrogates into one character.
        text = _encoded(json.dumps(header, ensure_ascii=False, separators=(",", ":")))
        for part in _LENGTHS.pack(len(text), sum(map(len, payload))), text, *payload:
            rest = memoryview(part)
            while len(rest) > (room := PIECE_SIZE - len(self._last)):
                self._full.append(b"".join([self._last, rest[:room]]))
                self._last, rest = bytearray(), rest[room:]
            self._last += rest

    def pieces(self) -> list[bytes]:
        return [*self._full, bytes(self._last)] if self._last else self._full


def entries(pieces: list[memoryview]) -> Iterator[tuple[Header, memoryview]]:
    """Each entry's header and payload. The list is emptied, to free the pieces on the way."""
    pieces.reverse()

    def read(size: int) -> memoryview:
        parts = []
        while size:
            piece = pieces.pop()
            if len(piece) > size:
                pieces.append(piece[size:])
            parts.append(piece[:size])
            size -= len(parts[-1])
        return parts[0] if len(parts) == 1 else memoryview(b"".join(parts))

    while pieces:
        header_size, payload_size = _LENGTHS.unpack(read(_LENGTHS.size))
        yield json.loads(_decoded(read(header_size))), read(payload_size)


def encode_key(key: Hashable) -> Any:
    """A user, a graph's identifier, a name, or a tuple of those, as JSON."""
    if isinstance(key, tuple):
        return list(map(encode_key, key))
    if isinstance(key, Node):
        return {"term": token_of(key)}
    if key is None or isinstance(key, str | int):
        return key
    raise ArgumentError(f"{key!r} cannot be stored: use an rdflib term, a string or an integer")


def decode_key(key: Any) -> Any:
    if isinstance(key, list):
        return tuple(map(decode_key, key))
    return node_of(key["term"]) if isinstance(key, dict) else key


def encode_tokens(tokens: list[str]) -> tuple[str, bytes]:
    """A separator that no token holds, and the tokens joined by it and compressed."""
    separator, attempt = "\0", 0
    while (text := separator.join(tokens)).count(separator) != len(tokens) - 1:
        attempt += 1
        separator = f"\0{attempt}\1"
    return separator, zlib.compress(_encoded(text), 1)


def decode_tokens(separator: str, payload: memoryview) -> list[str]:
    return _decoded(zlib.decompress(payload)).split(separator)


def encode_table(batch: Batch, stamps: Ids | int) -> tuple[Header, list[bytes]]:
    """Sorted, distinct keys with their weights and stamps, as columns of the least width."""
    subjects = batch.keys >> 32
    gaps = np.diff(subjects, prepend=subjects[0])
    header: Header = {"count": len(subjects), "first": subjects.item(0), "columns": []}
    payload = []
    for column in gaps, batch.keys & LOW, np.atleast_1d(stamps):
        base, top = int(column.min()), int(column.max())
        width = next(width for width in (0, 1, 2, 4, 8) if top - base < 256**width)
        header["columns"].append([base, width])
        payload.append((column - base).astype(f"<u{width}").tobytes() if width else b"")
    if batch.weights is not None:
        payload.append(batch.weights.astype("<f8").tobytes())
    return header, payload


def decode_table(header: Header, payload: memoryview) -> tuple[Ids, Ids, Any, Ids | int]:
    """The subjects, objects, weights or None, and stamps of what `encode_table` gave."""
    count, columns = header["count"], []
    for base, width in header["columns"]:
        column: Any = int(base)
        if width:
            # The index keeps the stamps as they come, and a closure's fit in half the room.
            dtype = np.int32 if 0 <= base < (1 << 31) - 256**width else np.int64
            column = np.frombuffer(payload, f"<u{width}", count).astype(dtype)
            column += base
        columns.append(column)
        payload = payload[width * count :]
    gaps, objects, stamps = columns
    subjects = np.broadcast_to(gaps, count).cumsum(dtype=np.int64)
    subjects += header["first"]
    weights = np.frombuffer(payload, "<f8", count).astype(np.float64) if payload else None
    return subjects, np.broadcast_to(objects, count), weights, stamps


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _decoded(data: bytes | memoryview) -> str:
    return str(data, "utf-8", "surrogatepass")
