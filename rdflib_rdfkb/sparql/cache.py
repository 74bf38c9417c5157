"""Parses and plans, kept across requests and stores. Answers are never kept."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.sparql import Query, Update

_Plan = TypeVar("_Plan")

_MOST_TEXTS = 512
# A longer text carries data, and is unlikely to come again.
_LONGEST_TEXT = 20_000


class Plans(Generic[_Plan]):
    """`parse` makes a prepared request of text, and `build` a plan of that."""

    def __init__(self, parse: Callable[..., Any], build: Callable[[Any, bool], _Plan]) -> None:
        self._parse = parse
        self._build = build
        self._lock = threading.Lock()
        self._by_text: dict[tuple[str, str | None], tuple[_Plan, dict[str, Any]]] = {}
        self._by_object: WeakKeyDictionary[Any, tuple[_Plan, Any]] = WeakKeyDictionary()

    def get(self, request: Any, prefixes: Mapping[str, Any], base: str | None) -> _Plan:
        if hasattr(request, "read"):
            request = request.read()
        if isinstance(request, bytes):
            request = request.decode("utf-8-sig")
        if CUSTOM_EVALS:
            # Plug-ins evaluate parts of the algebra in place, so threads cannot share it.
            is_text = isinstance(request, str)
            return self._build(self._parse(request, prefixes, base) if is_text else request, True)
        if isinstance(request, str):
            return self._of_text(str(request), prefixes, base)
        if not isinstance(request, Query | Update):
            raise NotImplementedError  # rdflib then hands it to the processor that was asked for
        known = self._by_object.get(request)
        if known is None or known[1] is not request.algebra:
            known = self._by_object[request] = self._build(request, False), request.algebra
        return known[0]

    def _of_text(self, text: str, prefixes: Mapping[str, Any], base: str | None) -> _Plan:
        known = self._by_text.get((text, base))
        if known is not None:
            for prefix, namespace in known[1].items():
                current = prefixes.get(prefix)
                if (None if current is None else str(current)) != namespace:
                    break
            else:
                return known[0]
        prepared = self._parse(text, prefixes, base)
        plan = self._build(prepared, False)
        if len(text) <= _LONGEST_TEXT:
            with self._lock:
                if len(self._by_text) >= _MOST_TEXTS:
                    del self._by_text[next(iter(self._by_text))]
                self._by_text[text, base] = plan, prepared.prologue.borrowed
        return plan
