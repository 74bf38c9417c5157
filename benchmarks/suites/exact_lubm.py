"""Exact against unranked queries on probabilistic LUBM, in memory, at sizes 1 and 10."""

from functools import partial

from benchmarks import probabilistic
from benchmarks.harness import (
    check,
    duration,
    geometric_mean,
    goal,
    heading,
    median_time,
    row,
    timed,
)


def _measure(size: int) -> tuple[int, dict[str, tuple[int, float, float]]]:
    """The number of triples, and each query's answers, first time and later time."""
    graph, queries = probabilistic.in_memory(size), probabilistic.queries()
    heading(f"Size {size}: {len(graph):,} triples with the inferred ones")
    row("query", "answers", "unranked", "exact", "exact, first", "ratio")

    def ask(text: str, rank: str | None) -> list:
        return list(graph.query(text, rank=rank))

    measured, ratios, first_ratios = {}, [], []
    for name, text in queries.items():
        first_plain, _ = timed(partial(ask, text, None))
        first, _ = timed(partial(ask, text, "exact"))
        plain, answers = median_time(partial(ask, text, None))
        exact, ranked = median_time(partial(ask, text, "exact"))
        best = {each[:-1]: float(each[-1]) for each in ask(text, "best")}
        check(best.keys() == set(answers) == {each[:-1] for each in ranked}, f"answers of {name}")
        check(all(best[r[:-1]] - 1e-12 <= float(r[-1]) <= 1 for r in ranked), f"bounds of {name}")
        measured[name] = len(ranked), first, exact
        ratios.append(exact / plain)
        first_ratios.append(first / first_plain)
        row(name, f"{len(ranked):,}", *map(duration, (plain, exact, first)), f"{ratios[-1]:.1f}")
    goal(f"exact / unranked at size {size}, geometric mean", geometric_mean(ratios), at_most=5)
    row("the same on first asking, which finds the lineage", f"{geometric_mean(first_ratios):.3g}")
    mixes = probabilistic.mixes_per_hour(partial(graph.query, rank="exact"), [*queries.values()])
    row("query mixes per hour", f"{mixes:,.0f}")
    return len(graph), measured


def run() -> None:
    (triples, small), (more_triples, large) = _measure(1), _measure(10)
    heading("From size 1 to 10: growth in time / growth in triples and answers")
    allowed = {name: (more_triples + large[name][0]) / (triples + small[name][0]) for name in small}
    for label, at in ("first asking", 1), ("later", 2):
        growth = [large[name][at] / small[name][at] / allowed[name] for name in small]
        goal(f"{label}, geometric mean", geometric_mean(growth), at_most=1)
        row(f"{label}, worst query", f"{max(growth):.3g}")
