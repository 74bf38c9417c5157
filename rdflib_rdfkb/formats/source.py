"""A user's file as it was saved: compressed or not, in whichever encoding, seekable or not."""

from __future__ import annotations

import codecs
import errno
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from rdflib_rdfkb.errors import ArgumentError, RDFKBError

MAX_LINE = 64 << 20
MAX_NESTING = 200
# Past `FREE_EXPANSION` bytes, a file may grow to this many times its compressed size.
MAX_EXPANSION = 300
FREE_EXPANSION = 32 << 20

_BLOCK = 2 << 20
_PACKED_SUFFIXES = {".gz", ".gzip", ".bz2", ".xz", ".zip"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([-\w.]+)""")


class FileError(RDFKBError):
    """A file cannot be read or written. The message starts with its name and the line."""


class _MissingFileError(FileError, FileNotFoundError):
    pass


def shown(text: str) -> str:
    """A piece of a file for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 100 else text[:97] + "...")


class Source:
    """The decompressed content of a file, to be read once by `blocks`, `text` or `data`.

    `suffix` is the extension in lower case, without that of the compression. `base` is the IRI
    that relative ones are resolved against.
    """

    def __init__(self, name: str, base: str, read: Callable[[int], Any]) -> None:
        self.name, self.base = name, base
        self.suffix = plain_suffix(name)
        self.is_workbook = False
        self._read = read
        self._packed: _Counted | None = None
        self._size = 0
        self._is_text = isinstance(read(0), str)
        self._first = self._next()

    def error(self, cause: str, line: int | None = None, unit: str = "line") -> FileError:
        """The error to raise about this file."""
        return FileError(f"{self.name}{f', {unit} {line}' if line else ''}: {cause}")

    def head(self) -> str:
        """The start of the text, good enough to tell the format by. It is not consumed."""
        encoding = self._encoding() or "utf-8"
        return self._first[:65536].decode(encoding, "replace").lstrip("\ufeff")

    def data(self) -> bytes:
        """All the bytes, undecoded."""
        return b"".join(self._pieces())

    def text(self) -> str:
        """All the text, with line ends as they are."""
        return "".join([block.decode() for _, block in self.blocks(keep_ends=True)])

    def blocks(self, keep_ends: bool = False) -> Iterator[tuple[int, bytes]]:
        """Whole lines as UTF-8, with the number of the first. All end in LF unless `keep_ends`."""
        line, is_utf8, has_line_feeds = 1, None, b"\n" in self._first
        for block in self._whole_lines():
            if block is None:
                raise self.error(f"the line is longer than the limit of {MAX_LINE >> 20} MB", line)
            # Where a file has only CR for line ends, nobody means them as anything else.
            if b"\r" in block and not (keep_ends and has_line_feeds):
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.isascii():
                block, is_utf8 = self._as_utf8(block, is_utf8, line)
            yield line, block if keep_ends or block.endswith(b"\n") else block + b"\n"
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))

    def _whole_lines(self) -> Iterator[bytes | None]:
        """Blocks that end where a line does; None where a line is too long."""
        held: list[bytes | memoryview] = []
        length = 0
        for piece in self._transcoded():
            end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
            if end:
                yield b"".join([*held, memoryview(piece)[:end]])
                held, length = [], 0
            held.append(piece[end:])
            length += len(piece) - end
            if length > MAX_LINE:
                yield None
        if length:
            yield b"".join(held)

    def _as_utf8(self, block: bytes, is_utf8: bool | None, line: int) -> tuple[bytes, bool]:
        """Text that is not UTF-8 is Windows-1252, but a file that mixes the two is refused."""
        if is_utf8 is not False:
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if is_utf8 or not block.decode(errors="ignore").isascii():
                    raise self.error(
                        f"the byte 0x{block[error.start]:02X} is not UTF-8, though other text in "
                        "the file is: save it all as UTF-8",
                        line + block.count(b"\n", 0, error.start),
                    ) from None
            else:
                return block, True
        elif found := re.search("[^\0-\x7f]", text := block.decode(errors="ignore")):
            cause = "this is UTF-8, though earlier text in the file is not: save it all as UTF-8"
            raise self.error(cause, line + text.count("\n", 0, found.start()))
        try:
            return block.decode("cp1252").encode(), False
        except UnicodeDecodeError as error:
            cause = "the text is neither UTF-8 nor Windows-1252: save the file as UTF-8"
            raise self.error(cause, line + block.count(b"\n", 0, error.start)) from None

    def _encoding(self) -> str | None:
        """The encoding that the file marks or declares, unless that is UTF-8."""
        start = self._first[:200]
        if self._is_text:
            return None
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        for zeros, others, encoding in (1, 0, "utf-16-le"), (0, 1, "utf-16-be"):
            if start[zeros::2].count(0) * 4 > len(start) and 0 not in start[others:8:2]:
                return encoding
        if declared := _DECLARED.match(start):
            encoding = declared[1].decode()
            try:
                b"<".decode(encoding, "replace")
            except (LookupError, UnicodeError):
                raise self.error(f"the declared encoding {encoding!r} is unknown", 1) from None
            encoding = codecs.lookup(encoding).name
            # A declaration that reads as ASCII is not in UTF-16, whatever it says.
            return None if encoding.startswith(("utf-", "ascii")) else encoding
        return None

    def _transcoded(self) -> Iterator[bytes]:
        encoding = self._encoding()
        if encoding is None:
            self._first = self._first.removeprefix(codecs.BOM_UTF8)
            yield from self._pieces()
            return
        decoder, line = codecs.getincrementaldecoder(encoding)(), 1
        try:
            for piece in self._pieces():
                text = decoder.decode(piece)
                line += text.count("\n")
                yield text.encode()
            decoder.decode(b"", True)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
            raise self.error(f"the text is not valid {encoding.upper()}", line) from None

    def _pieces(self) -> Iterator[bytes]:
        piece = self._first
        while piece:
            yield piece
            piece = self._next()

    def _next(self) -> bytes:
        """A full block, however little a pipe gives at a time."""
        parts, wanted = [], _BLOCK
        try:
            while wanted > 0 and (part := self._read(wanted)):
                parts.append(part.encode() if self._is_text else part)
                wanted -= len(part)
        except (RDFKBError, MemoryError):
            raise
        except Exception as error:  # each decompressor has errors of its own
            what = "the compressed data is damaged or cut short" if self._packed else "cannot read"
            raise self.error(f"{what}: {error}") from error
        self._size += _BLOCK - wanted
        if self._packed:
            self.check_expansion(self._size, self._packed.count)
        return b"".join(parts)

    def check_expansion(self, size: int, packed_size: int) -> None:
        if size > max(FREE_EXPANSION, MAX_EXPANSION * packed_size):
            raise self.error(
                f"it expands to more than the limit of {MAX_EXPANSION} times its size; "
                "if you trust it, decompress it first"
            )

    def _unpack(self, stack: ExitStack) -> None:
        """Put a decompressor in front of the content, if its first bytes call for one."""
        start = self._first
        packed: Any = _Counted(start, self._read)
        stream: Any
        if start.startswith(b"\x1f\x8b"):
            import gzip

            stream = gzip.GzipFile(fileobj=packed, mode="rb")
        elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", start):
            import bz2

            stream = bz2.BZ2File(packed)
        elif start.startswith(b"\xfd7zXZ\0"):
            import lzma

            stream = lzma.LZMAFile(packed)  # noqa: SIM115
        elif start.startswith(b"PK\3\4"):
            stream = self._only_member(packed)
        elif start.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")):
            raise self.error("only gzip, bzip2, xz and zip are read: decompress it first")
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error("this is an .xls workbook, or has a password: save it as plain .xlsx")
        else:
            return
        self._read, self._packed, self._size = stack.enter_context(stream).read, packed, 0
        self._first = self._next()

    def _only_member(self, packed: _Counted) -> Any:
        import zipfile

        data = self.data()
        packed.count = len(data)
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = [m for m in archive.infolist() if not re.search("/$|^__MACOSX/", m.filename)]
            if "xl/workbook.xml" in archive.namelist():
                self.check_expansion(sum(member.file_size for member in members), len(data))
                self.is_workbook = True
                return io.BytesIO(data)
            if len(members) != 1:
                raise self.error(f"a zip archive must hold one file, and this has {len(members)}")
            self.suffix = plain_suffix(members[0].filename)
            return archive.open(members[0])
        except (zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, OSError) as error:
            raise self.error(f"the zip archive cannot be read: {error}") from error


