"""The one thread that touches the store, so that every request sees whole commits."""

from __future__ import annotations

import logging
import queue
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import NoReturn

import rdflib.plugins.sparql
from rdflib import Dataset
from starlette.exceptions import HTTPException
from starlette.responses import Response

from rdflib_rdfkb import RDFKBError, on_progress
from rdflib_rdfkb.cli.endpoint.deadline import OutOfTime, time_limit
from rdflib_rdfkb.cli.endpoint.operations import Operation, Query

_MOST_ROWS = 20_000_000  # in any step of a query: a few gigabytes
_HEADER_BYTES = 100  # SQLite counts commits there

_log = logging.getLogger(__name__)


class Worker:
    """Runs operations in turn on the main thread, the only one that a time limit can interrupt.

    `open_dataset` is called again whenever another process has committed to a file in `watched`.
    """

    def __init__(
        self,
        open_dataset: Callable[[], AbstractContextManager[Dataset]],
        watched: list[Path],
        seconds: float,
    ) -> None:
        self._open_dataset, self._watched, self._seconds = open_dataset, watched, seconds
        self._waiting: queue.SimpleQueue[tuple[Operation, Future[Response]]] = queue.SimpleQueue()
        self._running: Future[Response] = Future()
        self._closing = ExitStack()
        self._closed = False
        # Left on, rdflib's own engine fetches any graph after FROM or USING that the store lacks.
        rdflib.plugins.sparql.SPARQL_LOAD_GRAPHS = False
        self._open(self._versions())
        # pyparsing is broken for good by an interruption of its first parse.
        Query("ASK { ?s a ?o FILTER(?s != 1) }", [], [], {}, []).run(self._dataset)

    def submit(self, operation: Operation) -> Future[Response]:
        """Queue an operation, from any thread."""
        future: Future[Response] = Future()
        self._waiting.put((operation, future))
        if self._closed:
            self._empty_queue()
        return future

    def run_forever(self) -> NoReturn:
        while True:
            try:
                operation, self._running = self._waiting.get(timeout=1)  # wakes for Ctrl-C
            except queue.Empty:
                continue
            if self._running.set_running_or_notify_cancel():
                try:
                    self._running.set_result(self._answer(operation))
                except HTTPException as refusal:
                    self._running.set_exception(refusal)
                except Exception as error:
                    _log.error("%s", error)
                    self._running.set_exception(HTTPException(500, str(error)))

    def close(self) -> None:
        self._closed = True
        _turn_away(self._running)
        self._empty_queue()
        self._closing.close()

    def _empty_queue(self) -> None:
        with suppress(queue.Empty):
            while True:
                _turn_away(self._waiting.get_nowait()[1])

    def _answer(self, operation: Operation) -> Response:
        if (versions := self._versions()) != self._opened_versions:
            self._open(versions)
        len(self._dataset)  # reasoning that is still due does not count against the request
        if isinstance(operation, Query):
            return self._run_within_limits(operation)
        try:
            response = self._run_within_limits(operation)
            self._dataset.commit()
        except BaseException:
            self._dataset.rollback()
            raise
        return response

    def _run_within_limits(self, operation: Operation) -> Response:
        try:
            with time_limit(self._seconds), on_progress(_limit_rows):
                return operation.run(self._dataset)
        except OutOfTime:
            message = f"stopped at the time limit of {self._seconds:g} s (--timeout)"
            raise HTTPException(503, message) from None
        except MemoryError:
            raise HTTPException(503, "stopped: it needs too much memory") from None
        except RDFKBError as error:
            raise HTTPException(400, str(error)) from None

    def _open(self, versions: list[object]) -> None:
        with ExitStack() as opening:
            self._dataset = opening.enter_context(self._open_dataset())
            self._closing.close()
            self._closing = opening.pop_all()
        self._opened_versions = versions
        len(self._dataset)

    def _versions(self) -> list[object]:
        versions: list[object] = []
        for path in self._watched:
            with path.open("rb") as file:
                versions.append((path.stat().st_mtime_ns, file.read(_HEADER_BYTES)))
        return versions


def _turn_away(future: Future[Response]) -> None:
    if not future.done():
        future.set_exception(HTTPException(503, "the endpoint is stopping"))


def _limit_rows(stage: str, rows: int) -> None:
    if stage == "querying" and rows > _MOST_ROWS:
        raise MemoryError
