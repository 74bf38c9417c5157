"""Parses and plans, kept across requests and stores. Answers are never kept."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.sparql import Query, Update

from rdflib_rdfkb.sparql.shapes import filled, shape_of

_T = TypeVar("_T")
_Prefixes = Mapping[str, Any]

_MOST_TEXTS = 512
# A longer text carries data, and is unlikely to come again.
_LONGEST_TEXT = 20_000


class _ByText(Generic[_T]):
    """What was made of recent texts, valid while the prefixes that they borrowed are unchanged."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[tuple[str, str | None], tuple[_T, dict[str, str | None]]] = {}

    def get(self, text: str, prefixes: _Prefixes, base: str | None) -> _T | None:
        entry = self._entries.get((text, base))
        if entry is None:
            return None
        for prefix, namespace in entry[1].items():
            current = prefixes.get(prefix)
            if (None if current is None else str(current)) != namespace:
                return None
        return entry[0]

    def put(self, text: str, base: str | None, value: _T, prepared: Any) -> None:
        if len(text) <= _LONGEST_TEXT:
            with self._lock:
                if len(self._entries) >= _MOST_TEXTS:
                    del self._entries[next(iter(self._entries))]
                self._entries[text, base] = value, prepared.prologue.borrowed


class Plans(Generic[_T]):
    """`parse` makes a prepared request of text, and `build` a plan of that."""

    def __init__(self, parse: Callable[..., Any], build: Callable[[Any, bool], _T]) -> None:
        self._parse = parse
        self._build = build
        self._plans: _ByText[_T] = _ByText()
        self._shapes: _ByText[Any] = _ByText()
        self._by_object: WeakKeyDictionary[Any, tuple[_T, Any]] = WeakKeyDictionary()

    def get(self, request: Any, prefixes: _Prefixes, base: str | None) -> _T:
        if type(request) is not str:
            if isinstance(request, Query | Update):
                return self._of_prepared(request)
            request = _text_of(request)
        if CUSTOM_EVALS:
            # Plug-ins evaluate parts of the algebra in place, so threads cannot share it.
            return self._build(self._prepared(request, prefixes, base), True)
        plan = self._plans.get(request, prefixes, base)
        if plan is None:
            prepared = self._prepared(request, prefixes, base)
            plan = self._build(prepared, False)
            self._plans.put(request, base, plan, prepared)
        return plan

    def _of_prepared(self, request: Any) -> _T:
        if CUSTOM_EVALS:
            return self._build(request, True)
        known = self._by_object.get(request)
        if known is None or known[1] is not request.algebra:
            known = self._by_object[request] = self._build(request, False), request.algebra
        return known[0]

    def _prepared(self, text: str, prefixes: _Prefixes, base: str | None) -> Any:
        text = text.removeprefix("\ufeff")
        if len(text) <= _LONGEST_TEXT:
            shape, terms = shape_of(text)
            # An error must speak of the user's own text, so that is parsed after any failure.
            with suppress(Exception):
                prepared = self._shapes.get(shape, prefixes, base)
                if prepared is None:
                    prepared = self._parse(shape, prefixes, base)
                    self._shapes.put(shape, base, prepared, prepared)
                return filled(prepared, terms)
        return self._parse(text, prefixes, base)


def _text_of(request: Any) -> str:
    request = request.read() if hasattr(request, "read") else request
    if isinstance(request, bytes):
        return request.decode()
    if not isinstance(request, str):
        raise NotImplementedError  # rdflib then hands it to the processor that was asked for
    return str(request)
