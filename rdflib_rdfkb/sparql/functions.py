"""SPARQL's functions, on tokens. None stands for an error.

A value must be the one that rdflib's engine computes, so rdflib's functions are the definition.
They cost tens of microseconds a call. The shortcuts here answer the common cases from a token's
text, and return `NotImplemented` for the others.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from rdflib.namespace import XSD
from rdflib.plugins.sparql.operators import EBV, numeric
from rdflib.plugins.sparql.sparql import SPARQLError
from rdflib.term import Literal

from rdflib_rdfkb.sparql.lexicon import node_of, spelled

Number = int | float | Decimal
# Reads tokens as Python values of one kind, or gives None if any is of another.
Reading = Callable[[list[str]], list[Any] | None]

_INTEGER, _DECIMAL, _DOUBLE, _STRING = (
    f'"^^<{datatype}>' for datatype in (XSD.integer, XSD.decimal, XSD.double, XSD.string)
)
_PLAIN_NUMBERS = _INTEGER, _DECIMAL, _DOUBLE
_TYPED = f'"^^<{XSD}'
_PARSERS: dict[str, Callable[[str], Number]] = {"integer>": int, "decimal>": Decimal}
_PARSERS |= {"double>": float, "float>": float}
_BOUNDED = frozenset(
    f"{name}>"
    for name in "long int short byte unsignedLong unsignedInt unsignedShort unsignedByte "
    "nonNegativeInteger nonPositiveInteger positiveInteger negativeInteger".split()
)
_FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE}

TRUE, FALSE = spelled(Literal(True)), spelled(Literal(False))
_TRUTH = {TRUE: 1, FALSE: 0, None: -1}

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


def truth_of(token: str | None) -> int:
    """The effective boolean value: 1, 0, or -1 for an error."""
    known = _TRUTH.get(token)
    if known is not None:
        return known
    try:
        return int(bool(EBV(node_of(token))))  # type: ignore[call-overload]
    except SPARQLError:
        return -1


def number_of(token: str) -> Number | None:
    """The value of a well-formed numeric literal."""
    text, _, datatype = token.rpartition(_TYPED)
    parse = _PARSERS.get(datatype)
    if parse is not None:
        try:
            value = parse(text[1:])
        except (ValueError, ArithmeticError):
            return None
        return value if parse is not Decimal or value.is_finite() else None  # type: ignore[union-attr]
    if datatype not in _BOUNDED:
        return None
    node: Any = node_of(token)
    return None if node.ill_typed else numeric(node)


def number_token(value: Number) -> str:
    if type(value) is int:
        return f'"{value}{_INTEGER}'
    return f'"{value:f}{_DECIMAL}' if type(value) is Decimal else f'"{value}{_DOUBLE}'


def lexical_form(token: str) -> str:
    if token[0] == '"':
        return token[1 : token.rindex('"')]
    return token[1:-1] if token[0] == "<" else token[2:]


def simple_text(token: str) -> str | None:
    """The text of a literal with no language, and no datatype but xsd:string."""
    if token[0] != '"':
        return None
    if token[-1] == '"':
        return token[1:-1]
    return token[1 : -len(_STRING)] if token.endswith(_STRING) else None


def _text(token: str) -> str | None:
    """The text of a string, with or without a language."""
    if token[0] != '"' or (token[-1] == ">" and not token.endswith(_STRING)):
        return None
    return token[1 : token.rindex('"')]


def as_numbers(tokens: list[str]) -> list[Any] | None:
    if number_of(tokens[0]) is None:
        return None
    values = list(map(number_of, tokens))
    return None if any(value is None or value != value for value in values) else values


def mixes_precisions(*columns: list[Any]) -> bool:
    """Whether a decimal may meet a double. It then counts as one, so that 0.7e0 is at least 0.7."""
    return {float, Decimal} <= {kind for values in columns for kind in set(map(type, values))}


def as_simple_texts(tokens: list[str]) -> list[Any] | None:
    return _read_texts(tokens, simple_text)


def as_texts(tokens: list[str]) -> list[Any] | None:
    return _read_texts(tokens, _text)


def as_lexical_forms(tokens: list[str]) -> list[Any] | None:
    if {token[0] for token in tokens} == {"<"}:
        return [token[1:-1] for token in tokens]
    return _read_texts(tokens, lexical_form)


def _read_texts(tokens: list[str], read: Callable[[str], Any]) -> list[Any] | None:
    if read(tokens[0]) is None:
        return None
    texts = [token[1:-1] if token[-1] == '"' else read(token) for token in tokens]
    return None if None in texts else texts


def _comparison(symbol: str) -> Callable[[str, str], Any]:
    compare, is_equality = COMPARISONS[symbol], symbol in ("=", "!=")

    def shortcut(left: str, right: str) -> Any:
        if left[0] != '"' or right[0] != '"':
            return (TRUE if compare(left, right) else FALSE) if is_equality else None
        a: Any = simple_text(left)
        b: Any = None if a is None else simple_text(right)
        if b is None:
            a, b = number_of(left), number_of(right)
            if a is None or b is None or a != a or b != b:
                return _compare_literals(symbol, left, right)
            if mixes_precisions([a, b]):
                a, b = float(a), float(b)
        return TRUE if compare(a, b) else FALSE

    return shortcut


def _compare_literals(symbol: str, left: str, right: str) -> Any:
    """Dates and times of one type are ordered as rdflib's terms are."""
    suffix = left[left.rindex('"') :]
    if suffix not in _TEMPORAL or not right.endswith(suffix) or symbol in ("=", "!="):
        return NotImplemented
    try:
        return TRUE if COMPARISONS[symbol](node_of(left), node_of(right)) else FALSE
    except TypeError:
        return NotImplemented


