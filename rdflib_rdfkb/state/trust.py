"""Trust as mutable mappings, through which a change reweighs what is already asserted."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, MutableMapping
from typing import Any

from rdflib.graph import Graph
from rdflib.term import Node, URIRef

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import as_probability


def as_user(user: object) -> Hashable:
    """`user`, if it is something that a file can store."""
    if user is None or isinstance(user, str) or type(user) is int:
        return user
    raise ArgumentError(f"a user is a string, an rdflib term or an integer, not {user!r}")


class UserTrust(MutableMapping[Any, float]):
    """Lists the factors that were set. Any other key reads as 1."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge

    def _factors(self) -> dict[Hashable, float]:
        return self._knowledge.trust.users

    def _key(self, key: Any) -> Hashable:
        return as_user(key)

    def __getitem__(self, key: Any) -> float:
        return self._factors().get(self._key(key), 1.0)

    def __contains__(self, key: object) -> bool:
        return self._key(key) in self._factors()

    def __setitem__(self, key: Any, factor: float) -> None:
        factor = as_probability(factor, "trust")
        with self._knowledge.lock:
            self._knowledge.set_trust(self._factors(), self._key(key), factor)

    def __delitem__(self, key: Any) -> None:
        with self._knowledge.lock:
            if key not in self:
                raise KeyError(key)
            self._knowledge.set_trust(self._factors(), self._key(key), None)

    def __iter__(self) -> Iterator[Any]:
        return iter(list(self._factors()))

    def __len__(self) -> int:
        return len(self._factors())

    def __repr__(self) -> str:
        return repr(self._factors())

    # The inherited forms of these two take a successful read to mean that the key is set.

    def pop(self, key: Any, *default: Any) -> Any:
        return default[0] if default and key not in self else super().pop(key)

    def setdefault(self, key: Any, default: float = 1.0) -> float:
        if key not in self:
            self[key] = default
        return self[key]


class GraphTrust(UserTrust):
    def __init__(self, knowledge: Knowledge, identify: Callable[[Any], Hashable]) -> None:
        super().__init__(knowledge)
        self._identify = identify

    def _factors(self) -> dict[Hashable, float]:
        return self._knowledge.trust.graphs

    def _key(self, key: Any) -> Hashable:
        if isinstance(key, Graph | Node):
            return self._identify(key)
        if isinstance(key, str):
            return URIRef(key)
        raise ArgumentError(f"graph_trust takes a graph or its identifier, not {key!r}")
