"""A client's query or update: checked, run and answered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from rdflib import Dataset, URIRef
from rdflib.plugins.sparql import sparql
from rdflib.plugins.sparql.parserutils import CompValue
from starlette.responses import Response

from rdflib_rdfkb.cli.results import WRITERS, answer_of, serialize
from rdflib_rdfkb.cli.sparql import mistakes_in, parts
from rdflib_rdfkb.sparql_syntax import parse_query, parse_update

# By media type; the first is the default.
RESULT_TYPES = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/json": "json",
    "application/xml": "xml",
}
GRAPH_TYPES = {
    "text/turtle": "turtle",
    "application/n-triples": "nt",
    "application/rdf+xml": "xml",
    "application/ld+json": "json-ld",
    "application/json": "json-ld",
    "application/xml": "xml",
    "text/plain": "nt",
}
_REACHES_OUT = {"ServiceGraphPattern": "SERVICE", "Load": "LOAD"}


class Query(NamedTuple):
    text: str
    default_graphs: list[str]
    named_graphs: list[str]
    keywords: dict[str, Any]
    accepted: list[str]

    def run(self, dataset: Dataset) -> Response:
        graphs = tuple(self.default_graphs), tuple(self.named_graphs)
        with mistakes_in(self.text, "the query"):
            query = _prepare(self.text, tuple(dataset.namespaces()), *graphs)
            result = dataset.query(query, **self.keywords)
            if result.graph is not None:
                media_type = negotiate(self.accepted, GRAPH_TYPES)
                body = serialize(result.graph, GRAPH_TYPES[media_type], dataset.namespaces())
                return Response(body, media_type=media_type)
            media_type = negotiate(self.accepted, RESULT_TYPES)
            text = "".join(WRITERS[RESULT_TYPES[media_type]](answer_of(result, self.text)))
        return Response(text.encode(errors="backslashreplace"), media_type=media_type)


class Update(NamedTuple):
    text: str
    default_graphs: list[str]
    named_graphs: list[str]

    def run(self, dataset: Dataset) -> Response:
        with mistakes_in(self.text, "the update"):
            update = parse_update(self.text, dict(dataset.namespaces()))
            _refuse_reaching_out(update.algebra)
            if using := _clauses("UsingClause", self.default_graphs, self.named_graphs):
                for step in (step for step in update.algebra if step.name == "Modify"):
                    if step.using or step.withClause:
                        raise ValueError("it has USING or WITH, so the request may name no graphs")
                    step["using"] = using
            dataset.update(update)
        len(dataset)  # an update whose consequences are too many fails here, not at each query
        return Response(status_code=204)


Operation = Query | Update


def negotiate(accepted: Iterable[str], offered: Mapping[str, str]) -> str:
    """The client's favourite of the offered media types, or else the default."""
    for wanted in accepted:
        for media_type in offered:
            if wanted in (media_type, "*/*", media_type.partition("/")[0] + "/*"):
                return media_type
    return next(iter(offered))


@lru_cache(maxsize=128)
def _prepare(
    text: str,
    prefixes: tuple[tuple[str, URIRef], ...],
    default_graphs: tuple[str, ...],
    named_graphs: tuple[str, ...],
) -> sparql.Query:
    query = parse_query(text, dict(prefixes))
    _refuse_reaching_out(query.algebra)
    if clauses := _clauses("DatasetClause", default_graphs, named_graphs):
        query.algebra["datasetClause"] = clauses
    return query


def _refuse_reaching_out(algebra: Any) -> None:
    for part in parts(algebra):
        if part.name in _REACHES_OUT:
            raise ValueError(
                f"{_REACHES_OUT[part.name]} is refused: this endpoint reads no URL and no file"
            )


def _clauses(name: str, default: Iterable[str], named: Iterable[str]) -> list[CompValue]:
    return [CompValue(name, default=URIRef(graph)) for graph in default] + [
        CompValue(name, named=URIRef(graph)) for graph in named
    ]
