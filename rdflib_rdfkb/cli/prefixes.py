"""The prefixes that queries, tables and arguments may use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rdflib import Graph, URIRef
from rdflib.namespace import NamespaceManager

from rdflib_rdfkb import KB
from rdflib_rdfkb.cli.terminal import say


class Prefixes(NamespaceManager):
    """A store has one prefix for each namespace. This keeps the others, for one run.

    rdflib's well-known prefixes and kb: come last and are not stored, or they would take names such
    as org: and schema: from the user's files.
    """

    def __init__(self, graph: Graph) -> None:
        self._others: dict[str, URIRef] = {}
        self._well_known = dict(Graph().namespaces(), kb=URIRef(KB))
        super().__init__(graph, bind_namespaces="none")
        for prefix in "owl", "rdf", "rdfs", "xsd", "xml":
            self.store.bind(prefix, self._well_known[prefix], override=False)

    def bind(
        self, prefix: str | None, namespace: Any, override: bool = True, replace: bool = False
    ) -> None:
        prefix, namespace = prefix or "", URIRef(str(namespace))
        meaning = None if replace else self.store.namespace(prefix) or self._others.get(prefix)
        if prefix and meaning not in (None, namespace):
            say(f"warning: {prefix}: is declared as <{namespace}> too, but stays <{meaning}>")
        stored = self.store.prefix(namespace)
        if stored is not None:
            self._others.setdefault(stored, namespace)
        if meaning is None:
            self._others[prefix] = namespace
        # Only a name replaces the empty prefix, which each file uses for its own namespace.
        if replace or (meaning is None and not stored):
            super().bind(prefix, namespace, replace=replace)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        names = dict(super().namespaces())
        for prefix, namespace in (*self._others.items(), *self._well_known.items()):
            names.setdefault(prefix, namespace)
        return iter(names.items())
