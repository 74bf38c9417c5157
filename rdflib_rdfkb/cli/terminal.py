"""Results on stdout; messages and progress on stderr. Nothing shown can steer a terminal."""

from __future__ import annotations

import io
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

from rdflib_rdfkb import on_progress
from rdflib_rdfkb.pictures.text import printable

_QUIET_SECONDS = 0.5  # work shorter than this shows no progress


def say(message: object) -> None:
    """Write one line on stderr."""
    line = " ".join(part.strip() for part in str(message).split("\n"))
    print(f"rdfkb: {printable(line)}", file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Write text that a person will read on stdout."""
    encoding = sys.stdout.encoding
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def binary_output() -> Iterator[IO[bytes]]:
    """Stdout for a file format: exact bytes, unless they would land on a terminal."""
    if sys.stdout.isatty():
        with io.BytesIO() as held:
            yield held
            text = held.getvalue().decode(errors="replace")
        show(text.replace("\r\n", "\n").removesuffix("\n"))
    else:
        yield sys.stdout.buffer


def write(pieces: Iterable[str]) -> None:
    """Write a document on stdout in UTF-8."""
    pieces = iter(pieces)
    with binary_output() as output:
        while block := list(islice(pieces, 1000)):
            output.write("".join(block).encode(errors="backslashreplace"))


class _OneLineHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.lower()}: {record.getMessage()}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show warnings, and rdflib's log, as single lines with no source code or traceback."""
    handler = _OneLineHandler(logging.WARNING)
    logging.root.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    finally:
        logging.root.removeHandler(handler)


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """If stderr is a terminal and the block takes a while, show how far it has come."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    display = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    doing = printable(doing)
    task = display.add_task(doing, total=None)

    def advance(stage: str, count: int) -> None:
        unit = "rows" if stage == "querying" else "triples"
        display.update(task, description=f"{doing} ({stage}: {count:,} {unit})")

    def start() -> None:
        if sys.platform != "win32":
            # A Ctrl-C that lands on a drawing thread would not wake a main thread that waits.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        display.start()

    delay = threading.Timer(_QUIET_SECONDS, start)
    delay.start()
    try:
        with on_progress(advance):
            yield
    finally:
        delay.cancel()
        delay.join()
        if display.live.is_started:
            display.stop()
