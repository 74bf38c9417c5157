"""rdflib's SPARQL parser, made safe for threads and for long requests."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rdflib.plugins.sparql.algebra import translateQuery, translateUpdate
from rdflib.plugins.sparql.parser import parseQuery, parseUpdate
from rdflib.plugins.sparql.sparql import Query, Update

_T = TypeVar("_T")

# pyparsing finds each action's arity by trial at its first use, and a race breaks it for good.
_LOCK = threading.RLock()


def parse_query(
    text: str, prefixes: Mapping[str, Any] | None = None, base: str | None = None
) -> Query:
    """What `prepareQuery` gives, and what it raises."""
    return _guarded(text, lambda: translateQuery(parseQuery(text), base, prefixes))


def parse_update(
    text: str, prefixes: Mapping[str, Any] | None = None, base: str | None = None
) -> Update:
    """What `prepareUpdate` gives, and what it raises."""
    return _guarded(text, lambda: translateUpdate(parseUpdate(text), base, prefixes))


def _guarded(text: str, parse: Callable[[], _T]) -> _T:
    with _LOCK:
        try:
            return parse()
        except RecursionError:
            # The grammar recurses once for each triple pattern.
            limit = sys.getrecursionlimit()
            sys.setrecursionlimit(limit + 4 * len(text))
            try:
                return parse()
            finally:
                sys.setrecursionlimit(limit)
