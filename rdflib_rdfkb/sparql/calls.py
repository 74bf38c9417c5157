"""Expressions that need the text of terms, and so call Python once for each distinct input."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from rdflib import term
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.plugins.sparql.sparql import SPARQLError

from rdflib_rdfkb.index.arrays import Ids, concat
from rdflib_rdfkb.index.join import Solutions
from rdflib_rdfkb.index.terms import LITERAL
from rdflib_rdfkb.sparql.context import Context
from rdflib_rdfkb.sparql.expressions import Constant, Expression, Probability, Truth, verdict
from rdflib_rdfkb.sparql.foreign import solutions_for_rdflib
from rdflib_rdfkb.sparql.functions import COMPARISONS, number_of, shortcut_for, truth_of
from rdflib_rdfkb.sparql.lexicon import UNBOUND, node_of, spelled
from rdflib_rdfkb.sparql.ordering import comparable_ranks
from rdflib_rdfkb.sparql.rows import distinct_on, narrowed, sliced

# Rows are taken in blocks, which stay in the cache and let a deadline interrupt.
_BLOCK = 8192
# Below this many rows, finding the distinct ones costs more than it saves.
_FEW = 16
_VOLATILE = frozenset({"Builtin_RAND", "Builtin_UUID", "Builtin_STRUUID", "Builtin_BNODE"})


class Call(Expression):
    """A subclass defines `tokens`."""

    def ids(self, context: Context, rows: Solutions) -> Ids:
        return self._each(context, rows, context.lexicon.ids_of)  # type: ignore[no-any-return]

    def truth(self, context: Context, rows: Solutions) -> Truth:
        return self._each(context, rows, _truths)  # type: ignore[no-any-return]

    def _each(self, context: Context, rows: Solutions, convert: Callable[[list[Any]], Any]) -> Any:
        back = None
        if self.pure and rows.size > _FEW:
            rows, back = distinct_on(rows, self.variables)
        blocks = []
        for start in range(0, max(rows.size, 1), _BLOCK):
            block = rows if rows.size <= _BLOCK else sliced(rows, start, start + _BLOCK)
            blocks.append(convert(self.tokens(context, block)))
            context.evaluation.report(start + block.size)
        return concat(blocks) if back is None else concat(blocks)[back]


def _truths(tokens: list[Any]) -> Truth:
    known = {token: truth_of(token) for token in set(tokens)}
    return np.fromiter(map(known.__getitem__, tokens), np.int8, len(tokens))


class _Arguments(SimpleNamespace):
    """Stands in for rdflib's `Expr`, whose own evaluation is not safe for threads."""

    def __getattr__(self, name: str) -> None:
        return None


class Builtin(Call):
    """A function of rdflib's. `shape` has each argument's key, and its length if it is a list."""

    def __init__(
        self, source: Expr, shape: Sequence[tuple[str, int | None]], parts: Sequence[Expression]
    ) -> None:
        super().__init__(*parts)
        self.pure = self.pure and source.name not in _VOLATILE
        self._function = source._evalfn.__func__  # type: ignore[union-attr]
        self._fixed = {"name": source.name, "op": source.op, "iri": source.iri}
        self._shape = shape
        self._shortcut = shortcut_for(source.name, source.op)

    def tokens(self, context: Context, rows: Solutions) -> list[Any]:
        columns = [part.tokens(context, rows) for part in self.parts]
        if not columns:
            return [self._defined(context, ()) for _ in range(rows.size)]
        shortcut = self._shortcut or _no_shortcut
        if all(map(all, columns)):
            values = list(map(shortcut, *columns))
        else:
            values = [shortcut(*each) if all(each) else None for each in zip(*columns, strict=True)]
        if NotImplemented in values:
            known: dict[tuple[str, ...], str | None] = {}
            for at, arguments in enumerate(zip(*columns, strict=True)):
                if values[at] is NotImplemented:
                    if arguments not in known:
                        known[arguments] = self._defined(context, arguments)
                    values[at] = known[arguments]
        return values

    def _defined(self, context: Context, tokens: Sequence[str]) -> str | None:
        nodes = map(node_of, tokens)
        values = {
            key: next(nodes) if length is None else [next(nodes) for _ in range(length)]
            for key, length in self._shape
        }
        try:
            result = self._function(_Arguments(**self._fixed, **values), context.evaluation)
        except (SPARQLError, TypeError, ValueError, AttributeError, ArithmeticError):
            return None  # rdflib lets Python's own errors out for arguments of the wrong type
        return None if result is None else spelled(result)


