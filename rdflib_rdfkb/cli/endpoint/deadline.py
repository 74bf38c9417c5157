"""A time limit on work in the main thread."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_AGAIN_SECONDS = 0.25


class OutOfTime(KeyboardInterrupt):
    """The store recovers from this as from Ctrl-C, and `except Exception` lets it pass."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise OutOfTime in the block once it has run for `seconds`.

    A signal, since nothing else stops a parser or a regular expression that runs away.
    """
    expired = ended = False

    def interrupt(*_: object) -> None:
        nonlocal expired
        expired = True
        if not ended and not _is_unwinding():
            raise OutOfTime

    with _alarm(seconds, interrupt):
        try:
            yield
        finally:
            ended = True
    if expired:  # rdflib has bare `except`s, and an answer that went through one is wrong
        raise OutOfTime


def _is_unwinding() -> bool:
    """Whether the store is undoing interrupted work, which must be left to finish."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def _alarm(seconds: float, handler: signal._HANDLER) -> Iterator[None]:
    if sys.platform == "win32":  # it has no interval timer
        signal.signal(signal.SIGABRT, handler)
        timer = threading.Timer(seconds, _thread.interrupt_main, [signal.SIGABRT])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
    else:
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN_SECONDS)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
