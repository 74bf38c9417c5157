"""The state of a store as contents, and back."""

from __future__ import annotations

from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Node, URIRef

from rdflib_rdfkb.state.knowledge import Knowledge
from rdflib_rdfkb.state.scope import Cover
from rdflib_rdfkb.storage import closures, settings
from rdflib_rdfkb.storage.contents import Contents


def gather(knowledge: Knowledge, closed: list[Cover]) -> Contents:
    """All state, with the closures of `closed`. The indexes are the live ones, not copies."""
    knowledge.flush()
    contents = Contents()
    records = contents.records
    records["options"] = settings.record(knowledge.options)
    records["prefixes"] = {p: str(iri) for p, iri in knowledge.prefixes.namespace_of.items()}
    records["graphs"] = knowledge.graphs.quoted.copy()
    records["graph trust"] = knowledge.trust.graphs.copy()
    records["user trust"] = knowledge.trust.users.copy()
    for part in knowledge.assertions:
        if part.index.tables:
            contents.indexes["assertions", part.graph, part.user] = part.index
    closures.gather(knowledge, closed, contents)
    return contents


def install(knowledge: Knowledge, contents: Contents) -> None:
    """Give a store that is empty the state in `contents`, but for its options and closures."""
    records = contents.records
    for prefix, iri in records["prefixes"].items():
        knowledge.prefixes.bind(prefix, URIRef(iri), override=True)
    knowledge.graphs.quoted.update(records["graphs"])
    knowledge.trust.graphs.update(records["graph trust"])
    knowledge.trust.users.update(records["user trust"])
    for name, index in contents.indexes.items():
        if name[0] == "assertions":
            knowledge.assertions.of(*name[1:]).index = index  # type: ignore[arg-type]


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
    merged.records["user trust"] |= added.records["user trust"]
    if not added.indexes and all(merged.records[s] == stored.records[s] for s in merged.records):
        return None
    for (kind, graph, user), index in added.indexes.items():
        target = merged.indexes.setdefault((kind, renamed(graph), user), index)
        if target is not index:
            for number, table in index.tables.items():
                for run in table.sorted_runs():
                    target.write(number, run.live(), run.live_stamps())
    return merged
