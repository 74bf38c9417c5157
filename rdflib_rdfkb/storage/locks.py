"""One writer at a time among processes, and one user of a file at a time among threads."""

import gc
import os
import sqlite3
import threading
import weakref
from contextlib import suppress

from rdflib_rdfkb.storage.errors import StorageError

_turns: dict[str, threading.RLock] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_turns.clear)


def turn(path: str) -> threading.RLock:
    """The lock to hold during a transaction, and while the file is open outside SQLite.

    On POSIX, closing any descriptor of a file drops all of the process's locks on it.
    """
    return _turns.setdefault(os.path.realpath(path), threading.RLock())


class WriterLock:
    """An exclusive SQLite lock on an empty file beside the store.

    Locking the store itself would keep readers out. SQLite's locks work on every platform,
    hold within a process as well, and end with the process however it ends.
    """

    def __init__(self, path: str) -> None:
        name = os.path.realpath(path) + "-lock"
        try:
            connection = _acquire(name)
            if connection is None:
                gc.collect()  # the holder may be a store that was dropped without `close`
                connection = _acquire(name)
        except sqlite3.Error as error:
            raise StorageError(f"cannot write to {path}: cannot lock {name} ({error})") from error
        if connection is None:
            raise StorageError(
                f"{path} is locked by another writer; close that one first, "
                "or open this one with RDFKB(read_only=True)"
            )
        self.release = weakref.finalize(self, _release, connection, name, os.getpid())


def _acquire(name: str) -> sqlite3.Connection | None:
    while True:
        before = _inode(name)
        connection = sqlite3.connect(name, timeout=0, isolation_level=None, check_same_thread=False)
        try:
            connection.executescript("PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            connection.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                return None
            if before == _inode(name):
                raise
        else:
            # The last holder removes the file, and a lock on a removed file keeps nobody out.
            if before is not None and before == _inode(name):
                return connection
            connection.close()


def _inode(name: str) -> int | None:
    try:
        return os.stat(name).st_ino
    except OSError:
        return None


def _release(connection: sqlite3.Connection, name: str, owner: int) -> None:
    if os.getpid() != owner:
        return
    if os.name == "nt":  # there an open file cannot be removed, which closes the same gap
        connection.close()
    with suppress(OSError):
        if not os.path.getsize(name):  # anything else of that name is not ours
            os.remove(name)
    connection.close()
