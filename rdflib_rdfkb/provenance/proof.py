"""A proof, and how it prints."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Node, URIRef

from rdflib_rdfkb import pictures
from rdflib_rdfkb.pictures.notation import Notation
from rdflib_rdfkb.pictures.text import one_line, printable

# Past this depth a printed tree stops indenting, or a long chain would print in quadratic space.
_DEEPEST = 40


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
    _notation: Notation = field(default_factory=Notation, kw_only=True)

    @property
    def text(self) -> str:
        """The triple, written with the graph's prefixes."""
        return printable(self._notation.triple(self.triple))

    @property
    def source(self) -> str:
        """An assertion's graph and user in words, where they have names."""
        words = []
        if isinstance(self.graph, URIRef) and self.graph != DATASET_DEFAULT_GRAPH_ID:
            words.append(f"in {self._notation.term(self.graph)}")
        if self.user is not None:
            user = self._notation.term(self.user) if isinstance(self.user, Node) else self.user
            words.append(f"by {user}")
        return one_line(" ".join(words))

    def to_dot(self) -> str:
        """The proof as a Graphviz diagram."""
        return pictures.to_dot(self)

    def to_svg(self) -> str:
        """The proof as an SVG diagram."""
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
        return f"{self.text}  [{self.probability:.6g}]  {one_line(reason)}"
