"""A proof, and how it prints."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.namespace import RDF
from rdflib.term import BNode, Literal, Node, URIRef

_LOCAL_NAME = re.compile(r"(\w([\w.-]*[\w-])?)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Past this depth a printed tree stops indenting, or a long chain would print in quadratic space.
_DEEPEST = 40


class Names:
    """Writes terms as Turtle does, with the prefixes that were bound when it was made."""

    def __init__(self, namespaces: Mapping[str, str]) -> None:
        pairs = [(str(namespace), prefix) for prefix, namespace in namespaces.items()]
        self._longest_first = sorted(pairs, key=lambda pair: -len(pair[0]))

    def term(self, node: object) -> str:
        if isinstance(node, URIRef):
            return self._iri(str(node))
        if isinstance(node, Literal):
            text = '"' + str(node).replace("\\", "\\\\").replace('"', '\\"') + '"'
            if node.datatype is not None:
                return f"{_printable(text)}^^{self._iri(str(node.datatype))}"
            return _printable(f"{text}@{node.language}" if node.language else text)
        return _printable(node.n3() if isinstance(node, Node) else str(node))

    def triple(self, triple: tuple[Node, Node, Node]) -> str:
        s, p, o = triple
        return f"{self.term(s)} {'a' if p == RDF.type else self.term(p)} {self.term(o)}"

    def _iri(self, iri: str) -> str:
        for namespace, prefix in self._longest_first:
            if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri, len(namespace)):
                return _printable(f"{prefix}:{iri[len(namespace) :]}")
        return _printable(f"<{iri}>")


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


@dataclass(frozen=True, eq=False, repr=False)
class Proof:
    """A triple, and either the rule and premises that give it or the assertion that states it.

    `rule` is None for an assertion, which has a `graph` identifier, a `user` and a UTC `time`.
    A sub-proof that is needed twice is one object.
    """

    triple: tuple[Node, Node, Node]
    probability: float
    rule: str | None = None
    premises: tuple[Proof, ...] = ()
    graph: Node | None = None
    user: Hashable = None
    time: datetime | None = None
    _names: Names = field(default=Names({}), kw_only=True)

    @property
    def text(self) -> str:
        """The triple, written with the graph's prefixes."""
        return self._names.triple(self.triple)

    @property
    def source(self) -> str:
        """An assertion's graph and user in words, where they have names."""
        words = []
        if self.graph not in (None, DATASET_DEFAULT_GRAPH_ID) and not isinstance(self.graph, BNode):
            words.append(f"in {self._names.term(self.graph)}")
        if self.user is not None:
            words.append(f"by {self._names.term(self.user)}")
        return " ".join(words)

    def to_dot(self) -> str:
        """The proof as a Graphviz diagram."""
        from rdflib_rdfkb import pictures

        return pictures.to_dot(self)

    def to_svg(self) -> str:
        """The proof as an SVG diagram."""
        from rdflib_rdfkb import pictures

        return pictures.to_svg(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f"<Proof {self._line()}>"

    def __str__(self) -> str:
        lines, shown = [], set()
        stack = [(self, "", "")]
        while stack:
            proof, branch, indent = stack.pop()
            repeated = proof.premises and proof in shown
            lines.append(branch + proof._line() + (", as above" if repeated else ""))
            if repeated:
                continue
            shown.add(proof)
            indent = indent[: 3 * _DEEPEST]
            for number, premise in enumerate(reversed(proof.premises)):
                mark, below = ("├─ ", "│  ") if number else ("└─ ", "   ")
                stack.append((premise, indent + mark, indent + below))
        return "\n".join(lines)

    def _line(self) -> str:
        reason = f"asserted {self.source}".rstrip() if self.rule is None else f"by {self.rule}"
        return f"{self.text}  [{self.probability:.6g}]  {_printable(reason)}"
