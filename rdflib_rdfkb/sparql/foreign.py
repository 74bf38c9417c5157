"""The parts of a query that other code evaluates: SERVICE, and the plug-ins of `CUSTOM_EVALS`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from http.client import HTTPException
from typing import Any

import numpy as np
from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.evaluate import evalServiceQuery
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext
from rdflib.term import BNode, Variable

from rdflib_rdfkb.index.arrays import groups
from rdflib_rdfkb.index.join import UNIT, Solutions
from rdflib_rdfkb.sparql.context import Context, Names, Operator, QueryError
from rdflib_rdfkb.sparql.rows import distinct_on, is_variable, joined, stacked


def _bindings(context: Context, rows: Solutions) -> Iterator[dict[Any, Any]]:
    names = [name for name in rows.columns if is_variable(name)]
    variables = list(map(Variable, names))
    columns = [context.lexicon.nodes(rows.columns[name]) for name in names]
    for nodes in zip(*columns, strict=True) if columns else [()] * rows.size:
        yield {v: node for v, node in zip(variables, nodes, strict=True) if node is not None}


def _rdflib_context(context: Context) -> QueryContext:
    evaluation, target = context.evaluation, context.evaluation.target
    dataset = target.as_dataset(context.cover, target.origin, target.min_probability)
    theirs = QueryContext(dataset, initBindings=next(_bindings(context, evaluation.initial)))
    theirs.graph, theirs.prologue = dataset.default_graph, evaluation.prologue
    return theirs


def solutions_for_rdflib(context: Context, rows: Solutions) -> Iterator[FrozenBindings]:
    theirs = _rdflib_context(context)
    return (FrozenBindings(theirs, bindings) for bindings in _bindings(context, rows))


def _encoded(context: Context, solutions: Iterable[Mapping[Any, Any]]) -> Solutions:
    found = [{str(k): v for k, v in each.items() if isinstance(k, Variable)} for each in solutions]
    names = dict.fromkeys(name for each in found for name in each)
    encode = context.lexicon.encode
    columns = {name: np.array([encode(each.get(name)) for each in found]) for name in names}
    return Solutions(columns, len(found))


class Service(Operator):
    """Asks the endpoint once for each distinct set of the bindings that its pattern mentions."""

    def __init__(self, node: CompValue, variables: Names) -> None:
        self._node = node
        self.possible = self.mentioned = variables

    def run(self, context: Context, rows: Solutions) -> Solutions:
        asked, back = distinct_on(rows, self.mentioned)
        theirs = _rdflib_context(context)
        parts = []
        for bindings, (_, chosen) in zip(_bindings(context, asked), groups(back), strict=True):
            context.evaluation.report(rows.size)
            parts.append(joined(rows.take(chosen), self._ask(context, theirs, bindings)))
        return stacked(parts)

    def _ask(self, context: Context, theirs: QueryContext, bindings: dict[Any, Any]) -> Solutions:
        node = self._node
        endpoint = bindings.get(node.term, node.term)
        text: str = node.service_string
        # rdflib reads the text with a pattern that knows no SILENT, prefixed name or variable.
        plain = CompValue(
            node.name, service_string=f"SERVICE <{endpoint}> {text[text.index('{') :]}"
        )
        sent = {name: value for name, value in bindings.items() if not isinstance(value, BNode)}
        try:
            if isinstance(endpoint, Variable):
                raise ValueError("the variable is unbound")
            answers = list(evalServiceQuery(theirs.thaw(FrozenBindings(theirs, sent)), plain))
        except (OSError, ValueError, KeyError, HTTPException) as error:
            if node.silent:
                return UNIT
            raise QueryError(f"SERVICE {endpoint.n3()} failed: {error}") from error
        return _encoded(context, answers)


class Offered(Operator):
    """An algebra node that goes to the first plug-in that takes it, and otherwise to `native`."""

    def __init__(self, node: CompValue, native: Operator) -> None:
        self._node = node
        self._native = native
        self.certain, self.possible = native.certain, native.possible
        self.mentioned = native.mentioned

    def estimate(self, context: Context) -> float:
        return self._native.estimate(context)

    def run(self, context: Context, rows: Solutions) -> Solutions:
        theirs = _rdflib_context(context)
        for evaluate in list(CUSTOM_EVALS.values()):
            try:
                solutions = evaluate(theirs, self._node)
            except NotImplementedError:
                continue
            if context.trace is not None:
                raise QueryError(
                    f"rank has no meaning for a {self._node.name} that a plug-in evaluates"
                )
            return joined(rows, _encoded(context, solutions))
        return self._native.run(context, rows)
