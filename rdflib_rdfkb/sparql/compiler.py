"""From rdflib's algebra to operators. A plan depends on no store, so it can be cached."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rdflib import term
from rdflib.paths import AlternativePath, InvPath, MulPath, NegatedPath, Path, SequencePath
from rdflib.plugins.sparql.operators import _CUSTOM_FUNCTIONS, default_cast
from rdflib.plugins.sparql.parserutils import CompValue

from rdflib_rdfkb.index.terms import BLANK, IRI, LITERAL
from rdflib_rdfkb.index.vocabulary import KB
from rdflib_rdfkb.sparql import expressions as ex
from rdflib_rdfkb.sparql import operators as op
from rdflib_rdfkb.sparql.aggregates import Aggregate, Group
from rdflib_rdfkb.sparql.calls import Builtin, Comparison, Custom, NewBlank
from rdflib_rdfkb.sparql.context import NO_NAMES, Operator, QueryError
from rdflib_rdfkb.sparql.foreign import Offered, Service
from rdflib_rdfkb.sparql.lexicon import canonical, spelled
from rdflib_rdfkb.sparql.paths import Repetition, Step
from rdflib_rdfkb.sparql.pushdown import conjuncts, filtered
from rdflib_rdfkb.sparql.rows import fresh_name
from rdflib_rdfkb.sparql.selection import Select
from rdflib_rdfkb.sparql.triples import Given, Pattern, Place, Term, Triples, variables_of

_MODIFIERS = frozenset({"Slice", "Distinct", "Reduced", "Project", "OrderBy"})
_KINDS = {"isIRI": IRI, "isURI": IRI, "isBLANK": BLANK, "isLITERAL": LITERAL}
# The keys under which rdflib's expressions hold their arguments, in the order of the syntax.
_ARGUMENTS = (
    "expr", "other", "arg", "arg1", "arg2", "arg3", "text", "pattern", "replacement", "flags",
    "start", "length",
)  # fmt: skip


def name_of(node: term.Node) -> str:
    """The column of a variable, or of a blank node in a pattern."""
    return f"!_:{node}" if isinstance(node, term.BNode) else str(node)


def place_of(node: Any) -> Place:
    if isinstance(node, term.Variable | term.BNode):
        return name_of(node)
    return node if isinstance(node, int) else Term(canonical(spelled(node)))


def _fields(node: CompValue) -> dict[str, Any]:
    """A node's fields. Reading them by name would evaluate them, if another thread is in there."""
    # rdflib sets the translated pattern of an EXISTS as an attribute, beside the stale item.
    return {key: vars(node).get(key, value) for key, value in dict.items(node)}


def _leaves(root: Any) -> Iterator[Any]:
    """Every variable and blank node under `root`, and "*" for each aggregate over whole rows."""
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, term.Variable | term.BNode):
            yield node
        elif isinstance(node, CompValue):
            if node.name == "Aggregate_Count" and node.distinct and node.vars == "*":
                yield "*"
            stack += [value for key, value in _fields(node).items() if key != "_vars"]
        elif isinstance(node, dict):
            stack += [*node, *node.values()]
        elif isinstance(node, Iterable) and not isinstance(node, str):
            stack += node


def _operands(node: CompValue) -> list[CompValue]:
    """The operands of a chain of one binary operator, which may be too long to recurse over."""
    operands, name = [], node.name
    while node.name == name:
        operands.append(node.p2)
        node = node.p1
    return [node, *reversed(operands)]


