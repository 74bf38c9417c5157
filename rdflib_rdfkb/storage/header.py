"""Telling a store's file by its first bytes, before SQLite gets a chance to change it."""

import os
import struct

from rdflib_rdfkb.storage.errors import StorageError, damaged
from rdflib_rdfkb.storage.locks import turn

VERSION = 1
APPLICATION_ID = int.from_bytes(b"RDKB")

_MAGIC = b"SQLite format 3\0"
# The magic, `user_version` and `application_id`.
_HEADER = struct.Struct(">16s44xI4xI")


def is_store_file(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a file that starts as a store does, whatever its version or condition."""
    try:
        start = _start(os.fspath(path)) if os.path.isfile(path) else b""
    except StorageError:
        return False
    return len(start) == _HEADER.size and _HEADER.unpack(start)[::2] == (_MAGIC, APPLICATION_ID)


def check_header(path: str) -> None:
    """Raise unless `path` is a store in a format that this release reads."""
    if not os.path.exists(path):
        raise StorageError(f"{path} does not exist; open(path, create=True) makes a new store")
    if not os.path.isfile(path):
        raise StorageError(f"{path} is not an RDFKB store: a store is one file, not a folder")
    start = _start(path)
    if not start:
        raise StorageError(f"{path} is empty: it is truncated, or not an RDFKB store")
    if not _MAGIC.startswith(start[: len(_MAGIC)]):
        raise StorageError(
            f"{path} is not an RDFKB store; to read an RDF file, parse or load it instead"
        )
    if len(start) < _HEADER.size:
        raise damaged(path, "it ends within its header")
    _, version, application = _HEADER.unpack(start)
    if application != APPLICATION_ID:
        raise StorageError(f"{path} is not an RDFKB store, but another program's SQLite database")
    check_version(version, path)


def check_version(version: int, what: str) -> None:
    if version > VERSION:
        raise StorageError(
            f"{what} has format version {version}, which is newer than this release reads "
            f"({VERSION}); upgrade rdflib-rdfkb"
        )
    if version < 1:
        raise damaged(what, "it has no format version")


def _start(path: str) -> bytes:
    try:
        with turn(path), open(path, "rb") as file:
            return file.read(_HEADER.size)
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error
