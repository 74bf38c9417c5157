"""Bulk loading: read a whole file into a staging area, then assert it in one step."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from rdflib.namespace import NamespaceManager
from rdflib.term import Node, URIRef

from rdflib_rdfkb import progress
from rdflib_rdfkb.formats.committing import commit
from rdflib_rdfkb.formats.detecting import detect_format, named_format
from rdflib_rdfkb.formats.ntriples import read_lines
from rdflib_rdfkb.formats.source import open_source
from rdflib_rdfkb.formats.staging import Staging
from rdflib_rdfkb.state.knowledge import Knowledge


def load(
    knowledge: Knowledge,
    target: Node,
    source: Any,
    *,
    dataset: bool,
    namespaces: NamespaceManager | None = None,
    format: str | None = None,
    probability: float = 1.0,
    user: Hashable = None,
    remote_contexts: bool = False,
) -> None:
    knowledge.check_writable()
    format = None if format is None else named_format(format)
    staging = Staging()
    with open_source(source) as opened:
        format = format or detect_format(opened) or "nquads"
        if format in ("nt", "nquads"):
            if read_lines(opened, staging, format == "nquads", False):
                raise opened.error("RDF 1.2 is not read")
        else:
            from rdflib_rdfkb.formats.plugins import read_with_rdflib

            read_with_rdflib(opened, staging, format, remote_contexts)
    progress.report("loading", staging.size)
    staging.merge_terms()
    commit(staging, knowledge, target, dataset, probability, user)
    for prefix, namespace in staging.prefixes.items():
        if namespaces is None:
            knowledge.prefixes.bind(prefix, URIRef(namespace), False)
        else:
            namespaces.bind(prefix, namespace)
