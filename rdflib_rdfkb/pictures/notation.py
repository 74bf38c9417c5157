"""Terms as people read them: Turtle, with prefixes."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rdflib.namespace import RDF, XSD
from rdflib.term import Literal, Node, URIRef

# The lexical forms that Turtle writes without quotes.
BARE = {
    XSD.integer: re.compile(r"[+-]?[0-9]+"),
    XSD.decimal: re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD.double: re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+"),
    XSD.boolean: re.compile("true|false"),
}
_STRING_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
_LOCAL_NAME = re.compile(r"(\w([\w.:-]*[\w-])?)?")


class Notation:
    """Unlike `Node.n3`, it keeps to one line, takes any IRI and never rounds a number."""

    def __init__(self, prefixes: Iterable[tuple[str, str]] = ()) -> None:
        pairs = [(prefix, str(namespace)) for prefix, namespace in prefixes]
        self._longest_first = sorted(pairs, key=lambda pair: -len(pair[1]))

    def term(self, term: Node) -> str:
        text = str(term)
        if isinstance(term, URIRef):
            for prefix, namespace in self._longest_first:
                if text.startswith(namespace) and _LOCAL_NAME.fullmatch(text, len(namespace)):
                    return f"{prefix}:{text[len(namespace) :]}"
            return "<" + _NOT_IN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", text) + ">"
        if not isinstance(term, Literal):
            return term.n3()
        quoted = f'"{text.translate(_STRING_ESCAPES)}"'
        if term.datatype is None:
            return f"{quoted}@{term.language}" if term.language else quoted
        if term.datatype in BARE and BARE[term.datatype].fullmatch(text):
            return text
        return f"{quoted}^^{self.term(term.datatype)}"

    def triple(self, triple: tuple[Node, Node, Node]) -> str:
        s, p, o = map(self.term, triple)
        return f"{s} {'a' if triple[1] == RDF.type else p} {o}"
