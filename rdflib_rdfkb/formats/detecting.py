"""Which format a file is in, by the name given, its extension and its first lines."""

from __future__ import annotations

import re

from rdflib.parser import Parser
from rdflib.plugin import plugins

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.formats.ntriples import starts_with_statement
from rdflib_rdfkb.formats.source import Source

TABLES = ("csv", "tsv", "xlsx")

# Each format with its other names, which are its extensions too.
_NAMES = {
    "nt": "ntriples n-triples nt11 application/n-triples",
    "nquads": "nq n-quads application/n-quads",
    "turtle": "ttl text/turtle",
    "trig": "application/trig",
    "n3": "text/n3",
    "xml": "rdf owl rdfs rdfxml rdf/xml application/rdf+xml",
    "trix": "application/trix",
    "json-ld": "jsonld json application/ld+json",
    "hext": "",
    "patch": "rdfp",
    "csv": "text/csv",
    "tsv": "tab text/tab-separated-values",
    "xlsx": "xlsm",
}
FORMATS = {alias: name for name, aliases in _NAMES.items() for alias in (name, *aliases.split())}

_XML = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|[\w.:-]+\s+[\w.:-]+\s*=|TriX>)", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*("|\}\s*\]?\s*$)|\s*\[\s*\]\s*$')
_DIRECTIVE = re.compile(r"\s*(@prefix|@base|@version|(prefix\s+\S*:|base)\s*<|version\s+\")", re.I)


def named_format(format: object) -> str:
    """Our name for a format, or the name of a parser that another package adds to rdflib."""
    if isinstance(format, str):
        if name := FORMATS.get(format.lower().lstrip(".")):
            return name
        if any(plugin.name == format for plugin in plugins(kind=Parser)):
            return format
    raise ArgumentError(f"format must be one of {', '.join(_NAMES)}, not {format!r}")


def detect_format(source: Source) -> str | None:
    """The format, or None for statements that may be N-Triples, N-Quads or the start of Turtle."""
    if source.is_workbook:
        return "xlsx"
    head, by_suffix = source.head(), FORMATS.get(source.suffix[1:])
    if _XML.match(head):
        return _xml_format(source, head)
    lines = [
        line
        for line in re.split("[\r\n]+", head, maxsplit=200)[:200]
        if line.strip()[:1] not in "#"
    ]
    if by_suffix in ("nt", "nquads") and lines and _DIRECTIVE.match(lines[0]):
        return "trig"
    # These extensions are used for any syntax.
    if by_suffix and by_suffix != "xml":
        return by_suffix
    if _JSON.match(head):
        return "json-ld"
    if not lines or (starts_with_statement(head) and "\0" not in head):
        return None
    if re.match(r'\s*\[\s*"[^"]*"\s*,', head):
        return "hext"
    if re.match(r"\s*(Prefix\s*\(|Ontology\s*[(:]|Prefix:|format-version:)", lines[0]):
        raise source.error("OWL's functional, Manchester and OBO syntaxes are not RDF: " + _SAVE_AS)
    if "\0" in head:
        raise source.error("this is not text, nor a compressed file or an .xlsx workbook")
    looks_like_turtle = _DIRECTIVE.match(lines[0]) or any(
        re.search(r"(\s[;,]|[\s>\"\])]\.|[{\[(])\s*(#.*)?$", line)
        and not re.search("[;,]{2}", line)
        for line in lines[:20]
    )
    is_table = any(re.search(r"[\t,;|].*[\t,;|]", line) for line in lines[:20])
    return "csv" if is_table and not looks_like_turtle and by_suffix is None else "trig"


_SAVE_AS = "save the ontology as RDF/XML or Turtle"


def _xml_format(source: Source, head: str) -> str:
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)([^>]*)", re.sub(r"(?s)<!--.*?-->", "", head))
    name, attributes = root.groups() if root else ("", "")
    if name.lower() == "html":
        raise source.error("this is a web page, not RDF")
    if name == "Ontology" and "about" not in attributes:
        raise source.error("OWL/XML is not RDF: " + _SAVE_AS)
    return "trix" if name.lower() == "trix" else "xml"
