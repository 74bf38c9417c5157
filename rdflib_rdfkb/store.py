"""The store: rdflib's door to a knowledge base."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from rdflib.events import Event
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, Graph, QuotedGraph
from rdflib.store import TripleAddedEvent, TripleRemovedEvent
from rdflib.term import Node

from rdflib_rdfkb.errors import ClosureTooLargeError
from rdflib_rdfkb.reader import Reader
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import ConflictHandler, Options


class RDFKB(Reader):
    """An rdflib store whose graphs show what follows from their assertions.

    `Graph(store="RDFKB")` uses the defaults; `Graph(store=RDFKB(...))` sets options.
    """

    transaction_aware = True

    def __init__(
        self,
        configuration: str | None = None,
        identifier: Node | None = None,
        *,
        profile: str = "owl2-rl",
        thresholds: Iterable[float] = (0.25, 0.5, 0.75, 1.0),
        min_probability: float = 0.0,
        tautologies: bool = False,
        on_conflict: ConflictHandler = max,
        read_only: bool = False,
        max_inferred: int = 200_000_000,
    ) -> None:
        options = Options(
            profile,
            thresholds,  # type: ignore[arg-type]
            min_probability,
            tautologies,
            on_conflict,
            read_only,
            max_inferred,
        )
        self.identifier = identifier
        super().__init__(Knowledge(options), "all", options.min_probability)

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        knowledge = self._knowledge
        with knowledge.lock:
            graph = self._written_graph(context)
            if quoted:
                knowledge.check_writable()
                knowledge.graphs.add(graph, quoted=True)
            knowledge.add(triple, graph)
        if self.dispatcher.get_map():
            self._announce(TripleAddedEvent(triple=triple, context=context))

    def addN(self, quads: Iterable[Any]) -> None:  # noqa: N802
        # Read first: the quads may come from this store, and each read would settle the writes.
        for s, p, o, context in list(quads):
            self.add((s, p, o), context, isinstance(context, QuotedGraph))

    def remove(self, triple: Any, context: Any = None) -> None:
        knowledge = self._knowledge
        with knowledge.lock:
            knowledge.check_writable()
            graph: Any = self._cover(context)
            ids = [None if node is None else knowledge.terms.find(node) for node in triple]
            known = all(
                (node is None) == (at is None) for node, at in zip(triple, ids, strict=True)
            )
            s, p, o = ids
            if known and not knowledge.remove(s, p, o, graph) and None not in ids:
                self._warn_if_inferred(triple, context)
        if self.dispatcher.get_map():
            self._announce(TripleRemovedEvent(triple=triple, context=context))

    def add_graph(self, graph: Graph) -> None:
        with self._knowledge.lock:
            identifier = self._written_graph(graph)
            # Listing a dataset's graphs adds the default one, on a read-only store too.
            if identifier != DATASET_DEFAULT_GRAPH_ID and identifier not in self._knowledge.graphs:
                self._knowledge.check_writable()
            self._knowledge.graphs.add(identifier, isinstance(graph, QuotedGraph))

    def remove_graph(self, graph: Graph) -> None:
        with self._knowledge.lock:
            identifier = self._written_graph(graph)
            self._knowledge.remove_graph(identifier)
            self._graph_objects.pop(identifier, None)

    def commit(self) -> None:
        with self._knowledge.lock:
            self._knowledge.commit()

    def rollback(self) -> None:
        with self._knowledge.lock:
            self._knowledge.rollback()

    def _written_graph(self, context: Any) -> Node:
        """The identifier of the graph that a write to `context` goes to."""
        if context is None:
            return DATASET_DEFAULT_GRAPH_ID
        identifier: Any = self._cover(context)
        if identifier not in self._graph_objects and isinstance(context, Graph):
            self._graph_objects[identifier] = context
        return identifier  # type: ignore[no-any-return]

    def _warn_if_inferred(self, triple: Any, context: Any) -> None:
        try:
            is_inferred = any(True for _ in self.triples(triple, context))
        except ClosureTooLargeError:
            return  # removing must stay possible: it is the way out
        if is_inferred:
            shown = " ".join(node.n3() for node in triple)
            warnings.warn(
                f"{shown} is inferred, not asserted, so removing it changes nothing; "
                "remove an assertion that it follows from (KnowledgeBase.explain shows them)",
                stacklevel=4,
            )

    def _announce_added(self, triples: Iterable[Any], context: Any) -> None:
        if self.dispatcher.get_map():
            for triple in triples:
                self._announce(TripleAddedEvent(triple=triple, context=context))

    def _announce(self, event: Event) -> None:
        # rdflib's dispatcher raises on a type of event that nobody has subscribed to.
        if type(event) in self.dispatcher.get_map():
            self.dispatcher.dispatch(event)