class _Counted(io.RawIOBase):
    """A stream with its first bytes put back, which counts what is taken from it."""

    def __init__(self, start: bytes, read: Callable[[int], bytes]) -> None:
        self.count = 0
        self._start, self._rest = io.BytesIO(start), read

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        data = self._start.read(size) or self._rest(size)
        self.count += len(data)
        return data


def plain_suffix(name: str) -> str:
    path = PurePath(name.lower())
    return PurePath(path.stem).suffix if path.suffix in _PACKED_SUFFIXES else path.suffix


@contextmanager
def open_source(source: Any) -> Iterator[Source]:
    """Open a path, or wrap a stream, which is left open."""
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            name = os.fsdecode(source)
            stream = stack.enter_context(_open_path(name))
        elif callable(getattr(source, "read", None)):
            path, stream = getattr(source, "name", None), source
            name = os.fspath(path) if path and isinstance(path, str | PurePath) else "<stream>"
        else:
            raise ArgumentError(
                f"the source must be a path or a binary stream, not {type(source).__name__}; "
                "wrap data in io.BytesIO"
            )
        if getattr(stream, "closed", False):
            raise ArgumentError(f"{name} is closed")
        base = f"{Path.cwd().as_uri()}/" if name.startswith("<") else Path(name).absolute().as_uri()
        opened = Source(name, base, stream.read)
        opened._unpack(stack)
        if opened._first[257:263] in (b"ustar\0", b"ustar "):
            raise opened.error("this is a tar archive: unpack it and load its files")
        yield opened


def _open_path(name: str) -> io.BufferedReader:
    try:
        return open(name, "rb")
    except (OSError, ValueError) as error:
        label = name if name.isprintable() and len(name) < 500 else shown(name)
        if re.match(r"\w\w+://", name):
            raise FileError(f"{label}: this is a URL; download it, or pass a stream") from None
        if getattr(error, "errno", None) == errno.ENOENT:
            raise _MissingFileError(f"{label}: no such file") from None
        raise FileError(f"{label}: {getattr(error, 'strerror', error)}") from None
