"""SPARQL rules with aggregates or negation, which run as queries on a finished closure."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from rdflib.paths import Path
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Prologue, Query
from rdflib.term import BNode, Literal, Node, Variable

from rdflib_rdfkb.index.arrays import Ids, Mask, Weights, concat
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.patterns import Atom
from rdflib_rdfkb.index.view import Triple
from rdflib_rdfkb.reasoning.spaces import PATHS
from rdflib_rdfkb.rules.branches import Flattener
from rdflib_rdfkb.rules.expressions import UNBOUND, operator_of
from rdflib_rdfkb.rules.python_rules import GraphOf, closure_so_far
from rdflib_rdfkb.rules.reading import in_scope
from rdflib_rdfkb.rules.template import Template
from rdflib_rdfkb.state.inferences import Drawn, Inferences
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import as_probability
from rdflib_rdfkb.state.rulebook import Shape
from rdflib_rdfkb.state.scope import Cover

PROBABILITY = Variable("probability")


class _Premise(NamedTuple):
    """`atom` is a premise of the solutions that bind `marker`."""

    marker: str
    atom: Atom
    may_take_no_step: bool


class TracedQuery:
    """A SELECT of a pattern's solutions that also tells which triples each one matched."""

    def __init__(self, pattern: Any, prologue: Prologue, flattener: Flattener) -> None:
        self.own_names = [variable.n3() for variable in in_scope(pattern)]
        self.premises: list[_Premise] = []
        self._flattener = flattener
        self._numbers = count()
        self._added: list[Variable] = []
        pattern = self._traced(pattern, hidden=False)
        self.variables = sorted(in_scope(pattern) | {self._fresh()})
        projection = CompValue("Project", p=pattern, PV=self.variables)
        select = CompValue("SelectQuery", p=projection, PV=self.variables, datasetClause=None)
        self.query = Query(prologue, select)

    def _fresh(self) -> Variable:
        self._added.append(Variable(f"__traced_{next(self._numbers)}__"))
        return self._added[-1]

    def _traced(self, node: Any, hidden: bool) -> Any:
        """`hidden` says that a subquery around the node may hide its variables."""
        operator, start = operator_of(node), len(self._added)
        if operator in (None, "AggregateJoin", "Slice", "values"):
            return node
        if operator == "BGP":
            return self._marked(node, hidden)
        for key in ("p", "p1") if operator == "Minus" else ("p", "p1", "p2"):
            if key in node:
                node[key] = self._traced(node[key], hidden or operator == "Project")
        if operator == "Project":
            node["PV"] = [*node.PV, *self._added[start:]]
        return node

    def _marked(self, bgp: Any, hidden: bool) -> Any:
        blanks = {
            t: self._fresh() for triple in bgp.triples for t in triple if isinstance(t, BNode)
        }
        bgp["triples"] = [tuple(blanks.get(t, t) for t in triple) for triple in bgp.triples]
        copies: dict[Node, Variable] = {v: self._fresh() for v in sorted(in_scope(bgp)) if hidden}
        marker = self._fresh()
        for s, p, o in bgp.triples:
            start, end = (self._slot(term, copies) for term in (s, o))
            if isinstance(p, Path):
                table, may_stay = self._flattener.path_table(p)
                premise = _Premise(marker.n3(), Atom(start, table, end, PATHS), may_stay)
            else:
                premise = _Premise(marker.n3(), Atom(start, self._slot(p, copies), end), False)
            self.premises.append(premise)
        for expression, variable in [*copies.items(), (Literal(True), marker)]:
            bgp = extended(bgp, expression, variable)
        return bgp

    def _slot(self, term: Node, copies: dict[Node, Variable]) -> int | str:
        return self._flattener.slot(copies.get(term, term), lambda variable: variable.n3())


def extended(pattern: Any, expression: Any, variable: Variable) -> CompValue:
    visible = in_scope(pattern) | {variable}
    return CompValue("Extend", p=pattern, expr=expression, var=variable, _vars=visible)


class QueryRule:
    """A CONSTRUCT as a `StagedRule`."""

    stratified = True
    recursive = True
    incremental = False

    def __init__(
        self,
        name: str,
        traced: TracedQuery,
        template: Template,
        probability: float,
        reads: frozenset[Shape],
        knowledge: Knowledge,
        graph_of: GraphOf,
    ) -> None:
        self.name = name
        self.reads = reads
        self._traced = traced
        self._template = template
        self._probability = probability
        self._knowledge = knowledge
        self._graph_of = graph_of
        self._unbound = knowledge.terms.intern_token(UNBOUND)

    def infer(self, cover: Cover) -> Drawn:
        with closure_so_far(self.name, self._knowledge, self._graph_of, cover) as graph:
            solutions = self._solutions(list(graph.query(self._traced.query)))
            factors = self._factors(solutions)
        premises, owners = self._premises(solutions)
        parts = []
        for atom in self._template.atoms:
            inferences = Inferences(_triples(solutions, atom), factors, premises, owners)
            parts.append(inferences.where(self._binds(solutions, atom.variables) & (factors > 0)))
        return Drawn(Inferences.joined(parts))

    def infer_from(self, cover: Cover, triples: Iterable[Triple]) -> Drawn:
        return self.infer(cover)

    def _solutions(self, rows: list[Any]) -> Solutions:
        terms, unbound = self._knowledge.terms, self._unbound
        columns = {
            variable.n3(): np.array(
                [unbound if (term := row[at]) is None else terms.intern(term) for row in rows],
                np.int64,
            )
            for at, variable in enumerate(self._traced.variables)
        }
        for bind in self._template.inventions(set(self._traced.own_names) - {PROBABILITY.n3()}):
            inputs = [columns[name] for name in bind.inputs]
            columns[bind.output] = bind.expand(terms, inputs, len(rows))[1]
        return Solutions(columns, len(rows))

    def _factors(self, solutions: Solutions) -> Weights:
        column = solutions.columns.get(PROBABILITY.n3())
        if column is None:
            return np.full(solutions.size, self._probability)
        nodes = self._knowledge.terms.nodes
        ids, back = np.unique(column, return_inverse=True)
        values = [0.0 if n == self._unbound else _share(nodes[n]) for n in ids.tolist()]
        factors: Weights = np.array(values)[back] * self._probability
        return factors

    def _premises(self, solutions: Solutions) -> tuple[Ids, Ids]:
        premises, owners = [np.empty((0, 3), np.int64)], [np.empty(0, np.int64)]
        for marker, atom, may_take_no_step in self._traced.premises:
            matched = self._binds(solutions, [marker])
            if may_take_no_step:
                matched &= solutions.column(atom.s) != solutions.column(atom.o)
            premises.append(_triples(solutions, atom)[matched])
            owners.append(np.flatnonzero(matched))
        return concat(premises), concat(owners)

    def _binds(self, solutions: Solutions, names: Iterable[str]) -> Mask:
        bound = np.ones(solutions.size, np.bool_)
        for name in names:
            bound &= solutions.columns[name] != self._unbound
        return bound


def _triples(solutions: Solutions, atom: Atom) -> Ids:
    s, p, o = (solutions.column(slot) for slot in atom[:3])
    return np.stack([s, p + atom.space, o], axis=1)


def _share(term: Node) -> float:
    value = term.value if isinstance(term, Literal) else None
    # A sum of floats may pass 1 by a rounding error.
    is_nearly_one = isinstance(value, float) and 1 < value < 1 + 1e-9
    return 1.0 if is_nearly_one else as_probability(term, PROBABILITY.n3())
