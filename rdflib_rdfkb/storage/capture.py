"""The state of a store as contents, and back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Node, URIRef

from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.rules import saving
from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.state.prefixes import Prefixes
from rdflib_rdfkb.state.scope import Cover
from rdflib_rdfkb.storage import closures, settings
from rdflib_rdfkb.storage.contents import Contents

if TYPE_CHECKING:
    from rdflib_rdfkb.storage.durable import DurableKnowledge


def gather(knowledge: Knowledge, closed: list[Cover], only_changed: bool = False) -> Contents:
    """All state, with the closures of `closed`. The indexes are the live ones, not copies.

    `only_changed` leaves out the graphs that are as they were at the last commit.
    """
    knowledge.flush()
    quoted, by_graph = knowledge.graphs.quoted, knowledge.assertions.by_graph
    contents = Contents(graphs=list(knowledge.graphs.changed) if only_changed else None)
    if contents.graphs is not None:
        quoted = {graph: quoted[graph] for graph in contents.graphs if graph in quoted}
        by_graph = {graph: by_graph[graph] for graph in contents.graphs if graph in by_graph}
    records = contents.records
    records["options"] = settings.record(knowledge.options)
    records["prefixes"] = {p: str(iri) for p, iri in knowledge.prefixes.namespace_of.items()}
    records["graphs"] = quoted.copy()
    records["graph trust"] = knowledge.trust.graphs.copy()
    records["user trust"] = knowledge.trust.users.copy()
    records["rules"] = saving.rule_records(knowledge)
    for graph, parts in by_graph.items():
        for user, part in parts.items():
            # An emptied graph keeps one index, since it may still show retired consequences.
            if part.index.tables or user is next(iter(parts)):
                contents.indexes["assertions", graph, user] = part.index
    contents.indexes.update(saving.indexes(knowledge))
    closures.gather(knowledge, closed, contents)
    return contents


def install(
    knowledge: DurableKnowledge,
    terms: Terms,
    options: Options,
    contents: Contents,
    python_rules: Mapping[str, Any],
) -> None:
    """Replace all state with that in `contents`, but for its closures."""
    knowledge.reset(terms, options)
    knowledge.prefixes, knowledge.has_saved_prefixes = Prefixes(), True
    records = contents.records
    for prefix, iri in records["prefixes"].items():
        knowledge.prefixes.bind(prefix, URIRef(iri), override=True)
    knowledge.graphs.quoted.update(records["graphs"])
    _reserve_formulas([graph for graph, quoted in records["graphs"].items() if quoted])
    knowledge.trust.graphs.update(records["graph trust"])
    knowledge.trust.users.update(records["user trust"])
    for name, index in contents.indexes.items():
        if name[0] == "assertions":
            knowledge.assertions.of(*name[1:]).index = index
    saving.restore(knowledge, records["rules"], contents.indexes, python_rules, knowledge.graph_of)


def merge(stored: Contents, added: Contents, unnamed: Node | None) -> Contents | None:
    """`stored` with the data of `added`, in which `unnamed` is the default graph.

    The indexes of `stored` are changed in place. None means that `added` holds no data.
    """

    def renamed(graph: object) -> object:
        return DATASET_DEFAULT_GRAPH_ID if graph is not None and graph == unnamed else graph

    merged = Contents(indexes=stored.indexes.copy())
    merged.records.update({name: each.copy() for name, each in stored.records.items()})
    for section in "graphs", "graph trust":
        merged.records[section] |= {renamed(g): v for g, v in added.records[section].items()}
    for section in "user trust", "rules":
        merged.records[section] |= added.records[section]
    if not added.indexes and all(merged.records[s] == stored.records[s] for s in merged.records):
        return None
    for (kind, key, *rest), index in added.indexes.items():
        if kind == "alignment":
            merged.indexes[kind, key] = index
        target = merged.indexes.setdefault((kind, renamed(key), *rest), index)
        if target is not index:
            for number, table in index.tables.items():
                for run in table.sorted_runs():
                    target.write(number, run.live(), run.live_stamps())
    return merged


def _reserve_formulas(formulas: list[str]) -> None:
    """rdflib's N3 parser numbers formulas from 1 in each process, and would add to stored ones."""
    if numbers := [int(m[1]) for each in formulas if (m := re.fullmatch(r"_:Formula(\d+)", each))]:
        from rdflib.plugins.parsers.notation3 import Formula

        Formula.number = max(Formula.number, *numbers)
