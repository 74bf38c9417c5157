"""XML that reaches neither the disk nor the network, and cannot grow without bound."""

from __future__ import annotations

import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rdflib_rdfkb.formats.source import MAX_NESTING, Source, shown

# Entities may add this many characters, or ten times the length of the file if that is more.
_FREE_GROWTH = 1 << 20
_REFERENCE = re.compile(r"&([^\s&;#]+);")
_MARKUP_OR_REFERENCE = re.compile(
    rf"(?s)<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|{_REFERENCE.pattern}"
)
_PREDEFINED = "amp", "apos", "gt", "lt", "quot"


class Located(Element):
    """An element that knows the line it starts on."""

    line = 0


def read_xml(source: Source) -> Located:
    """The root element, with names in ElementTree's form `{namespace}local`."""
    builder = TreeBuilder(element_factory=Located)
    _parse(source, builder)
    root = builder.close()
    assert isinstance(root, Located)
    return root


def checked_xml(source: Source) -> bytes:
    """The document as UTF-8, known to be well-formed and safe for any other parser."""
    return _parse(source, None)


def _parse(source: Source, builder: TreeBuilder | None) -> bytes:
    text = source.text()
    # The text is decoded already, so the declaration has nothing left to say.
    text = re.sub(r"\A\s*<\?xml\s[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)
    parser = expat.ParserCreate("utf-8", "}")
    parser.buffer_text = True
    entities: dict[str, str] = {}
    depth, has_external_part = 0, False

    def refuse(cause: str) -> Exception:
        return source.error(cause, parser.CurrentLineNumber)

    def declare(name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or is_parameter:
            kind = "external" if value is None else "parameter"
            raise refuse(
                f"the {kind} entity {shown(name)} is not read: write its text in its place"
            )
        entities.setdefault(name, value)

    def skip(name: str, _: bool) -> None:
        raise refuse(_undefined(name))

    def doctype(_root: str, external: str | None, *_: Any) -> None:
        nonlocal has_external_part
        has_external_part = external is not None

    def check_entities() -> None:
        # Given a DTD that it has not read, expat drops unknown entities from attributes unnoticed.
        for found in _MARKUP_OR_REFERENCE.finditer(text if has_external_part else ""):
            if found[1] and found[1] not in entities and found[1] not in _PREDEFINED:
                raise source.error(_undefined(found[1]), text.count("\n", 0, found.start()) + 1)
        sizes = _expanded_sizes(entities)
        names = _REFERENCE.findall(text, max(0, text.find("]>")) if entities else len(text))
        if sum(sizes.get(name, 0) for name in names) > max(_FREE_GROWTH, 10 * len(text)):
            raise refuse("its entities expand to more than the limit of 10 times its size")

    def check_namespace(_prefix: str | None, namespace: str | None) -> None:
        # Python's SAX reader would call this a syntax error, and say no more.
        if namespace and " " in namespace:
            raise refuse(f"the namespace {shown(namespace)} has a space, which no IRI may have")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > 2 * MAX_NESTING:  # RDF/XML takes two elements for each level
            raise refuse(f"elements are nested deeper than the limit of {2 * MAX_NESTING}")
        if builder is not None:
            element: Any = builder.start(_name(name), {_name(k): v for k, v in attributes.items()})
            element.line = parser.CurrentLineNumber

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        if builder is not None:
            builder.end(_name(name))

    parser.EntityDeclHandler, parser.SkippedEntityHandler = declare, skip
    parser.StartDoctypeDeclHandler, parser.EndDoctypeDeclHandler = doctype, check_entities
    parser.StartElementHandler, parser.EndElementHandler = start, end
    if builder is not None:
        parser.CharacterDataHandler = builder.data
    else:
        parser.StartNamespaceDeclHandler = check_namespace
    data = text.encode()
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = f"the XML is not well-formed: {expat.ErrorString(error.code)}"
        raise source.error(cause, error.lineno) from None
    return data


def _undefined(name: str) -> str:
    return f"the entity {shown(name)} is not defined in the file itself"


def _name(name: str) -> str:
    return "{" + name if "}" in name else name


def _expanded_sizes(entities: dict[str, str]) -> dict[str, float]:
    """The length of each entity's text in full: infinite in a cycle, or if nested too deep."""
    sizes: dict[str, float] = {}

    def size(name: str, depth: int) -> float:
        if name not in sizes and name in entities:
            sizes[name] = float("inf")
            if depth < 20:
                inner = _REFERENCE.findall(entities[name])
                sizes[name] = len(entities[name]) + sum(size(each, depth + 1) for each in inner)
        return sizes.get(name, 0)

    return {name: size(name, 0) for name in entities}
