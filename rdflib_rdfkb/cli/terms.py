"""Terms as people type them on a command line."""

from __future__ import annotations

import re

from rdflib import RDF, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.pictures.notation import BARE

Triple = tuple[Node, Node, Node]

_TOKEN = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|<[^>]*>)\S*|\S+""")
_FULL_IRI = re.compile(r"[A-Za-z][\w+.-]*://|urn:|mailto:|file:")


def read_triple(text: str, graph: Graph) -> Triple:
    """Three terms as in Turtle, with the graph's prefixes."""
    tokens = _TOKEN.findall(text.strip().removesuffix("."))
    if len(tokens) != 3:
        raise ArgumentError(
            f"a triple is three terms in one argument, such as 'ex:ann a ex:Person', not {text!r}"
        )
    s, p, o = tokens
    return _read(s, graph), RDF.type if p == "a" else _read(p, graph), _read(o, graph)


def read_iri(token: str, graph: Graph) -> URIRef:
    """`<iri>`, `prefix:name`, or a full IRI without its brackets."""
    if token.startswith("<") and token.endswith(">"):
        return URIRef(token[1:-1])
    prefix, colon, name = token.partition(":")
    if not colon:
        raise ArgumentError(f"{token!r} is not an IRI: write prefix:name or <iri>")
    namespace = dict(graph.namespaces()).get(prefix)
    if namespace is not None and not name.startswith("//"):
        return URIRef(namespace + name)
    if _FULL_IRI.match(token):
        return URIRef(token)
    raise ArgumentError(
        f"unknown prefix '{prefix}:' in {token}; declare it with --prefix {prefix}=IRI"
    )


def _read(token: str, graph: Graph) -> Node:
    if token.startswith("_:"):
        return BNode(token[2:])
    for datatype, form in BARE.items():
        if form.fullmatch(token):
            return Literal(token, datatype=datatype)
    if token[0] not in "\"'":
        return read_iri(token, graph)
    quoted, marker, name = token.rpartition("^^")
    if marker and quoted[-1] == token[0] and token[0] not in name:
        return Literal(str(_read_string(quoted)), datatype=read_iri(name, graph))
    return _read_string(token)


def _read_string(token: str) -> Node:
    try:
        (literal,) = Graph().parse(data=f"[] a {token} .", format="turtle").objects()
    except Exception:  # rdflib's parser raises anything from SyntaxError to IndexError
        raise ArgumentError(f"{token} is not a literal as Turtle writes it") from None
    return literal
