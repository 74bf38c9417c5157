"""What a WHERE clause reads and binds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rdflib.paths import InvPath, MulPath, NegatedPath, Path
from rdflib.term import Literal, URIRef, Variable

from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.vocabulary import KB
from rdflib_rdfkb.rules.expressions import children, conjuncts, operator_of
from rdflib_rdfkb.state.rulebook import Shape

_ANYTHING: Shape = (None, None, None)
# Operators that may have a value although an operand has none.
_FORGIVING = (
    *("Builtin_BOUND", "Builtin_COALESCE", "Builtin_IF", "Builtin_EXISTS", "Builtin_NOTEXISTS"),
    *("ConditionalAndExpression", "ConditionalOrExpression", "RelationalExpression", "Function"),
)


def shape_of(triple: Any, terms: Terms) -> Shape:
    s, p, o = (terms.intern(t) if isinstance(t, URIRef | Literal) else None for t in triple)
    return s, p, o


def reads_probabilities(node: Any) -> bool:
    return operator_of(node) == "Function" and node.iri == KB.probability


def shapes_read(node: Any, terms: Terms, whole: bool = False) -> Iterator[tuple[Shape, bool]]:
    """Each pattern, and whether more matches of it can take a solution away."""
    operator = operator_of(node)
    if operator == "BGP":
        for triple in node.triples:
            is_path = isinstance(triple[1], Path)
            shapes = _steps(triple[1], terms) if is_path else [shape_of(triple, terms)]
            yield from ((shape, whole) for shape in shapes)
    elif operator == "TriplesBlock":  # rdflib leaves an EXISTS in SELECT or HAVING as parsed
        yield _ANYTHING, True
    elif operator == "Filter":
        yield from shapes_read(node.p, terms, whole)
        for test in conjuncts(node.expr):
            is_positive = operator_of(test) == "Builtin_EXISTS"
            yield from shapes_read(test.graph if is_positive else test, terms, whole)
    elif operator in ("Minus", "LeftJoin"):
        yield from shapes_read(node.p1, terms, whole)
        yield from shapes_read([node.p2, node.expr], terms, True)
    else:
        if reads_probabilities(node) and len(node.expr or ()) == 3:
            yield shape_of(node.expr, terms), True
        whole |= operator in ("AggregateJoin", "Slice", "Builtin_EXISTS", "Builtin_NOTEXISTS")
        for child in children(node):
            yield from shapes_read(child, terms, whole)


def in_scope(node: Any, hopeless: bool = True) -> set[Variable]:
    """The variables that some solution may bind.

    Without `hopeless`, those whose BIND needs a variable that has no value are left out.
    """
    match operator_of(node):
        case None:
            return set()
        case "BGP":
            return {
                term for triple in node.triples for term in triple if isinstance(term, Variable)
            }
        case "Join" | "Union" | "LeftJoin":
            return in_scope(node.p1, hopeless) | in_scope(node.p2, hopeless)
        case "Minus":
            return in_scope(node.p1, hopeless)
        case "Extend":
            bound = in_scope(node.p, hopeless)
            return bound | {node.var} if hopeless or _needed(node.expr) <= bound else bound
        case "Project":
            return in_scope(node.p, hopeless) & set(node.PV)
        case "AggregateJoin":
            return {aggregate.res for aggregate in node.A}
        case "values":
            return {variable for row in node.res for variable in row}
    return in_scope(node.p, hopeless)


def _needed(expression: Any) -> set[Variable]:
    """Variables without which an expression is surely in error."""
    if isinstance(expression, Variable):
        return {expression}
    if operator_of(expression) in _FORGIVING:
        return set()
    return set().union(*map(_needed, children(expression)))


def _steps(path: Any, terms: Terms) -> list[Shape]:
    if isinstance(path, NegatedPath):
        return [_ANYTHING]
    if isinstance(path, InvPath | MulPath):
        return _steps(path.arg if isinstance(path, InvPath) else path.path, terms)
    if isinstance(path, Path):
        return [shape for each in path.args for shape in _steps(each, terms)]  # type: ignore[attr-defined]
    return [(None, terms.intern(path), None)]
