"""Export: take what a graph shows, and write it so that a failure leaves the old file alone."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.formats.destination import open_destination
from rdflib_rdfkb.formats.detecting import FORMATS, TABLES
from rdflib_rdfkb.formats.source import FileError, plain_suffix
from rdflib_rdfkb.formats.tokens import BadTextError
from rdflib_rdfkb.formats.writers import (
    Content,
    Section,
    write_lines,
    write_table,
    write_turtle,
    write_with_rdflib,
)
from rdflib_rdfkb.index.arrays import LOW, NO_IDS, Batch, best, concat_batches
from rdflib_rdfkb.index.vocabulary import rdf
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover

_WRITABLE = [name for name in dict.fromkeys(FORMATS.values()) if name != "patch"]
_WITH_GRAPHS = "trig", "nquads", "trix", "json-ld", "hext"
_WITH_ANNOTATIONS = "turtle", "trig", "nt", "nquads"

Batches = dict[int, Batch]


def export(
    knowledge: Knowledge,
    cover: Cover,
    destination: Any,
    *,
    dataset: bool = False,
    format: str | None = None,
    origin: str = "all",
    min_probability: float = 0.0,
    probabilities: bool | str = True,
) -> None:
    """Write what `cover` shows or, for a `dataset` in a format with graphs, what each shows."""
    is_path = isinstance(destination, str | os.PathLike)
    name = os.fsdecode(destination) if is_path else str(getattr(destination, "name", "<stream>"))
    format = _format(format, name, is_path)
    form = _form(probabilities, format)
    with knowledge.lock:
        if dataset and format in _WITH_GRAPHS:
            graphs = _each_graph(knowledge, cover, origin, min_probability)
        else:
            graphs = {None: dict(knowledge.view(cover, origin, min_probability).batches())}
        sections = [_section(graph, batches, bool(form)) for graph, batches in graphs.items()]
        content = Content(knowledge.terms, sections, dict(knowledge.prefixes.namespace_of), form)
    try:
        with open_destination(destination) as out:
            _write(content, out, format)
    except BadTextError as error:
        raise FileError(f"{name}: {error}") from None


def _format(given: object, name: str, is_path: bool) -> str:
    names = ", ".join(_WRITABLE)
    if given is None:
        format = FORMATS.get(plain_suffix(name)[1:], None if is_path else "turtle")
        if format not in _WRITABLE:
            raise ArgumentError(f"the extension of {name} tells no format: pass one of {names}")
    elif (format := FORMATS.get(str(given).lower().lstrip("."))) not in _WRITABLE:
        raise ArgumentError(f"format must be one of {names}, not {given!r}")
    return str(format)


def _form(probabilities: object, format: str) -> str | None:
    forms = ["annotation"] * (format in _WITH_ANNOTATIONS) + ["reification", "axiom"]
    if probabilities is True:
        return "annotation" if format in ("turtle", "trig") else "reification"
    if probabilities is False:
        return None
    if format in TABLES or probabilities not in forms:
        choices = "".join(f", {form!r}" for form in forms if format not in TABLES)
        raise ArgumentError(
            f"for {format}, probabilities must be True, False{choices}, not {probabilities!r}"
        )
    return str(probabilities)


def _write(content: Content, out: IO[bytes], format: str) -> None:
    if format in ("turtle", "trig", "n3"):
        write_turtle(content, out)
    elif format in ("nt", "nquads"):
        write_lines(content, out)
    elif format in TABLES:
        write_table(content, out, format)
    else:
        write_with_rdflib(content, out, format)


def _each_graph(
    knowledge: Knowledge, cover: Cover, origin: str, floor: float
) -> dict[Any, Batches]:
    """By name. What only the union of the graphs shows goes to the default graph."""
    graphs: dict[Any, Batches] = {None: {}}
    for graph in knowledge.graphs:
        if not knowledge.graphs.quoted[graph]:
            batches = dict(knowledge.view(graph, origin, floor).batches())
            if any(len(batch.keys) for batch in batches.values()):
                graphs[None if graph in (cover, DATASET_DEFAULT_GRAPH_ID) else graph] = batches
    if cover is None and origin != "asserted":
        written = defaultdict(list)
        for batches in graphs.values():
            for predicate, batch in batches.items():
                written[predicate].append(batch)
        for predicate, batch in knowledge.view(None, origin, floor).batches():
            more = _beyond(batch, written[predicate])
            graphs[None][predicate] = best(
                concat_batches([graphs[None].get(predicate, more), more])
            )
    return graphs


def _beyond(batch: Batch, others: Iterable[Batch]) -> Batch:
    """The triples that the others lack, or have with a lower weight."""
    known = best(concat_batches(list(others)))
    if not len(known.keys):
        return batch
    at = np.minimum(known.keys.searchsorted(batch.keys), len(known.keys) - 1)
    is_lower = known.dense_weights()[at] < batch.dense_weights()
    return batch.take((known.keys[at] != batch.keys) | is_lower)


def _section(name: Any, batches: Batches, weighed: bool) -> Section:
    predicates = sorted(batches, key=lambda predicate: (predicate != rdf.type, predicate))
    whole = concat_batches([batches[predicate] for predicate in predicates] or [Batch(NO_IDS)])
    p = np.array(predicates, np.int64).repeat([len(batches[each].keys) for each in predicates])
    order = (whole.keys >> 32).argsort(kind="stable")
    keys = whole.keys[order]
    weights = whole.dense_weights()[order] if weighed else np.ones(len(keys))
    return Section(name, keys >> 32, p[order], keys & LOW, weights)
