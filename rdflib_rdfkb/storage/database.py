"""sqlitedict's table of blobs, made durable, free of pickle, and unable to hang."""

from __future__ import annotations

import logging
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlitedict import SqliteDict, SqliteMultithread, identity  # type: ignore[import-untyped]

from rdflib_rdfkb.storage.locks import turn

TABLE = "rdfkb"

# A reader waits out a large commit. A writer gives up sooner, and its caller may try again.
READ_WAIT = 60.0
WRITE_WAIT = 5.0

# Every error is raised to the caller, so sqlitedict's stack dumps would only repeat it.
_SILENT = logging.Logger("sqlitedict", logging.CRITICAL)


class _EagerCursor:
    """Fetches within `execute`: sqlitedict's thread dies of an error met while it iterates."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._rows: list[Any] = []

    def execute(self, statement: str, arguments: Any) -> None:
        self._rows = []
        self._rows = self._connection.execute(statement, arguments).fetchall()

    def __iter__(self) -> Iterator[Any]:
        rows, self._rows = self._rows, []
        return iter(rows)


class _Worker(SqliteMultithread):  # type: ignore[misc]
    """sqlitedict's thread, on a connection whose transactions are begun and ended by name."""

    def __init__(self, path: str, connection: sqlite3.Connection) -> None:
        self._connection = connection
        super().__init__(path, autocommit=False, journal_mode=None, outer_stack=False)

    def _connect(self) -> tuple[sqlite3.Connection, _EagerCursor]:
        self.log = _SILENT
        return self._connection, _EagerCursor(self._connection)


class Database(SqliteDict):  # type: ignore[misc]
    """Writes only within `transaction`, and first runs the script `setup`, if given."""

    def __init__(self, path: str, setup: str = "") -> None:
        self.in_temp = False  # read by `__del__` even if connecting fails
        # A reader asks for write access too: it may have to undo a killed writer's half commit.
        uri = f"{Path(path).as_uri()}?mode={'rwc' if setup else 'rw'}"
        self._connection = sqlite3.connect(
            uri, READ_WAIT, isolation_level=None, check_same_thread=False, uri=True
        )
        with turn(path):
            try:
                self._connection.executescript(
                    "PRAGMA synchronous=EXTRA; PRAGMA fullfsync=ON; PRAGMA secure_delete=FAST;"
                    f"PRAGMA trusted_schema=OFF; {setup}; PRAGMA query_only=ON"
                )
                self._connection.execute(f"SELECT key, value FROM {TABLE} LIMIT 0")
            except BaseException:
                self._connection.close()
                raise
            super().__init__(path, TABLE, encode=identity, decode=identity)

    def _new_conn(self) -> _Worker:
        return _Worker(self.filename, self._connection)

    def run(self, statement: str, *arguments: object) -> list[Any]:
        """Run a statement, after all that are queued, and return its rows."""
        if sys.is_finalizing():  # as in a `__del__` at exit, when the thread has been stopped
            return self._connection.execute(statement, arguments).fetchall()
        return list(self.conn.select(statement, arguments))

    def blob(self, key: str) -> bytes | None:
        rows = self.run(f"SELECT value FROM {TABLE} WHERE key = ?", key)
        return rows[0][0] if rows else None

    def blobs(self) -> dict[str, bytes]:
        """All rows, from one statement and therefore of one commit."""
        with turn(self.filename):
            return dict(self.run(f"SELECT key, value FROM {TABLE} ORDER BY key"))

    def put(self, key: str, value: bytes) -> None:
        # Waited for: after a failed write SQLite ends the transaction, and would commit the next.
        self.run(f"REPLACE INTO {TABLE} (key, value) VALUES (?, ?)", key, value)

    def delete_from(self, key: str) -> None:
        self.run(f"DELETE FROM {TABLE} WHERE key >= ?", key)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with turn(self.filename):
            try:
                self.run(f"PRAGMA busy_timeout={WRITE_WAIT * 1000:.0f}")
                self.run("PRAGMA query_only=OFF")
                self.run("BEGIN EXCLUSIVE")
                yield
                self.run("COMMIT")
            except BaseException:
                # After Ctrl-C a statement may still be under way, and its error yet to come.
                with suppress(sqlite3.Error):
                    self.run("SELECT 1")
                with suppress(sqlite3.Error):
                    self.run("ROLLBACK")
                raise