class Compiler:
    """Compiles parts of `root`. With `offer`, rdflib's plug-ins get to see every node.

    `negative` and `summarising` collect, by name, the operators that some rankings cannot weigh.
    """

    def __init__(self, root: Any, offer: bool = False) -> None:
        self.mentions = Counter(map(name_of, _leaves(root)))
        self.negative: list[str] = []
        self.summarising: list[str] = []
        self._offer = offer
        self._uses: Counter[str | None] = Counter()

    # Graph patterns

    def select(self, node: CompValue, projected: bool = True) -> Select:
        """The solution modifiers at `node`, over their pattern."""
        options: dict[str, Any] = {}
        names: list[str] | None = None
        if node.name == "Slice":
            start, length = node.start or 0, node.length
            options.update(start=start, stop=None if length is None else start + length)
            node = node.p
        if node.name in ("Distinct", "Reduced"):
            options["distinct"], node = True, node.p
        if node.name == "Project":
            if projected:
                names = [str(each) for each in node.PV if isinstance(each, term.Variable)]
            node = node.p
        if node.name == "OrderBy":
            options["order"] = [(self.expression(c.expr), c.order == "DESC") for c in node.expr]
            node = node.p
        pattern = self.pattern(node)
        return Select(pattern, sorted(pattern.possible) if names is None else names, **options)

    def pattern(self, node: Any) -> Operator:
        operator = self._native(node)
        return Offered(node, operator) if self._offer and isinstance(node, CompValue) else operator

    def _native(self, node: Any) -> Operator:
        if not isinstance(node, CompValue):
            return op.Values({}, 0)  # rdflib gives an empty VALUES as a bare list
        if node.name in _MODIFIERS:
            if node.name == "Slice":
                self.summarising.append("LIMIT or OFFSET in a subquery")
            return self.select(node)
        match node.name:
            case "BGP":
                return self._triples(node.triples)
            case "Join":
                return op.Join([self.pattern(part) for part in _operands(node)])
            case "Union":
                return op.Union([self.pattern(part) for part in _operands(node)])
            case "Filter":
                return filtered(self.pattern(node.p), self._condition(node.expr))
            case "LeftJoin":
                return self._optional(node)
            case "Minus":
                self.negative.append("MINUS")
                return op.Minus(self.pattern(node.p1), self.pattern(node.p2))
            case "Extend":
                name = fresh_name() if node.var is None else str(node.var)
                return op.Extend(self.pattern(node.p), name, self.expression(node.expr))
            case "Graph" if isinstance(node.term, term.Variable):
                return op.InGraph(self.pattern(node.p), None, str(node.term))
            case "Graph":
                return op.InGraph(self.pattern(node.p), node.term, None)
            case "ToMultiSet":
                return self._native(node.p)
            case "values":
                return _values(node.res)
            case "AggregateJoin":
                return self._group(node)
            case "ServiceGraphPattern":
                self.summarising.append("SERVICE")
                return Service(node, frozenset(map(name_of, _leaves(node))))
            case "Given":
                return Given(node.triples)
        raise QueryError(f"unknown operator {node.name}")

    def _optional(self, node: CompValue) -> Operator:
        self.negative.append("OPTIONAL")
        left, right = self.pattern(node.p1), self.pattern(node.p2)
        if getattr(node.expr, "name", None) == "TrueFilter":
            return op.Optional(left, right, None)
        test = self._condition(node.expr)
        if test.variables <= right.certain:
            return op.Optional(left, filtered(right, test), None)
        return op.Optional(left, right, test)

    def _group(self, node: CompValue) -> Operator:
        group = node.p
        self.summarising.append("GROUP BY" if group.expr is not None else "an aggregate")
        inner, keys = group.p, None
        if group.expr is not None:
            # rdflib turns `GROUP BY (expression)` into a BIND to no variable, and a key of None.
            unnamed: list[Any] = []
            below = inner
            while below.name == "Extend" and len(unnamed) < group.expr.count(None):
                unnamed += [below.expr] if below.var is None else []
                below = below.p
            keys = [self.expression(unnamed.pop() if key is None else key) for key in group.expr]
        aggregates = [
            Aggregate(
                str(each.res),
                each.name.removeprefix("Aggregate_"),
                None if type(each.vars) is str else self.expression(each.vars),
                bool(each.distinct),
                " " if each.separator is None else str(each.separator),
            )
            for each in node.A
        ]
        return Group(self.pattern(inner), keys, aggregates)

    # Triple patterns and paths

    def _triples(self, triples: Sequence[Any]) -> Operator:
        patterns: list[Pattern] = []
        paths: list[Operator] = []
        for s, p, o in triples:
            self._path(place_of(s), p, place_of(o), patterns, paths)
        if paths:
            return self._joined(patterns, paths)
        own = Counter(map(name_of, _leaves(triples)))
        unused = frozenset(name for name, count in own.items() if count == self.mentions[name])
        return Triples(patterns, NO_NAMES if "*" in self.mentions else unused)

    def _joined(self, patterns: list[Pattern], paths: list[Operator]) -> Operator:
        """Patterns that only a path connects are kept apart, lest they make a product."""
        components: list[tuple[frozenset[str], list[Pattern]]] = []
        for pattern in patterns:
            names, members = variables_of(pattern), [pattern]
            for other in [each for each in components if not each[0].isdisjoint(names)]:
                components.remove(other)
                names, members = names | other[0], other[1] + members
            components.append((names, members))
        parts = [*[Triples(members, NO_NAMES) for _, members in components], *paths]
        return parts[0] if len(parts) == 1 else op.Join(parts)

    def _path(
        self, start: Place, path: Any, end: Place, patterns: list[Pattern], paths: list[Operator]
    ) -> None:
        """Add what joins two ends by a predicate or path, to `patterns` as far as possible."""
        if not isinstance(path, Path):
            predicate = place_of(path)
            patterns.append((start, predicate, end))
            self._uses[predicate.token if isinstance(predicate, Term) else None] += 1
        elif isinstance(path, InvPath):
            self._path(end, path.arg, start, patterns, paths)
        elif isinstance(path, SequencePath):
            stops = [start, *[fresh_name() for _ in path.args[1:]], end]
            for at, part in enumerate(path.args):
                self._path(stops[at], part, stops[at + 1], patterns, paths)
        elif isinstance(path, AlternativePath):
            paths.append(op.Union([self._whole_path(start, part, end) for part in path.args]))
        elif isinstance(path, MulPath):
            here, there = fresh_name(), fresh_name()
            step = Step(
                self._whole_path(here, path.path, there), here, there, _links(path.path), self._uses
            )
            paths.append(Repetition(start, step, end, _may_be_empty(path), path.more))
        elif isinstance(path, NegatedPath):
            self._uses[None] += 1
            paths.append(_negated(start, path.args, end))

    def _whole_path(self, start: Place, path: Any, end: Place) -> Operator:
        patterns: list[Pattern] = []
        paths: list[Operator] = []
        self._path(start, path, end, patterns, paths)
        return self._joined(patterns, paths)

    # Expressions

    def _condition(self, node: Any) -> ex.Expression:
        """A FILTER. Only an EXISTS that must hold counts as part of the match."""
        before = len(self.negative)
        test = self.expression(node)
        for part in conjuncts(test):
            if isinstance(part, ex.Exists):
                del self.negative[self.negative.index(_INNER_EXISTS, before)]
        return test

    def expression(self, node: Any) -> ex.Expression:
        if isinstance(node, term.Variable):
            return ex.Variable(str(node))
        if isinstance(node, term.Node):
            return ex.Constant(spelled(node))
        if not isinstance(node, CompValue):
            (only,) = node
            return self.expression(only)
        name, fields = node.name.removeprefix("Builtin_"), _fields(node)
        if name.endswith("Expression") and fields.get("other") is None:
            return self.expression(fields["expr"])
        if name in ("EXISTS", "NOTEXISTS"):
            self.negative.append(_INNER_EXISTS if name == "EXISTS" else "NOT EXISTS")
            exists = ex.Exists(self.pattern(_translated(fields["graph"])))
            return exists if name == "EXISTS" else ex.Not(exists)
        shape: list[tuple[str, int | None]] = []
        parts: list[ex.Expression] = []
        for key in _ARGUMENTS:
            value = fields.get(key)
            if _is_empty_list(name, fields, key):
                value = []
            if value is not None:
                is_list = not isinstance(value, term.Node | CompValue)
                shape.append((key, len(value) if is_list else None))
                parts += map(self.expression, value if is_list else [value])
        return _applied(node, name, fields, shape, parts)


