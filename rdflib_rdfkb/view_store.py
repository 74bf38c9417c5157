"""The read-only store behind `KnowledgeBase.view`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

from rdflib.graph import Graph
from rdflib.store import Store
from rdflib.term import BNode, Node

from rdflib_rdfkb.errors import ReadOnlyError
from rdflib_rdfkb.reader import Reader
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover


def view_graph(
    knowledge: Knowledge, cover: Callable[[], Cover], origin: str, floor: float, **options: Any
) -> Graph:
    identifier = BNode()
    return Graph(ViewStore(knowledge, origin, floor, identifier, cover), identifier, **options)


def closure_graph(knowledge: Knowledge, cover: Cover) -> Graph:
    """The graph that a rule written in Python reads."""
    return view_graph(knowledge, lambda: cover, "all", 0.0, bind_namespaces="none")


class ViewStore(Reader):
    """`identifier`, and no context at all, stand for what `cover()` names at each read."""

    def __init__(
        self,
        knowledge: Knowledge,
        origin: str,
        min_probability: float,
        identifier: Node,
        cover: Callable[[], Cover],
    ) -> None:
        super().__init__(knowledge, origin, min_probability)
        self._identifier = identifier
        self._own_cover = cover

    def _cover(self, context: Any) -> Cover:
        cover = super()._cover(context)
        return self._own_cover() if cover is None or cover == self._identifier else cover

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or deep copy is a Memory store of what the view shows now."""
        triples = [triple for triple, _ in self.triples((None, None, None))]
        return _snapshot, (self._identifier, triples, list(self.namespaces()))

    def add_graph(self, graph: Any) -> None:
        """Do nothing: rdflib calls this while it merely lists graphs."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ReadOnlyError("a view is read-only: write to the graph that it shows")

    add = addN = remove = remove_graph = update = _refuse  # noqa: N815


def _snapshot(identifier: Any, triples: list[Any], prefixes: list[tuple[str, Any]]) -> Store:
    graph = Graph(identifier=identifier, bind_namespaces="none")
    for prefix, namespace in prefixes:
        graph.bind(prefix, namespace)
    graph += triples
    return graph.store
