"""What rdflib does not tell a store about a call, and only the call stack can."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from types import FrameType

from rdflib.graph import ConjunctiveGraph, Graph, QuotedGraph
from rdflib.namespace import NamespaceManager
from rdflib.store import Store
from rdflib.term import BNode

_GENERATED = re.compile("N[0-9a-f]{32}")


def calling_graph(store: Store) -> Graph | None:
    """The outermost graph on `store` whose method is running."""
    owners = [f.f_locals.get("self") for f in _library_frames() if _module(f) == "rdflib.graph"]
    graphs = [each for each in owners if isinstance(each, Graph) and each.store is store]
    return graphs[-1] if graphs else None


def unnamed_graph(wrapper: Graph) -> Graph | None:
    """The graph that `wrapper` writes to, if rdflib had to make up its identifier."""
    if isinstance(wrapper, ConjunctiveGraph):
        graph = getattr(wrapper, "default_graph", None)
        graph = wrapper.default_context if graph is None else graph
        return graph if _is_made_up(graph) else None
    if not _is_made_up(wrapper):
        return None
    # A dataset lends its namespace manager to its graphs, and there a blank node is a name.
    lender = wrapper.namespace_manager.graph
    is_named = isinstance(lender, ConjunctiveGraph) and lender.store is wrapper.store
    return None if is_named else wrapper


def is_binding_defaults() -> bool:
    """Whether a graph is binding rdflib's own prefixes, as each does at its first use of any."""
    return any(frame.f_code is NamespaceManager.__init__.__code__ for frame in _library_frames())


def is_parsing() -> bool:
    return any(_module(frame).startswith("rdflib.plugins.parsers.") for frame in _library_frames())


def stacklevel() -> int:
    """The `stacklevel` that has the caller's warning point at the user's code."""
    return len(list(_library_frames()))


def _is_made_up(graph: Graph) -> bool:
    identifier = graph.identifier
    is_blank = isinstance(identifier, BNode) and not isinstance(graph, QuotedGraph)
    return is_blank and _GENERATED.fullmatch(identifier) is not None


def _library_frames() -> Iterator[FrameType]:
    """From the caller outwards, up to the first frame that is neither rdflib's nor ours."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and _module(frame).partition(".")[0] in ("rdflib", "rdflib_rdfkb"):
        yield frame
        frame = frame.f_back


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