_INNER_EXISTS = "EXISTS inside an expression"


def _translated(pattern: CompValue) -> CompValue:
    """rdflib leaves the pattern of an EXISTS in SELECT, HAVING or ORDER BY as it was parsed."""
    if pattern.name not in ("GroupGraphPatternSub", "SubSelect"):
        return pattern
    raise QueryError("rdflib cannot prepare EXISTS outside WHERE: pass the query as text")


def _is_empty_list(name: str, fields: dict[str, Any], key: str) -> bool:
    """rdflib parses `()` as rdf:nil."""
    takes_list = name in ("CONCAT", "COALESCE") or (key == "other" and "IN" in fields.get("op", ""))
    return takes_list and isinstance(fields.get(key), term.URIRef)


def _applied(
    node: Any,
    name: str,
    fields: dict[str, Any],
    shape: list[tuple[str, int | None]],
    parts: list[ex.Expression],
) -> ex.Expression:
    symbol, iri = fields.get("op"), fields.get("iri")
    match name:
        case "ConditionalOrExpression" | "ConditionalAndExpression":
            return ex.Connective(int("Or" in name), parts)
        case "RelationalExpression":
            by_term = any(isinstance(p, ex.Constant) and p.token[0] == "<" for p in parts)
            if symbol in ("IN", "NOT IN") or (by_term and symbol in ("=", "!=")):
                if symbol in ("=", "!=") and isinstance(parts[0], ex.Constant):
                    parts.reverse()
                return ex.OneOf(*parts) if symbol in ("IN", "=") else ex.Not(ex.OneOf(*parts))
            return Comparison(node, *parts)
        case "Function" if iri == KB.probability:
            if len(parts) != 3:
                raise QueryError("kb:probability takes a subject, a predicate and an object")
            return ex.Probability(*parts)
        case "Function" if _CUSTOM_FUNCTIONS.get(iri, [None])[0] is not default_cast:  # type: ignore[arg-type]
            return Custom(iri, parts)  # type: ignore[arg-type]
        case "BNODE" if parts:
            return NewBlank(*parts)
    if name in _KINDS:
        return ex.IsKind(_KINDS[name], *parts)
    return _ON_IDS[name](*parts) if name in _ON_IDS else Builtin(node, shape, parts)


