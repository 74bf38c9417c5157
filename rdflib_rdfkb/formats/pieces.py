"""Pieces of a block of text, with the repeats found before any becomes a Python string.

Most terms in a block occur several times, and making, hashing and looking up a string for each
occurrence would be most of the cost of loading.
"""

from __future__ import annotations

import numpy as np

from rdflib_rdfkb.index.arrays import Ids

# Longer pieces are not compared, and so count as different.
_WIDEST = 160
_HASH_BITS = 17
# Row n keeps the first n bytes.
_MASKS = (np.arange(_WIDEST) < np.arange(_WIDEST + 1)[:, None]).astype(np.uint8) * np.uint8(255)
_FACTORS = np.full(_WIDEST // 8, 0x9E3779B97F4A7C15, np.uint64).cumprod()


def cut(block: bytes, starts: Ids, ends: Ids) -> tuple[list[str], Ids]:
    """Strings in the order in which they first occur, and which of them each piece is.

    Equal pieces nearly always share a string, and different ones never do.
    """
    lengths, places = ends - starts, np.arange(len(starts))
    words = min(int(lengths.max()) // 8 + 1, _WIDEST // 8)
    width = 8 * words
    windows = np.ndarray(len(block), f"V{width}", block + bytes(width), strides=(1,))
    pieces = windows[starts].view(np.uint64).reshape(-1, words)
    pieces &= _MASKS[: width + 1, :width].copy().view(np.uint64).take(lengths, 0, mode="clip")

    hashes = np.einsum("ij,j->i", pieces, _FACTORS[:words])
    hashes ^= hashes >> np.uint64(32)
    slots = (hashes * _FACTORS[0] >> np.uint64(64 - _HASH_BITS)).view(np.int64)
    earliest = np.empty(1 << _HASH_BITS, np.int64)
    earliest[slots[::-1]] = places[::-1]
    twins = earliest.take(slots)
    unlike = (lengths > width) | (lengths.take(twins) != lengths)
    unlike[(pieces.take(twins, 0) != pieces).ravel().nonzero()[0] // words] = True
    np.copyto(twins, places, where=unlike)

    firsts = (twins == places).nonzero()[0]
    places[firsts] = np.arange(len(firsts))
    bounds = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
    if block.isascii():  # bytes and characters are then at the same places
        text = block.decode("ascii")
        return [text[start:end] for start, end in bounds], places.take(twins)
    return [block[start:end].decode() for start, end in bounds], places.take(twins)
