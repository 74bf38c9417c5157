"""A store's file: a stream of bytes, kept as checksummed pieces, that commits extend or replace."""

from __future__ import annotations

import os
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple
from zlib import crc32

from rdflib_rdfkb.storage.database import TABLE, Database
from rdflib_rdfkb.storage.errors import StorageError, damaged
from rdflib_rdfkb.storage.header import APPLICATION_ID, VERSION, check_header
from rdflib_rdfkb.storage.locks import WriterLock

_HEAD = struct.Struct("<QQQI")
# Replaying a piece takes about as long as reading this many bytes, however short it is.
_COST_OF_A_PIECE = 8192
# So much may be appended even to the smallest snapshot.
_SLACK = 256 * 1024


class _Head(NamedTuple):
    """Where the stream ends. `snapshot` is the size that it had when it was last replaced."""

    pieces: int = 0
    size: int = 0
    snapshot: int = 0
    checksum: int = 0

    def blob(self) -> bytes:
        return _sealed(_HEAD.pack(*self), 0)[0]


class File:
    def __init__(self, path: str, create: bool, read_only: bool) -> None:
        self.path = os.path.abspath(path)
        self._head = _Head()
        # What the next `write` must put in the file, and the heads that it may find there.
        self._staged: list[bytes] = []
        self._replacing = False
        self._expected: list[bytes] = []
        self._process = os.getpid()
        self._lock: WriterLock | None = None

        may_create = create and not read_only
        if not (may_create and _is_vacant(self.path)):
            check_header(self.path)
        if not read_only:
            _check_writable(self.path)
            self._lock = WriterLock(self.path)
        try:
            with self._explained("open"):
                self._database = self._connect(may_create)
        except BaseException:
            self._unlock()
            raise

    def read(self) -> list[memoryview]:
        """The pieces of the last commit, checked."""
        with self._explained("read"):
            blobs = self._database.blobs()
            [(page_size,)] = self._database.run("PRAGMA page_size")
        # SQLite takes the missing end of a page to be zeros.
        if os.path.getsize(self.path) % page_size and not os.path.exists(self.path + "-journal"):
            raise damaged(self.path, "it ends within a page")
        head, _ = self._unsealed(blobs, "head", 0)
        if len(head) != _HEAD.size:
            raise damaged(self.path, "its head has the wrong length")
        self._head = _Head(*_HEAD.unpack(head))
        self._expected = [self._head.blob()]
        pieces, checksum = [], 0
        for number in range(self._head.pieces):
            piece, checksum = self._unsealed(blobs, _key(number), checksum)
            pieces.append(piece)
        if checksum != self._head.checksum:
            raise damaged(self.path, "its pieces are not those that its head names")
        return pieces

    def has_room_for(self, size: float) -> bool:
        """Whether the stream would stay within about twice its last snapshot."""
        if self._replacing:
            return False
        head = self._head
        appended = head.size - head.snapshot + size + sum(map(len, self._staged))
        # A large snapshot's own pieces count too, but they are too few to matter.
        return appended + head.pieces * _COST_OF_A_PIECE <= head.snapshot + _SLACK

    def stage(self, pieces: list[bytes], replacing: bool) -> None:
        """Add to what `write` will write. It stays staged until that has succeeded."""
        if replacing:
            self._staged, self._replacing = pieces, True
        else:
            self._staged += pieces

    def write(self) -> None:
        """Commit what is staged, all or nothing."""
        if not self._staged:
            return
        if os.getpid() != self._process:
            raise StorageError(f"only the process that opened {self.path} can commit to it")
        count, size, snapshot, checksum = _Head() if self._replacing else self._head
        database = self._database
        with self._explained("commit to"), database.transaction():
            if database.blob("head") not in self._expected:
                raise StorageError(f"cannot commit to {self.path}: another writer has changed it")
            database.delete_from(_key(count))
            for piece in self._staged:
                blob, checksum = _sealed(piece, checksum)
                database.put(_key(count), blob)
                count, size = count + 1, size + len(piece)
            head = _Head(count, size, size if self._replacing else snapshot, checksum)
            database.put("head", head.blob())
            # Ctrl-C may hide that the commit went through. Writing it again does no harm.
            self._expected.append(head.blob())
        self._head, self._staged, self._replacing = head, [], False
        self._expected = [head.blob()]

    def close(self) -> None:
        # In a fork, and at exit, there is no thread to wait for.
        self._database.close(force=os.getpid() != self._process or sys.is_finalizing())
        self._unlock()

    def _connect(self, may_create: bool) -> Database:
        if may_create and not _is_vacant(self.path) and os.path.exists(self.path + "-journal"):
            # Undoing a killed writer's half commit leaves nothing, if it was creating the file.
            with suppress(sqlite3.Error):
                Database(self.path).close()
        if not (may_create and _is_vacant(self.path)):
            return Database(self.path)
        return Database(
            self.path,
            f"""PRAGMA auto_vacuum=FULL;
            BEGIN EXCLUSIVE;
            PRAGMA application_id={APPLICATION_ID};
            PRAGMA user_version={VERSION};
            CREATE TABLE {TABLE} (key TEXT PRIMARY KEY, value BLOB);
            INSERT INTO {TABLE} VALUES ('head', x'{_Head().blob().hex()}');
            COMMIT""",
        )

    def _unlock(self) -> None:
        if self._lock is not None:
            self._lock.release()

    def _unsealed(self, blobs: dict[str, bytes], key: str, start: int) -> tuple[memoryview, int]:
        blob = blobs.get(key)
        if not isinstance(blob, bytes) or len(blob) <= 4:
            raise damaged(self.path, f"the row {key} is missing")
        content = memoryview(blob)[4:]
        checksum = crc32(content, start)
        if blob[:4] != checksum.to_bytes(4, "little"):
            raise damaged(self.path, f"the row {key} fails its checksum")
        return content, checksum

    @contextmanager
    def _explained(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                cause = "it is locked by another connection; try again when that has finished"
            elif getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_READONLY_DBMOVED:
                cause = "it was moved, replaced or deleted while it was open"
            elif code == sqlite3.SQLITE_IOERR:
                cause = f"{error}; the disk may be full or failing"
            elif code == sqlite3.SQLITE_READONLY and os.path.exists(self.path + "-journal"):
                cause = "a commit was cut short; open it once with write access, which undoes that"
            elif code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                cause = str(error)
            else:
                raise damaged(self.path, error) from error
            raise StorageError(f"cannot {doing} {self.path}: {cause}") from error


def delete(path: str) -> None:
    """Remove a store's file, if there is one, but no other file and none that has a writer."""
    path = os.path.realpath(path)
    if not os.path.exists(path):
        return
    if not _is_vacant(path):
        check_header(path)
    lock = WriterLock(path)
    try:
        for name in path, path + "-journal":
            with suppress(FileNotFoundError):
                os.remove(name)
    except OSError as error:
        raise StorageError(f"cannot remove {path}: {error.strerror}") from error
    finally:
        lock.release()


def _key(number: int) -> str:
    return f"piece {number:010}"


def _sealed(content: bytes, start: int) -> tuple[bytes, int]:
    checksum = crc32(content, start)
    return checksum.to_bytes(4, "little") + content, checksum


def _is_vacant(path: str) -> bool:
    return not os.path.exists(path) or (os.path.isfile(path) and not os.path.getsize(path))


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise StorageError(f"cannot create {path}: the folder {folder} does not exist")
    for needed in folder, path:
        if os.path.exists(needed) and not os.access(needed, os.W_OK):
            advice = "; RDFKB(read_only=True) can still read it" if os.path.exists(path) else ""
            raise StorageError(f"cannot write to {path}: {needed} is read-only{advice}")