_ON_IDS: dict[str, type[ex.Expression]] = {
    "BOUND": ex.Bound,
    "COALESCE": ex.Coalesce,
    "IF": ex.If,
    "NOW": ex.Now,
    "UnaryNot": ex.Not,
    "sameTerm": ex.OneOf,
}


def _values(rows: Sequence[dict[Any, Any]]) -> Operator:
    columns = {
        str(name): [spelled(r[name]) if isinstance(r.get(name), term.Node) else None for r in rows]
        for name in dict.fromkeys(name for row in rows for name in row)
    }
    return op.Values(columns, len(rows))


def _links(path: Any, inverted: bool = False) -> list[tuple[str, bool]] | None:
    """The predicates of a path that only chooses among them, each with whether it is inverted."""
    if isinstance(path, InvPath):
        return _links(path.arg, not inverted)
    if isinstance(path, AlternativePath):
        choices = [_links(part, inverted) for part in path.args]
        return None if None in choices else [link for links in choices for link in links or ()]
    return None if isinstance(path, Path) else [(spelled(path), inverted)]


def _may_be_empty(path: Any) -> bool:
    if isinstance(path, MulPath):
        return path.zero or _may_be_empty(path.path)
    if isinstance(path, SequencePath | AlternativePath):
        return (all if isinstance(path, SequencePath) else any)(map(_may_be_empty, path.args))
    return isinstance(path, InvPath) and _may_be_empty(path.arg)


def _negated(start: Place, members: Sequence[Any], end: Place) -> Operator:
    if any(isinstance(member, CompValue) for member in members):
        raise QueryError("rdflib cannot prepare ^ in a negated path: pass the query as text")
    links = [link for member in members for link in _links(member) or ()]
    parts = []
    for inverted in sorted({inverted for _, inverted in links} or {False}):
        name = fresh_name()
        excluded = [ex.Constant(token) for token, way in links if way == inverted]
        pattern = (end, name, start) if inverted else (start, name, end)
        parts.append(Triples([pattern], NO_NAMES, [ex.Not(ex.OneOf(ex.Variable(name), *excluded))]))
    return op.Union(parts)
