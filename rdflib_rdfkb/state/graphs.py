"""The graphs of a store, empty ones included."""

from __future__ import annotations

from collections.abc import Iterator

from rdflib.term import Node

from rdflib_rdfkb.state.journal import Journal


class Graphs:
    """Graph identifiers. A quoted graph is an N3 formula: never reasoned over, not in the union."""

    def __init__(self, journal: Journal) -> None:
        self.quoted: dict[Node, bool] = {}
        # Those added, discarded or written to since the last commit, if there has been one.
        self.changed: dict[Node, None] = {}
        self._journal = journal

    def __iter__(self) -> Iterator[Node]:
        return iter(list(self.quoted))

    def __contains__(self, graph: object) -> bool:
        return graph in self.quoted

    def add(self, graph: Node, quoted: bool = False) -> None:
        if graph not in self.quoted:
            self._journal.record(lambda: self.discard(graph))
            self.touch(graph)
            self.quoted[graph] = quoted

    def discard(self, graph: Node) -> None:
        if graph in self.quoted:
            quoted = self.quoted[graph]
            self._journal.record(lambda: self.add(graph, quoted))
            self.touch(graph)
            del self.quoted[graph]

    def touch(self, graph: Node) -> None:
        if self._journal.committed:
            self.changed[graph] = None