_TEMPORAL = frozenset(f'"^^<{datatype}>' for datatype in (XSD.date, XSD.dateTime))


def calculation(symbols: Sequence[str]) -> Callable[..., Number | None]:
    """A chain of `+` and `-`, or of `*` and `/`, on Python's numbers."""
    functions = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
    steps = [functions[symbol] for symbol in symbols]
    is_product = symbols[0] in "*/"

    def calculate(result: Any, *values: Any) -> Any:
        if is_product:
            result = Decimal(result)  # as in rdflib, until a later factor is a double
        try:
            for step, value in zip(steps, values, strict=True):
                if type(value) is float or type(result) is float:
                    result, value = float(result), float(value)
                result = step(result, value)
        except ArithmeticError:
            return None
        return result

    return calculate


def _arithmetic(symbols: Sequence[str]) -> Callable[..., Any]:
    calculate = calculation(symbols)

    def shortcut(*tokens: str) -> Any:
        values = [number_of(t) if t.endswith(_PLAIN_NUMBERS) else None for t in tokens]
        if None in values:
            return NotImplemented
        result = calculate(*values)
        return None if result is None else number_token(result)

    return shortcut


def _string_test(test: Callable[[str, str], bool]) -> Callable[[str, str], Any]:
    def shortcut(token: str, part: str) -> Any:
        text, sought = _text(token), simple_text(part)
        if text is None:
            return None
        if sought is None:
            return NotImplemented
        return TRUE if test(text, sought) else FALSE

    return shortcut


def _recased(change: Callable[[str], str]) -> Callable[[str], Any]:
    def shortcut(token: str) -> str | None:
        text = _text(token)
        return None if text is None else f'"{change(text)}{token[len(text) + 1 :]}'

    return shortcut


@lru_cache(256)
def regex_of(pattern: str, flags: str = '""') -> re.Pattern[str] | None:
    source, chosen = _text(pattern), sum(_FLAGS.get(flag, 0) for flag in set(lexical_form(flags)))
    try:
        return None if source is None else re.compile(source, chosen)
    except re.error:
        return None


def _regex(token: str, *pattern: str) -> str | None:
    text, regex = _text(token), regex_of(*pattern)
    return None if text is None or regex is None else TRUE if regex.search(text) else FALSE


def _replace(token: str, pattern: str, replacement: str, flags: str = '""') -> str | None:
    """Defined here, since rdflib passes the flags to `re.sub` as its count."""
    text, regex, template = _text(token), regex_of(pattern, flags), _text(replacement)
    if text is None or regex is None or template is None:
        return None
    try:
        return f'"{regex.sub(_template(template), text)}{token[len(text) + 1 :]}'
    except (re.error, IndexError):
        return None


