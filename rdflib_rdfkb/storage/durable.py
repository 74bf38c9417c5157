"""The state of a store, with the file that keeps it.

The code that reads and writes is imported on use, as many stores never have a file.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from functools import cache
from typing import TYPE_CHECKING

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, Graph
from rdflib.term import Node, URIRef

from rdflib_rdfkb.errors import ReadOnlyError
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.state.prefixes import Prefixes
from rdflib_rdfkb.state.scope import Cover, Scope
from rdflib_rdfkb.storage import settings
from rdflib_rdfkb.storage.errors import StorageError

if TYPE_CHECKING:
    from rdflib_rdfkb.rules.python_rules import GraphOf
    from rdflib_rdfkb.storage.session import Session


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
        self._own_options, self._passed = options, passed
        self._formula = self.terms.nodes.formula = formula
        self.graph_of = graph_of
        # The file last opened. It has a session until it is closed.
        self.path: str | None = None
        self.session: Session | None = None
        # The graphs whose closure a commit builds, so that the next `open` need not.
        self.main_cover: Cover = DATASET_DEFAULT_GRAPH_ID
        # The graphs whose closure has been read since the open file was last saved.
        self.reasoned: dict[Cover, None] = {}
        self.has_saved_prefixes = False
        self._committed_prefixes = Prefixes()
        # The prefixes as `rollback` left them, until the next commit.
        self._rolled_back_to: dict[str, URIRef] | None = None

    def is_at(self, path: str) -> bool:
        return self.path is not None and os.path.realpath(self.path) == os.path.realpath(path)

    def check_writable(self) -> None:
        if self.session is None and self.path is not None:
            raise ReadOnlyError(f"the store is closed: open {self.path} again to write to it")
        super().check_writable()

    def closure(self, scope: Scope) -> Facts | None:
        if self.session is not None:
            self.reasoned[scope.cover] = None
        return super().closure(scope)

    def _touch(self, graph: Node) -> list[Bag]:
        self.graphs.touch(graph)
        return super()._touch(graph)

    def open(self, path: str, create: bool, unnamed: Node | None) -> None:
        """Take on the state of a file, and add to it what was written before any was open."""
        from rdflib_rdfkb.storage.session import Session

        own = self._own_options
        if self.session is not None and not own.read_only:
            if self.is_at(path):
                return
            raise StorageError(f"the store has {self.path} open; close it before opening another")
        self.flush()
        before, session = vars(self).copy(), Session(path, create, own.read_only)
        try:
            is_saved = session.load(self, own, settings.chosen(own, self._passed), unnamed)
            self._keep_prefixes(before["prefixes"], defaults_only=self.path is not None)
            self.path, self.session = session.file.path, session
            if not is_saved:
                self.commit()
            self.mark_committed()
        except BaseException:
            vars(self).update(before)
            session.file.close()
            raise
        if before["session"] is not None:
            before["session"].file.close()

    def commit(self) -> None:
        self.flush()
        if self.session is not None and not self.options.read_only:
            cover = None if len(self.assertions.by_graph) == 1 else self.main_cover
            self.session.save(self, [] if self._is_inert(self.scope(cover)) else [cover])
        self.mark_committed()

    def mark_committed(self) -> None:
        """Make the present state the one that `rollback` returns to."""
        super().commit()
        self.graphs.changed.clear()
        self._committed_prefixes, self._rolled_back_to = self.prefixes.copy(), None

    def rollback(self) -> None:
        super().rollback()
        if self.journal.committed:
            discarded, self.prefixes = self.prefixes, self._committed_prefixes.copy()
            self._keep_prefixes(discarded, defaults_only=True)  # a graph binds those only once
            self._rolled_back_to = self.prefixes.namespace_of.copy()

    def close(self) -> None:
        """Commit, and let go of the file. If the commit fails, the file stays open."""
        self.flush()
        # Just after a rollback not even a closure is written, so that a full disk is no trap.
        if self.journal.changed or self._rolled_back_to != self.prefixes.namespace_of:
            self.commit()
        self._detach()

    def destroy(self, path: str) -> None:
        from rdflib_rdfkb.storage.file import delete

        super().check_writable()
        is_own = self.is_at(path)
        if is_own:
            self._detach()
        delete(path)
        if is_own:
            self.reset(Terms(), self.options)

    def reset(self, terms: Terms, options: Options) -> None:
        """Forget all but the prefixes."""
        self.terms, self.options = terms, options
        terms.nodes.formula = self._formula
        self._start_empty()

    def _keep_prefixes(self, earlier: Prefixes, defaults_only: bool) -> None:
        """Saved prefixes win over rdflib's defaults, and the caller's own over both."""
        for prefix, namespace in earlier.namespace_of.items():
            is_default = _default_prefixes().get(prefix) == namespace
            if is_default or not defaults_only:
                self.prefixes.bind(prefix, namespace, override=not is_default)

    def _detach(self) -> None:
        session, self.session = self.session, None
        if session is not None:
            self._discard_buffer()  # `add` asks whether it may write only when it starts a buffer
            session.file.close()


@cache
def _default_prefixes() -> dict[str, URIRef]:
    return dict(Graph().namespaces())
