"""Progress of long work, reported through `logging` and an optional callback."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Callback = Callable[[str, int], None]

_log = logging.getLogger("rdflib_rdfkb")
_callback: ContextVar[Callback | None] = ContextVar("progress", default=None)


@contextmanager
def on_progress(callback: Callback) -> Iterator[None]:
    """Within the block, call `callback(stage, triples)` as long work advances in this thread."""
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)


def report(stage: str, triples: int) -> None:
    """Say how far a stage has come: "loading", "reasoning", "querying" or "saving"."""
    _log.info("%s: %d triples", stage, triples)
    callback = _callback.get()
    if callback is not None:
        callback(stage, triples)
