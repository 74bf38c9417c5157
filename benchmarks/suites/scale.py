"""Time and memory for each triple, from 10 generated universities to 100."""

import statistics
import subprocess
import sys
from pathlib import Path

from rdflib import Graph

from benchmarks import data, lubm
from benchmarks.harness import check, duration, goal, heading, isolated, peak_memory, row, timed
from rdflib_rdfkb import KnowledgeBase

STAGES = "load", "close", "save", "reopen"


def build(source: Path | int, store: Path) -> dict:
    """Load a file, or stream that many generated universities; then close and save."""
    graph = Graph(store="RDFKB")
    graph.open(str(store), create=True)
    kb, figures = KnowledgeBase(graph), {}
    kb.load(data.public("lubm/univ-bench.owl"))
    if isinstance(source, Path):
        figures["load"] = timed(lambda: kb.load(source))[0], peak_memory()
    else:
        command = [sys.executable, "-m", "benchmarks.lubm", str(source)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
            seconds = timed(lambda: kb.load(generator.stdout, format="nt"))[0]
        figures["load"] = seconds, peak_memory()
    figures["close"] = timed(graph.__len__)[0], peak_memory()
    figures["sizes"] = len(kb.view("asserted")), len(graph)
    figures["save"] = timed(graph.close)[0], peak_memory()
    return figures


def reopen(store: Path) -> tuple[Graph, tuple[float, int]]:
    graph = Graph(store="RDFKB")
    seconds = timed(lambda: (graph.open(str(store)), len(graph)))[0]
    return graph, (seconds, peak_memory())


def _reopened(store: Path) -> tuple[int, tuple[float, int]]:
    graph, figures = reopen(store)
    return len(graph), figures


def _measure(source: Path) -> dict:
    store = source.with_suffix(".rdfkb")
    figures, _ = isolated(build, source, store)
    (count, figures["reopen"]), _ = isolated(_reopened, store)
    check(count == figures["sizes"][1], "the file holds the closure")
    store.unlink()
    return figures


def run() -> None:
    sources = {size: data.scratch() / f"generated{size}.nt" for size in (10, 50, 100)}
    for size, source in sources.items():
        lubm.write(source, size)
    # A short run is at the mercy of the moment, so it is repeated between the long ones.
    runs: dict[int, list[dict]] = {size: [] for size in sources}
    for size in 10, 50, 10, 100, 10, 10, 100, 10:
        runs[size].append(_measure(sources[size]))
    per_triple = {}
    for size, measured in runs.items():
        asserted, closure = measured[0]["sizes"]
        heading(f"{size} universities: {asserted:,} triples asserted, {closure:,} in the closure")
        row("", "median time", "peak so far", "bytes a triple")
        for stage in STAGES:
            seconds = statistics.median(each[stage][0] for each in measured)
            peak = max(each[stage][1] for each in measured)
            row(stage, duration(seconds), f"{peak / 1e6:,.0f} MB", f"{peak / closure:.0f}")
            per_triple[size, stage] = seconds / closure, peak / closure
        sources[size].unlink()
    heading("Goals")
    goal("peak bytes a triple, loading and closing 50", per_triple[50, "close"][1], at_most=100)
    for stage in STAGES:
        for at, what in enumerate(("time", "memory")):
            growth = per_triple[100, stage][at] / per_triple[10, stage][at]
            goal(f"{stage}: {what} a triple, 100 to 10", growth, at_most=1.5)
