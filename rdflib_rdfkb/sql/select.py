"""A SPARQL SELECT query, as a rewritten union and what is done with its answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rdflib.graph import Graph
from rdflib.paths import Path
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import QueryContext
from rdflib.term import Node, Variable

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.sparql_syntax import parse_query
from rdflib_rdfkb.sql.plans import Conjunction, sources_of, variables_of
from rdflib_rdfkb.uncertainty.conjunctions import Pattern, as_atom, conjunctions, obstacle
from rdflib_rdfkb.uncertainty.rewriting import Atom, Query, rewrite, variables
from rdflib_rdfkb.uncertainty.tbox import TBox

PROBABILITY = Variable("probability")
_KEYWORDS = {
    "LeftJoin": "OPTIONAL",
    "Minus": "MINUS",
    "Extend": "BIND, aggregates or expressions in SELECT",
    "AggregateJoin": "aggregates",
    "ToMultiSet": "VALUES or a subquery",
    "Graph": "GRAPH",
    "ServiceGraphPattern": "SERVICE",
    "Filter": "FILTER in an inner group",
}


@dataclass
class Select:
    """`heads` has, for each conjunction of `union`, what it gives each of `variables`."""

    variables: list[Variable]
    union: list[Conjunction] = field(default_factory=list)
    heads: list[tuple[Node | None, ...]] = field(default_factory=list)
    filter: Any = None
    order: Any = None
    limit: int | None = None
    offset: int = 0
    prologue: Any = None

    def arrange(self, rows: list[dict[Variable, Node]]) -> list[Any]:
        """Apply FILTER and ORDER BY, with rdflib's own meaning for them."""
        algebra = CompValue("ToMultiSet", p=CompValue("values", res=rows))
        if self.filter is not None:
            algebra = CompValue("Filter", p=algebra, expr=self.filter, _vars=set(self.variables))
        if self.order is not None:
            algebra = CompValue("OrderBy", p=algebra, expr=self.order)
        context = QueryContext(Graph(), initBindings={})
        context.prologue = self.prologue
        return [dict(row) for row in evalPart(context, algebra)]


def read_select(sparql: Any, prefixes: Mapping[str, Any], tbox: TBox) -> Select:
    query = parse_query(sparql, prefixes) if isinstance(sparql, str) else sparql
    algebra = getattr(query, "algebra", None)
    if not isinstance(algebra, CompValue):
        raise ArgumentError(f"expected the text of a SPARQL query, not {sparql!r}")
    if algebra.name != "SelectQuery":
        raise _refusal(algebra.name.removesuffix("Query").upper())
    if algebra.datasetClause:
        raise _refusal("FROM")
    select = Select([each for each in algebra.PV if each != PROBABILITY], prologue=query.prologue)
    node = algebra.p
    if node.name == "Slice":
        select.offset, select.limit, node = node.start, node.length, node.p
    node = (node.p if node.name in ("Distinct", "Reduced") else node).p
    if node.name == "OrderBy":
        select.order, node = node.expr, node.p
    if node.name == "Filter":
        select.filter, node = node.expr, node.p
    if (name := obstacle(node)) is not None:
        raise _refusal(_KEYWORDS.get(name, name))
    _check_expression([select.filter, select.order], [*select.variables, PROBABILITY])
    _rewrite(select, conjunctions(node), tbox)
    _merge(select)
    return select


def _rewrite(select: Select, union: list[list[Pattern]], tbox: TBox) -> None:
    by_head: dict[tuple[Node, ...], list[Query]] = {}
    for patterns in union:
        if not patterns:
            raise _refusal("an empty group")
        atoms = tuple(map(_atom, patterns))
        if PROBABILITY in (own := variables(atoms)):
            raise ArgumentError("?probability is the answer's probability: rename the variable")
        head = tuple([each for each in select.variables if each in own])
        by_head.setdefault(head, []).append(Query(head, atoms))
    for bound, queries in by_head.items():
        for query in rewrite(tbox, queries):
            conjunction = [sources_of(tbox, atom) for atom in query.atoms]
            if all(conjunction):
                select.union.append(conjunction)
                values = dict(zip(bound, query.head, strict=True))
                select.heads.append(tuple(map(values.get, select.variables)))


def _merge(select: Select) -> None:
    """Conjunctions that differ in one atom become one, so that alternatives do not multiply."""
    union, heads = select.union, select.heads
    for place in range(max(map(len, union), default=0)):
        merged: dict[Any, tuple[Conjunction, tuple[Node | None, ...]]] = {}
        for own, head in zip(union, heads, strict=True):
            key = head, frozenset(own[:place] + own[place + 1 :])
            shape = variables_of(own[place : place + 1]), place < len(own)
            first, _ = merged.setdefault((key, shape), (own, head))
            if first is not own and place < len(own):
                first[place] |= own[place]
        union, heads = [each for each, _ in merged.values()], [each for _, each in merged.values()]
    select.union, select.heads = union, heads


def _atom(pattern: Pattern) -> Atom:
    atom = as_atom(pattern)
    if atom is None:
        if isinstance(pattern[1], Path):
            raise _refusal(f"the path {pattern[1].n3()}")
        raise _refusal("a variable in the place of a property or a class")
    return atom


def _check_expression(node: Any, known: list[Variable]) -> None:
    if isinstance(node, Variable) and node not in known:
        raise _refusal(f"FILTER or ORDER BY on ?{node}, unless it is selected")
    if isinstance(node, CompValue):
        if node.name.endswith("EXISTS"):
            raise _refusal("EXISTS")
        node = [value for key, value in node.items() if key != "_vars"]
    for each in node if isinstance(node, list) else ():
        _check_expression(each, known)


def _refusal(what: str) -> ArgumentError:
    return ArgumentError(
        f"SQLKnowledgeBase cannot answer {what}: it takes SELECT over joins and unions "
        "of triple patterns"
    )
