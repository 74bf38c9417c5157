"""A file that cannot be used is refused by cause, and left as it was."""

import os
import pickle
import random
import sqlite3
import threading
from contextlib import closing

import pytest
from sqlitedict import SqliteDict

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError
from rdflib_rdfkb.storage import is_store_file
from rdflib_rdfkb.storage.entries import Output
from rdflib_rdfkb.storage.file import File
from tests.storage.support import FACT, opened, saved, weights
from tests.support import EX

MODES = [{"create": False}, {"create": True}, {"read_only": True}]


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def assert_refused(path, cause, modes=MODES):
    before = path.read_bytes()
    for mode in modes:
        with pytest.raises(RDFKBError, match=cause) as raised:
            opened(path, **mode)
        assert str(path) in str(raised.value)
        assert path.read_bytes() == before
        assert os.listdir(path.parent) == [path.name]


def test_missing(path):
    for attempt in (
        lambda: opened(path, False),
        lambda: opened(path, read_only=True),
        lambda: RDFKB(path),
    ):
        with pytest.raises(RDFKBError, match="does not exist"):
            attempt()
    with pytest.raises(RDFKBError, match=r"folder .* does not exist"):
        opened(path / "within")
    with pytest.raises(RDFKBError, match="not a folder"):
        opened(path.parent)
    assert not os.listdir(path.parent)
    assert not is_store_file(path)


def test_an_empty_file_is_a_place_to_create_a_store(path):
    path.touch()
    assert_refused(path, "empty", MODES[::2])
    saved(path)
    assert FACT in opened(path, create=False)


def test_an_rdf_file(path):
    path.write_text("<urn:s> <urn:p> <urn:o> .\n" * 10)
    assert_refused(path, "not an RDFKB store")
    assert not is_store_file(path)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_another_program_s_database(path, journal):
    with SqliteDict(str(path), "rdfkb", journal_mode=journal, autocommit=True) as other:
        other["head"] = {}
    assert_refused(path, "another program's")


def test_a_newer_format(path):
    saved(path)
    sql(path, "PRAGMA user_version=2")
    assert_refused(path, "version 2.*newer")


@pytest.mark.parametrize("length", [5, 50, 100, 4096, 9000, -4096, -1])
def test_truncated(path, length):
    saved(path)
    path.write_bytes(path.read_bytes()[:length])
    assert_refused(path, "truncated")


@pytest.mark.parametrize(
    "script",
    [
        "DROP TABLE rdfkb",
        "DELETE FROM rdfkb WHERE key = 'head'",
        "DELETE FROM rdfkb WHERE key = (SELECT max(key) FROM rdfkb)",
        "UPDATE rdfkb SET value = 'text'",
        "UPDATE rdfkb SET value = CAST(value AS TEXT)",
    ],
)
def test_rows_lost_or_changed(path, script):
    saved(path)
    sql(path, script)
    assert_refused(path, "damaged")


def test_a_pickle_in_the_file_is_not_loaded(path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(path.with_name("unpickled")),)

    saved(path)
    sql(path, f"UPDATE rdfkb SET value = x'{pickle.dumps(Marker()).hex()}'")
    assert_refused(path, "damaged")


@pytest.mark.parametrize(
    "header",
    [
        {"is": "unheard of"},
        {"is": "index", "index": ["x"], "new": True, "rows": [[10**6, 0, 0, 1, 0]]},
        {"is": "table", "table": 0, "count": 2, "first": 0, "columns": [[0, 0]] * 3},
        {"is": "records", "section": "options", "unset": [], "set": [["profile", "?"]]},
    ],
)
def test_sound_checksums_over_nonsense(path, header):
    saved(path)
    file, out = File(str(path), create=False, read_only=False), Output()
    file.read()
    out.add(header)
    file.stage(out.pieces(), replacing=False)
    file.write()
    file.close()
    assert_refused(path, "damaged")


def test_any_one_changed_byte_gives_the_same_contents_or_an_error(path):
    """RDFKB_BYTES=all tries every byte."""
    graph = opened(path)
    graph.bind("ex", EX)
    KnowledgeBase(graph).add(FACT, 0.5, user="ann")
    graph.commit().add((EX.a, EX.b, EX.c)).close()

    def contents():
        graph = opened(path, read_only=True)
        try:
            proof = KnowledgeBase(graph).explain(FACT)
            return weights(graph), proof.user, proof.time, dict(graph.store.namespaces())
        finally:
            graph.close()

    rng, original, expected = random.Random(0), path.read_bytes(), contents()
    positions = range(len(original))
    if os.environ.get("RDFKB_BYTES") != "all":
        page_starts = [at for at in positions if at % 4096 < 14]
        positions = [
            *range(110),
            *page_starts,
            *rng.sample([a for a in positions if original[a]], 250),
        ]
    refused, threads = 0, threading.active_count()
    for at in positions:
        changed = bytearray(original)
        changed[at] ^= rng.choice([1, 128, 255, rng.randrange(1, 256)])
        path.write_bytes(changed)
        try:
            assert contents() == expected, at
        except RDFKBError:
            refused += 1
        assert path.read_bytes() == changed
    assert refused > 200
    assert threading.active_count() <= threads
