"""Requests that differ only in their IRIs and strings share one parse.

Programs build queries by putting terms into a template, and rdflib takes milliseconds to parse
each. A request's shape is its text with a numbered marker in place of each such term.
"""

from __future__ import annotations

import re
from collections import defaultdict
from copy import copy
from types import MethodType
from typing import Any

from rdflib.paths import Path
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.term import Literal, URIRef

_MARK = "rdfkbTerm"
_MARKER = re.compile(rf"(?:{_MARK}:)?{_MARK}(\d+)x")
_IRI = r"""[^<>"{}|^`\\\x00-\x20]"""
# The alternatives without a group are passed over, so that nothing inside them is replaced.
_TOKEN = re.compile(
    rf"""
      \#.* | \\.
    | \b(?i:prefix|base)\b(?:(?>[\s\w.:-]|\#.*\n))*+<{_IRI}*>
    | \"\"\"(?:(?>[^"\\]|\\.|"(?!"")))*+\"\"\" | '''(?:(?>[^'\\]|\\.|'(?!'')))*+'''
    | "(?P<double>[^"\\\n\r\t]+)"(?!\s*[\^\#]) | '(?P<single>[^'\\\n\r\t]+)'(?!\s*[\^\#])
    | "(?:[^"\\\n]|\\.)*" | '(?:[^'\\\n]|\\.)*'
    | <(?P<iri>[A-Za-z][A-Za-z0-9+.-]*:{_IRI}*)> | <{_IRI}*>
    | (?<!_):(?P<local>[A-Za-z0-9_][A-Za-z0-9_-]*+)(?![^\s;,)\]}}(/|.]|\.\S)
    """,
    re.VERBOSE,
)
# SERVICE sends its own text on, an escape may stand for any character, and only the grammar
# can tell whether an apostrophe after `<` is in an IRI.
_UNSHAPELY = re.compile(rf"(?i)\bservice[\s<?$#]|\\u|<[^\s>]*'|{_MARK}")


def shape_of(text: str) -> tuple[str, list[str]]:
    """The text with markers, and what each stands for."""
    terms: list[str] = []

    def marked(token: re.Match[str]) -> str:
        kind = token.lastgroup
        if kind is None:
            return token[0]
        terms.append(token[kind])
        marker = f"{_MARK}{len(terms) - 1}x"
        if kind == "iri":
            return f"<{_MARK}:{marker}>"
        return f":{marker}" if kind == "local" else f'"{marker}"'

    return text if _UNSHAPELY.search(text) else _TOKEN.sub(marked, text), terms


def filled(prepared: Any, terms: list[str]) -> Any:
    """A copy of the prepared query or update of a shape, with the terms in their places."""

    def fill(node: Any) -> Any:
        kind: Any = type(node)
        if kind is URIRef or kind is Literal:
            if kind is Literal and _MARK in (node.datatype or ""):
                return Literal(str(node), datatype=fill(node.datatype), normalize=False)
            if _MARK not in node:
                return node
            text = _MARKER.sub(lambda marker: terms[int(marker[1])], node)
            return URIRef(text) if kind is URIRef else Literal(text, node.language)
        if kind is list or kind is tuple:
            return kind(map(fill, node))
        if kind is dict:
            return {key: fill(value) for key, value in node.items()}
        if kind is defaultdict:
            # An update's triples by graph: two markers may name one graph.
            merged: dict[Any, list[Any]] = defaultdict(list)
            for graph, triples in node.items():
                merged[fill(graph)] += fill(triples)
            return merged
        if not isinstance(node, CompValue | Path):
            return node
        twin: Any = kind.__new__(kind)
        vars(twin).update(fill(vars(node)))
        if isinstance(node, CompValue):
            for key, value in dict.items(node):
                twin[key] = fill(value)
            if evaluate := vars(node).get("_evalfn"):
                twin._evalfn = MethodType(evaluate.__func__, twin)
        return twin

    twin = copy(prepared)
    twin.algebra = fill(prepared.algebra)
    return twin
