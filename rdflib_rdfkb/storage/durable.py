"""The state of a store, with the file that keeps it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, Graph
from rdflib.term import Node, URIRef

from rdflib_rdfkb.errors import ReadOnlyError
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.rules.python_rules import GraphOf
from rdflib_rdfkb.rules.saving import python_rules
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.state.prefixes import Prefixes
from rdflib_rdfkb.state.scope import Cover
from rdflib_rdfkb.storage import callers, capture, closures, settings
from rdflib_rdfkb.storage.contents import Contents
from rdflib_rdfkb.storage.errors import StorageError, damaged
from rdflib_rdfkb.storage.header import VERSION, check_version
from rdflib_rdfkb.storage.replay import MALFORMED, replay
from rdflib_rdfkb.storage.writer import Writer

if TYPE_CHECKING:
    from rdflib_rdfkb.storage.file import File


class DurableKnowledge(Knowledge):
    """Everything is in memory, whether a file is open or not. Callers hold `lock`."""

    def __init__(
        self,
        options: Options,
        passed: Collection[str],
        formula: Callable[[Node], Node],
        graph_of: GraphOf,
    ) -> None:
        """`passed` names the options that were given explicitly.

        `formula` makes the term of an N3 formula, and `graph_of` the graph that a rule reads.
        """
        super().__init__(options)
        self._own_options, self._passed, self._formula = options, passed, formula
        self._graph_of = graph_of
        self.terms.nodes.formula = formula
        # The file last opened, which is `None` in `file` once it has been closed.
        self.path: str | None = None
        self.file: File | None = None
        self._writer: Writer | None = None
        # The graphs whose closure a commit builds, so that the next `open` need not.
        self.main_cover: Cover = DATASET_DEFAULT_GRAPH_ID
        self.has_saved_prefixes = False

    def is_at(self, path: str) -> bool:
        return self.path is not None and os.path.realpath(self.path) == os.path.realpath(path)

    def check_writable(self) -> None:
        if self.file is None and self.path is not None:
            raise ReadOnlyError(f"the store is closed: open {self.path} again to write to it")
        super().check_writable()

    def open(self, path: str, create: bool, unnamed: Node | None) -> None:
        """Take on the state of a file, and add to it what was written before any was open."""
        from rdflib_rdfkb.storage.file import File

        read_only = self._own_options.read_only
        if self.file is not None and not read_only:
            raise StorageError(f"the store has {self.path} open; close it before opening another")
        early = self._snapshot([]) if self.path is None else []
        before, file = vars(self).copy(), File(path, create, read_only)
        try:
            self._read(file, early, unnamed)
            self._keep_prefixes(before["prefixes"], defaults_only=before["path"] is not None)
            self.path, self.file = file.path, file
            if self._writer is None:
                self.commit()
            self.journal.commit()
        except BaseException:
            vars(self).update(before)
            file.close()
            raise
        if before["file"] is not None:
            before["file"].close()

    def commit(self) -> None:
        self.flush()
        if self.file is not None and not self.options.read_only:
            self._stage(self.file)
            self.file.write()
        super().commit()

    def close(self) -> None:
        """Commit, and let go of the file. What was read from it can still be read."""
        try:
            self.commit()
        except StorageError as error:
            if self.journal.changed:
                raise  # and stay open, so that the caller can try again or roll back
            message = f"{error}; no data is lost, but changed prefixes and options are not saved"
            warnings.warn(message, stacklevel=callers.stacklevel())
        self._detach()

    def destroy(self, path: str) -> None:
        from rdflib_rdfkb.storage.file import delete

        super().check_writable()
        is_own = self.is_at(path)
        if is_own:
            self._detach()
        delete(path)
        if is_own:
            self._reset(Terms(), self.options)

    # Copies

    def to_copy(self) -> Copy:
        options = replace(self.options, read_only=False)
        stream = b"".join(self._snapshot(closures.settle(self, [])))
        return Copy(VERSION, options, python_rules(self), stream)

    def from_copy(self, copy: Copy) -> None:
        check_version(copy.version, "the pickled store")
        terms = Terms()
        contents, _ = replay([memoryview(copy.stream)], terms)
        self._install(terms, copy.options, contents, copy.python_rules)
        closures.install(self, contents)
        self.journal.commit()

    def _snapshot(self, closed: list[Cover]) -> list[bytes]:
        return Writer(self.terms).write(capture.gather(self, closed))

    # Reading and writing

    def _read(self, file: File, early: list[bytes], unnamed: Node | None) -> None:
        terms, own = Terms(), self._own_options
        try:
            stored, ids = replay(file.read(), terms)
            kept = settings.chosen(own, self._passed)
            options = settings.adopt(stored.records["options"], own, kept)
            added, _ = replay(list(map(memoryview, early)), terms)
            merged = capture.merge(stored, added, unnamed)
            self._install(terms, options, merged or stored, python_rules(self))
            if merged is None:
                closures.install(self, stored)
        except MALFORMED as error:
            raise damaged(file.path, f"it does not follow the format: {error!r}") from error
        self._writer = None
        if merged is None and stored.records["options"] and not options.read_only:
            self._writer = Writer(terms, stored, ids)
            self._writer.follow()

    def _install(
        self, terms: Terms, options: Options, contents: Contents, rules: dict[str, Any]
    ) -> None:
        self.prefixes, self.has_saved_prefixes = Prefixes(), True
        self._reset(terms, options)
        capture.install(self, contents, rules, self._graph_of)

    def _reset(self, terms: Terms, options: Options) -> None:
        self.terms, self.options = terms, options
        terms.nodes.formula = self._formula
        self._start_empty()

    def _keep_prefixes(self, earlier: Prefixes, defaults_only: bool) -> None:
        """Saved prefixes win over rdflib's defaults, and the caller's own over both."""
        for prefix, namespace in earlier.namespace_of.items():
            is_default = _default_prefixes().get(prefix) == namespace
            if is_default or not defaults_only:
                self.prefixes.bind(prefix, namespace, override=not is_default)

    def _stage(self, file: File) -> None:
        wanted = None if len(self.assertions.by_graph) == 1 else self.main_cover
        is_needed = not self._is_inert(self.scope(wanted))
        contents = capture.gather(self, closures.settle(self, [wanted] if is_needed else []))
        # Detached meanwhile: after an exception the next commit starts a new stream.
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.compare(contents)
            if writer.has_shrunk(contents) or not file.has_room_for(writer.estimate(contents)):
                writer = None
        replacing = writer is None
        writer = writer or Writer(self.terms)
        file.stage(writer.write(contents), replacing)
        writer.follow()
        self._writer = writer

    def _detach(self) -> None:
        file, self.file, self._writer = self.file, None, None
        if file is not None:
            self._discard_buffer()  # `add` asks whether it may write only when it starts a buffer
            file.close()


@dataclass
class Copy:
    """What is pickled of a store: a stream as in a file, and the Python objects beside it."""

    version: int
    options: Options
    python_rules: dict[str, Any]
    stream: bytes


@cache
def _default_prefixes() -> dict[str, URIRef]:
    return dict(Graph().namespaces())
