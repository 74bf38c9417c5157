"""Prefixes and namespaces, one to one."""

from rdflib.term import URIRef


class Prefixes:
    def __init__(self) -> None:
        self.namespace_of: dict[str, URIRef] = {}
        self.prefix_of: dict[URIRef, str] = {}

    def copy(self) -> "Prefixes":
        twin = Prefixes()
        twin.namespace_of, twin.prefix_of = self.namespace_of.copy(), self.prefix_of.copy()
        return twin

    def bind(self, prefix: str, namespace: URIRef, override: bool) -> None:
        """Pair the two. Their former partners are evicted, or without `override` left alone."""
        old_namespace, old_prefix = self.namespace_of.get(prefix), self.prefix_of.get(namespace)
        if not override and (old_namespace is not None or old_prefix is not None):
            return
        if old_prefix is not None:
            del self.namespace_of[old_prefix]
        if old_namespace is not None:
            self.namespace_of.pop(prefix, None)
            del self.prefix_of[old_namespace]
        self.namespace_of[prefix] = namespace
        self.prefix_of[namespace] = prefix
