"""The graphs that one reader covers: their assertions weighed together, and their closure."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
from rdflib.term import Node

from rdflib_rdfkb.index.arrays import Batch
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.reasoning.facts import Facts
from rdflib_rdfkb.state.assertions import Assertions, Contribution
from rdflib_rdfkb.state.graphs import Graphs
from rdflib_rdfkb.state.inferences import Conclusions
from rdflib_rdfkb.state.rulebook import EMPTY

# One graph, some graphs, or None for all that are not quoted.
Cover = Node | frozenset[Node] | None


@dataclass
class Trust:
    """Factors by graph and by user; 1 where unset."""

    graphs: dict[Hashable, float] = field(default_factory=dict)
    users: dict[Hashable, float] = field(default_factory=dict)

    def of(self, part: Contribution) -> float:
        if not self.graphs and not self.users:
            return 1.0
        return self.graphs.get(part.graph, 1.0) * self.users.get(part.user, 1.0)


class Scope:
    """Catches up with the assertions when it is read, never when they are written."""

    def __init__(self, cover: Cover, assertions: Assertions, graphs: Graphs, trust: Trust) -> None:
        self.cover = cover
        self._assertions = assertions
        self._graphs = graphs
        self._trust = trust
        # Triples whose assertions changed since `asserted` was last brought up to date.
        self.touched = Bag()
        # The closure, once read, and the triples of `asserted` that changed since.
        self.facts: Facts | None = None
        self.unreasoned = Bag()
        # What `facts` was computed under, and what its staged rules concluded.
        self.rulebook = EMPTY
        self.given: dict[Hashable, Index] = {}
        self.conclusions: dict[str, Conclusions] = {}
        # Whether one of those conclusions held already, and so may outlive what it rests on.
        self.overlaps = False
        # While staged rules run, their reads see the closure so far.
        self.is_staging = False
        # One fully trusted contribution serves as it is; any other mix gets an index of its own.
        self._sole = self._sole_contribution()
        self.asserted = self._merged() if self._sole is None else self._sole.index
        self.was_empty = not self.asserted.size

    def covers(self, graph: Node) -> bool:
        if self.cover is None:
            return not self._graphs.quoted.get(graph)
        return graph in self.cover if isinstance(self.cover, frozenset) else graph == self.cover

    def contributions(self) -> list[Contribution]:
        if self.cover is None:
            return [part for part in self._assertions if self.covers(part.graph)]
        graphs = self.cover if isinstance(self.cover, frozenset) else (self.cover,)
        by_graph = self._assertions.by_graph
        return [part for graph in graphs for part in by_graph.get(graph, {}).values()]

    def asserting(self, s: int, p: int, o: int) -> list[tuple[Contribution, float]]:
        """Each covered assertion of a triple, with its weight."""
        weighed = [
            (part, part.index.get(s, p, o) * self._trust.of(part))
            for part in self._candidates(s, o)
        ]
        return [(part, weight) for part, weight in weighed if weight]

    def weigh(self) -> None:
        """Bring `asserted` up to date."""
        touched = self.touched
        if not touched.rows and not touched.batches:
            return
        if self._sole is not None and self._sole is not self._sole_contribution():
            self._sole, self.asserted = None, self.asserted.copy()
            if self.facts is not None:
                self.facts.asserted = self.asserted
        if self._sole is None:
            self._reweigh(touched)
        if self.facts is not None:
            self.unreasoned.extend(touched)
        self.touched, self.was_empty = Bag(), False

    def _sole_contribution(self) -> Contribution | None:
        parts = self.contributions()
        return parts[0] if len(parts) == 1 and self._trust.of(parts[0]) == 1.0 else None

    def _candidates(self, s: int, o: int) -> Iterable[Contribution]:
        graph = self.cover if isinstance(self.cover, Node) else None
        return [
            part for part in self._assertions.mentioning(s, o, graph) if self.covers(part.graph)
        ]

    def _merged(self) -> Index:
        merged = Bag()
        for part in self.contributions():
            factor, bag = self._trust.of(part), Bag.of(part.index)
            if factor == 1.0:
                merged.extend(bag)
            elif factor:
                merged.rows += [(s, p, o, weight * factor) for s, p, o, weight in bag.rows]
                for p, (batch,) in bag.batches.items():
                    merged.add(p, Batch(batch.keys, batch.dense_weights() * factor))
        return merged.to_index()

    def _reweigh(self, touched: Bag) -> None:
        for p, (keys, _) in touched.tidy().items():
            weights = np.zeros(len(keys))
            for part, chosen in self._assertions.holding(keys):
                if p in part.index.tables and self.covers(part.graph):
                    found = part.index.lookup(p, keys[chosen]) * self._trust.of(part)
                    weights[chosen] = np.maximum(weights[chosen], found)
            self.asserted.write(p, Batch(keys, weights))
        for s, p, o, _ in touched.rows:
            weight = max([weight for _, weight in self.asserting(s, p, o)], default=0.0)
            self.asserted.put(s, p, o, weight)
