"""Reading rdflib's algebra."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from rdflib import term
from rdflib.plugins.sparql.parserutils import CompValue

from rdflib_rdfkb.sparql.lexicon import canonical, spelled
from rdflib_rdfkb.sparql.triples import Place, Term


def name_of(node: term.Node) -> str:
    """The column of a variable, or of a blank node in a pattern."""
    return f"!_:{node}" if isinstance(node, term.BNode) else str(node)


def place_of(node: Any) -> Place:
    if isinstance(node, term.Variable | term.BNode):
        return name_of(node)
    return node if isinstance(node, int) else Term(canonical(spelled(node)))


def fields_of(node: CompValue) -> dict[str, Any]:
    """A node's fields. Reading them by name would evaluate them, if another thread is in there."""
    # rdflib sets the translated pattern of an EXISTS as an attribute, beside the stale item.
    return {key: vars(node).get(key, value) for key, value in dict.items(node)}


def leaves_of(root: Any) -> Iterator[Any]:
    """Every variable and blank node under `root`, and "*" for each aggregate over whole rows."""
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, term.Variable | term.BNode):
            yield node
        elif isinstance(node, CompValue):
            if node.name == "Aggregate_Count" and node.distinct and node.vars == "*":
                yield "*"
            stack += [value for key, value in fields_of(node).items() if key != "_vars"]
        elif isinstance(node, dict):
            stack += [*node, *node.values()]
        elif isinstance(node, Iterable) and not isinstance(node, str):
            stack += node
