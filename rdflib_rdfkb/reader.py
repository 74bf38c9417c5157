"""The reading half of rdflib's Store protocol, which the store and its views share."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from typing import Any

from rdflib.graph import Graph, QuotedGraph
from rdflib.store import Store
from rdflib.term import Node, URIRef

from rdflib_rdfkb.index.view import Triple
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover


class Reader(Store):
    """Shows the triples of one origin (all, asserted or inferred) at or above one probability."""

    context_aware = True
    graph_aware = True
    formula_aware = True

    def __init__(self, knowledge: Knowledge, origin: str, min_probability: float) -> None:
        self._knowledge = knowledge
        self._origin = origin
        self._min_probability = min_probability
        # The caller's own Graph objects: a new one would rebind rdflib's default prefixes.
        self._graph_objects: dict[Node, Graph] = {}
        super().__init__()

    def _cover(self, context: Any) -> Cover:
        """The graphs that a context stands for: a Graph, an identifier, or None for the union."""
        cover: Cover = getattr(context, "identifier", context)
        return cover

    def _graph(self, identifier: Any) -> Graph:
        graph = self._graph_objects.get(identifier)
        if graph is None:
            if self._knowledge.graphs.quoted.get(identifier):
                graph = QuotedGraph(self, identifier)
            else:
                graph = Graph(self, identifier, bind_namespaces="none")
            self._graph_objects[identifier] = graph
        return graph

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        s, p, o = triple_pattern
        knowledge = self._knowledge
        cover = self._cover(context)
        with knowledge.lock:
            view = knowledge.view(cover, self._origin, self._min_probability)
            terms = knowledge.terms
            if (
                (s is not None and (s := terms.find(s)) is None)
                or (p is not None and (p := terms.find(p)) is None)
                or (o is not None and (o := terms.find(o)) is None)
            ):
                return
            found = view.match(s, p, o)
            by_graph = knowledge.assertions.by_graph
            only = (self._graph(next(iter(by_graph))),) if len(by_graph) == 1 else None
        nodes = terms.nodes
        for triple in found:
            s, p, o = triple
            yield (nodes[s], nodes[p], nodes[o]), only or self._graphs_showing(triple)

    def _graphs_showing(self, triple: Triple) -> Iterator[Graph]:
        with self._knowledge.lock:
            graphs = self._knowledge.graphs_showing(triple, self._origin, self._min_probability)
        yield from map(self._graph, graphs)

    def __len__(self, context: Any = None) -> int:
        with self._knowledge.lock:
            cover = self._cover(context)
            return self._knowledge.view(cover, self._origin, self._min_probability).count()

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        graphs: Iterable[Graph]
        with self._knowledge.lock:
            if triple is None or tuple(triple) == (None, None, None):
                graphs = [self._graph(identifier) for identifier in self._knowledge.graphs]
            else:
                found = self.triples(triple)
                graphs = {g.identifier: g for _, holders in found for g in holders}.values()
        return (graph for graph in graphs)

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        with self._knowledge.lock:
            self._knowledge.prefixes.bind(prefix, namespace, override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._knowledge.prefixes.prefix_of.get(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._knowledge.prefixes.namespace_of.get(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        with self._knowledge.lock:
            return iter(list(self._knowledge.prefixes.namespace_of.items()))
