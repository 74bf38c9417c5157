"""Reopening beside loading, and the file's size and commit rate beside oxrdflib's."""

import os
import statistics
from pathlib import Path

from rdflib import RDF, Graph, Namespace, URIRef

from benchmarks import data
from benchmarks.harness import check, duration, goal, heading, isolated, row, timed
from rdflib_rdfkb import RDFKB, KnowledgeBase

UB = Namespace("http://swat.cse.lehigh.edu/onto/univ-bench.owl#")
EDITS = 300
REPEATS = 3


def run() -> None:
    paths = {size: data.scratch() / f"lubm{size}.rdfkb" for size in (1, 10)}
    savings = {size: _save(data.lubm_file(size), path) for size, path in paths.items()}

    heading("LUBM(10), each in a new process")
    query, answers = data.lubm_queries()["q05"], data.lubm_answers(10)["q05"]
    loads = [isolated(_load, data.lubm_file(10))[0] for _ in range(REPEATS)]
    reopenings = [isolated(_reopen, paths[10], query)[0] for _ in range(REPEATS)]
    check(all(found == (answers, loads[0][1]) for _, found in reopenings), "the reopened store")
    loading, reopening = (statistics.median(t for t, _ in each) for each in (loads, reopenings))
    row("load and close", duration(loading))
    row("save", duration(savings[10]))
    row("open and answer query 5", duration(reopening))
    goal("reopening: times as fast as loading", loading / reopening, at_least=5)

    heading("On disk. RDFKB also stores the closure, and syncs each commit; oxrdflib does neither")
    row("", "RDFKB", "oxrdflib")
    edit = {}
    for size, path in paths.items():
        folder = data.scratch() / f"lubm{size}.oxigraph"
        _save_with_oxrdflib(data.lubm_file(size), folder)
        sizes = path.stat().st_size, sum(file.stat().st_size for file in folder.iterdir())
        row(f"LUBM({size}): size", *(f"{each / 1e6:.1f} MB" for each in sizes))
        edit[size], peer = _edit(Graph(store="RDFKB"), path), _edit(_oxigraph(), folder)
        row(f"LUBM({size}): one edit and commit", duration(edit[size]), duration(peer))
        row(f"LUBM({size}): commits a second", f"{1 / edit[size]:,.0f}", f"{1 / peer:,.0f}")
        check(_edits(Graph(RDFKB(path, read_only=True)), UB.Person) == EDITS, "committed edits")
    goal("one edit and commit: LUBM(10) / LUBM(1)", edit[10] / edit[1], at_most=2)


def _save(source: Path, path: Path) -> float:
    graph = Graph(store="RDFKB")
    graph.open(str(path), create=True)
    KnowledgeBase(graph).load(source)
    len(graph)
    return timed(graph.close)[0]


def _load(source: Path) -> tuple[float, int]:
    _warm_up()
    seconds, graph = timed(lambda: data.load_and_close(source))
    return seconds, len(graph)


def _reopen(path: Path, query: str) -> tuple[float, tuple[int, int]]:
    _warm_up()
    graph = Graph(store="RDFKB")
    seconds, rows = timed(lambda: graph.open(str(path)) and list(graph.query(query)))
    graph.close()
    return seconds, (len(rows), len(graph))


def _warm_up() -> None:
    """Load, query and save a little, so that neither side is timed importing code."""
    graph = data.load_and_close(data.public("lubm/univ-bench.owl"))
    graph.query("SELECT * { ?s ?p ?o }")
    graph.open(str(data.scratch() / "warm-up.rdfkb"), create=True)
    graph.destroy(str(data.scratch() / "warm-up.rdfkb"))


def _oxigraph() -> Graph:
    return Graph(store="Oxigraph", identifier=URIRef("urn:lubm"))


def _save_with_oxrdflib(source: Path, folder: Path) -> None:
    graph = _oxigraph()
    graph.open(str(folder), create=True)
    graph.parse(source, format="ox-nt", transactional=False)  # its bulk loader
    graph.close()


def _edit(graph: Graph, path: Path) -> float:
    """The mean time of an add and a commit, so that it includes the compactions that they cause."""
    graph.open(str(path))
    os.sync()  # or the first commits wait for what was written before them

    def edit() -> None:
        for number in range(EDITS):
            graph.add((URIRef(f"urn:new:{number}"), RDF.type, UB.GraduateStudent))
            graph.commit()

    seconds, _ = timed(edit)
    check(_edits(graph, UB.GraduateStudent) == EDITS, "edits")
    graph.close()
    return seconds / EDITS


def _edits(graph: Graph, cls: URIRef) -> int:
    return sum((URIRef(f"urn:new:{number}"), RDF.type, cls) in graph for number in range(EDITS))
