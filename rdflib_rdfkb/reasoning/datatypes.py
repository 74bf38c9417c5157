"""The values of literals in the OWL 2 RL datatypes, after XML Schema and OWL 2's datatype map."""

from __future__ import annotations

import base64
import calendar
import math
import re
import struct
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple
from xml.etree import ElementTree

from rdflib_rdfkb.index.terms import split_literal
from rdflib_rdfkb.index.vocabulary import IRIS, rdf, rdfs, xsd


class Value(NamedTuple):
    """A data value: its primitive type, and a text that is the same for the same value."""

    primitive: int
    text: str


ILL_TYPED = Value(-1, "")

_INTEGER_RANGES = {
    xsd.integer: (-math.inf, math.inf),
    xsd.nonNegativeInteger: (0, math.inf),
    xsd.nonPositiveInteger: (-math.inf, 0),
    xsd.positiveInteger: (1, math.inf),
    xsd.negativeInteger: (-math.inf, -1),
    xsd.long: (-(2**63), 2**63 - 1),
    xsd.int: (-(2**31), 2**31 - 1),
    xsd.short: (-(2**15), 2**15 - 1),
    xsd.byte: (-(2**7), 2**7 - 1),
    xsd.unsignedLong: (0, 2**64 - 1),
    xsd.unsignedInt: (0, 2**32 - 1),
    xsd.unsignedShort: (0, 2**16 - 1),
    xsd.unsignedByte: (0, 2**8 - 1),
}

