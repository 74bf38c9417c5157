"""The papers' largest run: 44 million generated triples, streamed. Runs only by name."""

import sys
from pathlib import Path

from benchmarks import data
from benchmarks.harness import check, duration, heading, isolated, median_time, row
from benchmarks.suites.scale import STAGES, build, reopen
from rdflib_rdfkb import on_progress

ONLY_BY_NAME = True

_UNIVERSITIES = 332
# From "Materializing Inferred and Uncertain Knowledge in RDF Datasets", on a laptop of 2010.
_PAPER = {"q03": 0.15, "q05": 0.23, "q06": 0.14, "q11": 0.24, "q13": 0.21}


def _show(stage: str, triples: int) -> None:
    print(f"\r{stage:>10} {triples:>12,}", end="", file=sys.stderr, flush=True)


def _build(store: Path) -> dict:
    with on_progress(_show):
        figures = build(_UNIVERSITIES, store)
    print(file=sys.stderr)
    return figures


def _answer(store: Path) -> tuple:
    graph, opened = reopen(store)
    answers = {}
    for name, query in data.lubm_queries().items():

        def count(query: str = query) -> int:
            return sum(1 for _ in graph.query(query))

        first, rows = median_time(count, most=1)
        counting = "SELECT (COUNT(*) AS ?n) WHERE" + query.partition("WHERE")[2]
        counting = query.partition("SELECT")[0] + counting
        seconds, [(counted,)] = median_time(lambda q=counting: list(graph.query(q)), most=3)
        check(int(counted) == rows, f"{name} counts its own rows")
        answers[name] = rows, first, median_time(count, most=3)[0], seconds
    return len(graph), opened, answers


def run() -> None:
    store = data.scratch() / "largest.rdfkb"
    figures, _ = isolated(_build, store)
    (count, figures["reopen"], answers), peak = isolated(_answer, store)
    asserted, closure = figures["sizes"]
    check(count == closure, "the file holds the closure")
    heading(f"{asserted:,} triples asserted, {closure:,} in the closure")
    for stage in STAGES:
        row(stage, duration(figures[stage][0]), f"{figures[stage][1] / 1e9:.1f} GB peak")
    row("file", f"{store.stat().st_size / 1e6:,.0f} MB")
    heading(f"Queries after reopening, to the last decoded row ({peak / 1e9:.1f} GB peak)")
    row("", "rows", "first run", "later runs", "COUNT(*)", "the paper")
    for name, (rows, *times) in answers.items():
        row(name, f"{rows:,}", *map(duration, times), f"{_PAPER[name]} s" if name in _PAPER else "")
