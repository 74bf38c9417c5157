"""Where a file is written: a stream, or a path whose old content outlives a failure."""

from __future__ import annotations

import importlib
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import TextIOBase
from pathlib import PurePath
from typing import IO, Any

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.formats.source import FileError

_COMPRESSORS = {".gz": "gzip", ".gzip": "gzip", ".bz2": "bz2", ".xz": "lzma"}


@contextmanager
def open_destination(destination: Any) -> Iterator[IO[bytes]]:
    """A binary stream as it is, or one to a path, compressed if the extension says so."""
    if isinstance(destination, str | os.PathLike):
        name = os.fsdecode(destination)
        try:
            with _replacing(name) as out, ExitStack() as stack:
                yield _compressed(out, name, stack)
        except OSError as error:
            raise FileError(f"{name}: {error.strerror or error}") from error
    elif hasattr(destination, "write") and not isinstance(destination, TextIOBase):
        yield destination
    else:
        kind = type(destination).__name__
        raise ArgumentError(f"the destination must be a path or a binary stream, not {kind}")


@contextmanager
def _replacing(name: str) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `name` once it is whole."""
    if os.path.exists(name) and not os.path.isfile(name):  # a pipe or a device
        with open(name, "wb") as out:
            yield out
        return
    path = os.path.realpath(name)
    partial = os.path.join(os.path.dirname(path), f".rdfkb-{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb") as out:
            if os.path.exists(path):
                open(path, "ab").close()  # a read-only file is not to be replaced
                shutil.copymode(path, partial)
            yield out
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.remove(partial)


def _compressed(out: IO[bytes], name: str, stack: ExitStack) -> IO[bytes]:
    path = PurePath(name)
    suffix = path.suffix.lower()
    packed: Any
    if suffix == ".zip":
        archive = stack.enter_context(zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED))
        packed = archive.open(path.stem, "w", force_zip64=True)
    elif _COMPRESSORS.get(suffix) == "gzip":
        packed = importlib.import_module("gzip").GzipFile(path.stem, "wb", 6, out, mtime=0)
    elif suffix in _COMPRESSORS:
        packed = importlib.import_module(_COMPRESSORS[suffix]).open(out, "wb")
    else:
        return out
    return stack.enter_context(packed)  # type: ignore[no-any-return]