_NAME_START = (
    r"A-Z_a-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_REST = _NAME_START + r"\-.0-9\u00b7\u0300-\u036f\u203f\u2040"
_LANGUAGE = r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"
_STRING_PATTERNS = {
    xsd.string: r"(?s).*",
    xsd.normalizedString: r"[^\r\n\t]*",
    xsd.token: r"([^ \r\n\t]+( [^ \r\n\t]+)*)?",
    xsd.language: _LANGUAGE,
    xsd.Name: f"[:{_NAME_START}][:{_NAME_REST}]*",
    xsd.NCName: f"[{_NAME_START}][{_NAME_REST}]*",
    xsd.NMTOKEN: f"[:{_NAME_REST}]+",
}
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_DATE_TIME = (
    r"(-?(?:[1-9][0-9]{4,15}|[0-9]{4}))-(0[1-9]|1[0-2])-([0-3][0-9])"
    r"T((?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]|24:00:00)(\.[0-9]+)?"
    r"(Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
)

_compiled = cache(re.compile)  # on use: the name patterns are slow to compile


def _fits(pattern: str, text: str) -> bool:
    return _compiled(pattern).fullmatch(text) is not None


def _decimal(text: str) -> Value:
    if not _fits(_DECIMAL, text):
        return ILL_TYPED
    whole, _, fraction = text.lstrip("+-").partition(".")
    digits = f"{whole.lstrip('0') or '0'}.{fraction.rstrip('0')}".rstrip(".")
    return Value(xsd.decimal, "-" + digits if text[0] == "-" and digits != "0" else digits)


def _integer(text: str) -> Value:
    return ILL_TYPED if "." in text else _decimal(text)


def _floating(primitive: int, layout: str) -> Callable[[str], Value]:
    def parse(text: str) -> Value:
        if _fits(r"(?i)[+-]?inf|nan", text):  # rdflib writes these in lower case
            return Value(primitive, repr(float(text)))
        if not _fits(_DECIMAL + r"([eE][+-]?[0-9]+)?", text):
            return ILL_TYPED
        try:
            number = struct.unpack(layout, struct.pack(layout, float(text)))[0]
        except OverflowError:
            return ILL_TYPED
        vanished = number == 0 and _fits(r"[^eE]*[1-9].*", text)
        return ILL_TYPED if vanished or math.isinf(number) else Value(primitive, repr(number))

    return parse


def _boolean(text: str) -> Value:
    if text not in ("true", "1", "false", "0"):
        return ILL_TYPED
    return Value(xsd.boolean, str(text in ("true", "1")))


def _hex(text: str) -> Value:
    return Value(xsd.hexBinary, text.upper()) if _fits(r"([0-9a-fA-F]{2})*", text) else ILL_TYPED


def _base64(text: str) -> Value:
    try:
        octets = base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        return ILL_TYPED
    return Value(xsd.base64Binary, octets.hex())


def _uri(text: str) -> Value:
    has_scheme = _fits(r"(?s)[^/?#]*:.*", text)
    if has_scheme and not _fits(r"(?s)[a-zA-Z][a-zA-Z0-9+.-]*:.*", text):
        return ILL_TYPED
    return Value(xsd.anyURI, text)


def _date_time(text: str) -> Value:
    found = _compiled(_DATE_TIME).fullmatch(text)
    if found is None:
        return ILL_TYPED
    year, month, day = (int(part) for part in found.groups()[:3])
    time, fraction, zone = found.groups("")[3:]
    fraction = fraction.rstrip("0").rstrip(".")
    days = calendar.monthrange(2000 + year % 400, month)[1]
    if not 1 <= day <= days or (time == "24:00:00" and fraction):
        return ILL_TYPED
    if time == "24:00:00":
        time, day = "00:00:00", day % days + 1
        if day == 1:
            year, month = year + month // 12, month % 12 + 1
    # OWL 2 holds the same instant in two time zones to be two values.
    zone = "Z" if zone in ("+00:00", "-00:00") else zone
    return Value(xsd.dateTime, f"{year}-{month}-{day}T{time}{fraction} {zone}")


def _plain(text: str) -> Value:
    text, at, language = text.rpartition("@")
    if not at or (language and not _fits(_LANGUAGE, language)):
        return ILL_TYPED
    return _tagged(text, language)


def _tagged(text: str, language: str | None) -> Value:
    if language:
        return Value(rdf.langString, f"{text}@{language.lower()}")
    return Value(xsd.string, text)


def _xml(text: str) -> Value:
    try:
        # Inside an element there can be no DTD, and so no entity to expand.
        return Value(rdf.XMLLiteral, ElementTree.canonicalize(f"<root>{text}</root>"))
    except (ElementTree.ParseError, ValueError):
        return ILL_TYPED


_PARSERS: dict[int, Callable[[str], Value]] = {
    xsd.decimal: _decimal,
    **dict.fromkeys(_INTEGER_RANGES, _integer),
    xsd.float: _floating(xsd.float, "<f"),
    xsd.double: _floating(xsd.double, "<d"),
    **dict.fromkeys(_STRING_PATTERNS, lambda text: Value(xsd.string, text)),
    xsd.boolean: _boolean,
    xsd.hexBinary: _hex,
    xsd.base64Binary: _base64,
    xsd.anyURI: _uri,
    xsd.dateTime: _date_time,
    xsd.dateTimeStamp: _date_time,
    rdf.PlainLiteral: _plain,
    rdf.XMLLiteral: _xml,
}
_BY_IRI = {IRIS[datatype]: datatype for datatype in _PARSERS}

DATATYPES = frozenset({*_PARSERS, rdfs.Literal})


@lru_cache(maxsize=4096)
def value_of(token: str) -> Value | None:
    """A literal's value, `ILL_TYPED`, or None where OWL 2 RL does not know its datatype."""
    text, language, iri = split_literal(token)
    if iri is None:
        return _tagged(text, language)
    datatype = _BY_IRI.get(iri)
    if datatype is None:
        return None
    value = _PARSERS[datatype](text)
    return value if contains(datatype, value) else ILL_TYPED


def contains(datatype: int, value: Value) -> bool:
    """Whether `value` is in the value space of one of `DATATYPES`."""
    if value is ILL_TYPED:
        return False
    if datatype in _INTEGER_RANGES:
        low, high = _INTEGER_RANGES[datatype]
        is_integer = value.primitive == xsd.decimal and "." not in value.text
        return is_integer and low <= Decimal(value.text) <= high
    if datatype in _STRING_PATTERNS:
        return value.primitive == xsd.string and _fits(_STRING_PATTERNS[datatype], value.text)
    if datatype == xsd.dateTimeStamp:
        return value.primitive == xsd.dateTime and not value.text.endswith(" ")
    if datatype == rdf.PlainLiteral:
        return value.primitive in (xsd.string, rdf.langString)
    return datatype in (value.primitive, rdfs.Literal)