@lru_cache(256)
def _template(replacement: str) -> str:
    """XPath's `$1` and `\\$` in Python's spelling."""
    return re.sub(
        r"\\\\|\\(\$)|\$([0-9]+)",
        lambda found: found[1] or (rf"\g<{found[2]}>" if found[2] else found[0]),
        replacement,
    )


def _str(token: str) -> str:
    if token[0] == "<":
        return f'"{token[1:-1]}"'
    return token if token[-1] == '"' else f'"{lexical_form(token)}"'


def _lang(token: str) -> str | None:
    if token[0] != '"':
        return None
    return '""' if token[-1] in '">' else f'"{token[token.rindex("@") + 1 :]}"'


def _datatype(token: str) -> Any:
    if token[0] != '"':
        return None
    if token[-1] == ">":
        return token[token.rindex('"') + 3 :]
    return _STRING[3:] if token[-1] == '"' else _LANGUAGE_STRING


_LANGUAGE_STRING = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>"


def _strlen(token: str) -> str | None:
    text = _text(token)
    return None if text is None else f'"{len(text)}{_INTEGER}'


def _concat(*tokens: str) -> Any:
    if any(token[-1] != '"' for token in tokens):
        return NotImplemented
    return '"' + "".join([token[1:-1] for token in tokens]) + '"'


def _around(side: int) -> Callable[[str, str], Any]:
    def shortcut(token: str, part: str) -> Any:
        if token[-1] != '"' or part[-1] != '"' or part == '""':
            return NotImplemented
        pieces = token[1:-1].partition(part[1:-1])
        return f'"{pieces[side]}"' if pieces[1] else '""'

    return shortcut


def _substr(token: str, start: str, length: str | None = None) -> Any:
    text, first = _text(token), number_of(start)
    count = len(token) if length is None else number_of(length)
    if text is None or type(first) is not int or type(count) is not int:
        return NotImplemented
    stop = None if length is None else first - 1 + count
    return f'"{text[first - 1 : stop]}{token[len(text) + 1 :]}'


def _is_numeric(token: str) -> Any:
    if token[0] != '"' or token[-1] != ">":
        return FALSE
    return NotImplemented if number_of(token) is None else TRUE


def _iri(token: str) -> Any:
    if token[0] == "<":
        return token
    return f"<{token[1:-1]}>" if token[-1] == '"' and ":" in token else NotImplemented


STRING_TESTS: dict[str, Callable[[str, str], bool]] = {
    "Builtin_CONTAINS": operator.contains,
    "Builtin_STRENDS": str.endswith,
    "Builtin_STRSTARTS": str.startswith,
}
CASES = {"Builtin_LCASE": str.lower, "Builtin_UCASE": str.upper}
ARITHMETIC = "AdditiveExpression", "MultiplicativeExpression"

_SHORTCUTS: dict[str, Callable[..., Any]] = {
    **{name: _string_test(test) for name, test in STRING_TESTS.items()},
    **{name: _recased(change) for name, change in CASES.items()},
    "Builtin_CONCAT": _concat,
    "Builtin_DATATYPE": _datatype,
    "Builtin_IRI": _iri,
    "Builtin_LANG": _lang,
    "Builtin_REGEX": _regex,
    "Builtin_REPLACE": _replace,
    "Builtin_STR": _str,
    "Builtin_STRAFTER": _around(2),
    "Builtin_STRBEFORE": _around(0),
    "Builtin_STRLEN": _strlen,
    "Builtin_SUBSTR": _substr,
    "Builtin_URI": _iri,
    "Builtin_isNUMERIC": _is_numeric,
}


def shortcut_for(name: str, symbols: Any) -> Callable[..., Any] | None:
    """The shortcut for one of rdflib's expressions, given its name and its `op`."""
    if name == "RelationalExpression":
        return _comparison(symbols)
    if name in ARITHMETIC:
        return _arithmetic(list(symbols))
    return _SHORTCUTS.get(name)
