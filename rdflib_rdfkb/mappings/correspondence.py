"""One statement that a term of one vocabulary matches a term of another."""

from dataclasses import dataclass

from rdflib import URIRef
from rdflib.term import Node

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.state.options import as_probability

RELATIONS = ("=", "<", ">")


@dataclass(frozen=True, slots=True, init=False)
class Correspondence:
    """`source` is the same as (`"="`), narrower than (`"<"`) or broader than (`">"`) `target`.

    The terms are IRIs of classes, properties or individuals. `confidence` is the probability
    that the statement holds.
    """

    source: URIRef
    target: URIRef
    relation: str
    confidence: float

    def __init__(
        self, source: str, target: str, relation: str = "=", confidence: float = 1.0
    ) -> None:
        if relation not in RELATIONS:
            raise ArgumentError(f"a relation is '=', '<' or '>', not {relation!r}")
        object.__setattr__(self, "source", _iri(source, "source"))
        object.__setattr__(self, "target", _iri(target, "target"))
        object.__setattr__(self, "relation", relation)
        object.__setattr__(self, "confidence", as_probability(confidence, "a confidence"))


def _iri(term: object, role: str) -> URIRef:
    if type(term) is URIRef and term:
        return term
    # Literals and blank nodes are strings too.
    if isinstance(term, str) and term and (isinstance(term, URIRef) or not isinstance(term, Node)):
        return URIRef(str(term))
    raise ArgumentError(f"the {role} of a correspondence must be an IRI, not {term!r}")
