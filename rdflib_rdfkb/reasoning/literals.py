"""The conditions through which rules look at the values of literals."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from rdflib_rdfkb.index.patterns import Bind, Filter
from rdflib_rdfkb.index.terms import LITERAL, Terms
from rdflib_rdfkb.index.vocabulary import xsd
from rdflib_rdfkb.reasoning.datatypes import DATATYPES, ILL_TYPED, Value, contains, value_of


def known_value(terms: Terms, node: int) -> Value | None:
    """The value of a well-typed literal of a known datatype."""
    value = value_of(terms.tokens[node]) if terms.kinds[node] == LITERAL else None
    return None if value is ILL_TYPED else value


def values_differ(terms: Terms, left: int, right: int) -> bool:
    one, other = known_value(terms, left), known_value(terms, right)
    return one is not None and other is not None and one != other


def equals_number(name: str, number: int) -> Filter:
    wanted = Value(xsd.decimal, str(number))
    return Filter((name,), lambda terms, node: known_value(terms, node) == wanted)


def is_datatype(name: str) -> Filter:
    ids = np.array(sorted(DATATYPES))
    return Filter((name,), lambda _, node: node in DATATYPES, lambda _, nodes: np.isin(nodes, ids))


def in_datatype(node: str, datatype: str) -> Filter:
    return Filter((node, datatype), lambda terms, n, d: d in _datatypes(terms, n, [d]))


def datatypes_of(node: str, output: str) -> Bind:
    return Bind((node,), output, lambda terms, n: _datatypes(terms, n, sorted(DATATYPES)))


def value_node(node: str, output: str) -> Bind:
    """Bind `output` to an id that all literals of the same value share."""

    def values(terms: Terms, literal: int) -> Sequence[int]:
        token = _value_token(terms, literal)
        return () if token is None else (terms.intern_token(token),)

    return Bind((node,), output, values)


def signature(predicate: str, node: str, rest: str | None, output: str) -> Bind:
    """Bind `output` to an id for the set of (predicate, value) pairs: this one and `rest`'s."""

    def values(terms: Terms, p: int, value: int, *earlier: int) -> Sequence[int]:
        pair = terms.tokens[p] + (_value_token(terms, value) or terms.tokens[value])
        digests = {blake2b(pair.encode(errors="surrogatepass"), digest_size=16).hexdigest()}
        for each in earlier:
            digests.update(terms.tokens[each].split()[1:])
        return (terms.intern_token(" ".join(["=key", *sorted(digests)])),)

    return Bind((predicate, node) if rest is None else (predicate, node, rest), output, values)


def _datatypes(terms: Terms, node: int, among: Sequence[int]) -> list[int]:
    value = known_value(terms, node)
    return [] if value is None else [d for d in among if d in DATATYPES and contains(d, value)]


def _value_token(terms: Terms, node: int) -> str | None:
    value = known_value(terms, node)
    if value is None:
        return None
    # A plain string stands for its own value, which saves a term for the commonest literals.
    return (
        f'"{value.text}"' if value.primitive == xsd.string else f"={value.primitive} {value.text}"
    )