def _no_shortcut(*tokens: str) -> Any:
    return NotImplemented


class Comparison(Builtin):
    """Compares on ids or ranks where that decides, and otherwise by rdflib's definition."""

    def __init__(self, source: Expr, left: Expression, right: Expression) -> None:
        super().__init__(source, [("expr", None), ("other", None)], [left, right])
        self.symbol: str = source.op

    def truth(self, context: Context, rows: Solutions) -> Truth:
        left, right = self.parts
        compare = COMPARISONS[self.symbol]
        if isinstance(left, Probability) and isinstance(right, Constant):
            value = number_of(right.token)
            if value is not None:
                # XPath promotes the other number to a double, so that 0.1 is at least 0.1.
                weights = left.weights(context, rows)
                return verdict(compare(weights, float(value)), weights < 0)
        if rows.size <= _FEW or not (self.pure and left.variables and right.variables):
            return super().truth(context, rows)
        # Two columns have far fewer distinct values than distinct pairs.
        lexicon = context.lexicon
        a, b = left.ids(context, rows), right.ids(context, rows)
        failed = (a == UNBOUND) | (b == UNBOUND)
        literals = (lexicon.kinds(a) == LITERAL) & (lexicon.kinds(b) == LITERAL)
        truth = verdict(compare(a, b), failed if self.symbol in ("=", "!=") else ~literals)
        if literals.any():
            ranks = comparable_ranks(lexicon, np.concatenate([a[literals], b[literals]]))
            if ranks is None:
                others = narrowed(rows, self.variables).where(literals)
                truth[literals] = super().truth(context, others)
            else:
                truth[literals] = compare(*np.split(ranks, 2))
        return truth


class NewBlank(Call):
    """BNODE(label): as in rdflib, one node for one label throughout the query."""

    def tokens(self, context: Context, rows: Solutions) -> list[Any]:
        blanks = context.evaluation.blanks
        return [
            blanks.setdefault(label, f"_:{term.BNode()}") if label and label[0] == '"' else None
            for label in self.parts[0].tokens(context, rows)
        ]


class Custom(Call):
    """A function from `register_custom_function`. It is looked up late, and called for every row."""

    def __init__(self, iri: term.URIRef, parts: Sequence[Expression]) -> None:
        super().__init__(*parts)
        self.pure = False
        self._iri = iri

    def tokens(self, context: Context, rows: Solutions) -> list[Any]:
        if self._iri not in operators._CUSTOM_FUNCTIONS:
            return [None] * rows.size
        function: Any
        function, raw = operators._CUSTOM_FUNCTIONS[self._iri]
        columns = [context.lexicon.nodes(part.ids(context, rows)) for part in self.parts]
        arguments = zip(*columns, strict=True) if columns else [()] * rows.size
        if raw:
            solutions = solutions_for_rdflib(context, rows)
            results = [self._raw(*each) for each in zip(arguments, solutions, strict=True)]
        else:
            results = [_called(function, each) for each in arguments]
        return [None if result is None else _token_of_result(result) for result in results]

    def _raw(self, arguments: Sequence[Any], solution: Any) -> Any:
        # A variable that no solution binds makes the function meet rdflib's own NotBoundError.
        given = [term.Variable("!unbound") if each is None else each for each in arguments]
        return Expr("Function", operators.Function, iri=self._iri, expr=given).eval(solution)


def _called(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    if any(argument is None for argument in arguments):
        return None
    try:
        return function(*arguments)
    except (SPARQLError, TypeError):
        return None


def _token_of_result(result: object) -> str | None:
    if isinstance(result, SPARQLError):
        return None
    return spelled(result if isinstance(result, term.Node) else term.Literal(result))
