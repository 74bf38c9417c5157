"""Which rules feed which, as far as their text shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from rdflib_rdfkb.state.rulebook import CompiledRule, Shape, StagedRule
from rdflib_rdfkb.state.strata import StratificationError


def staging_order(rules: Mapping[str, CompiledRule]) -> tuple[StagedRule, ...]:
    """The staged rules, each after those that feed it. Raises if one must come after itself."""
    ranked = []
    for name, rule in rules.items():
        if rule.invents and name in _feeding(rules, rule.reads):
            raise StratificationError(
                f"the rule {name!r} makes a new blank node for each match and can match its own "
                "conclusions, so it may never end"
            )
        if rule.staged is None:
            continue
        sources = _feeding(rules, rule.needs_whole)
        if name in sources:
            raise StratificationError(_cycle(name, sources))
        rank = len({name, *_feeding(rules, rule.reads)})
        # Python rules go last, as nothing tells what they read.
        ranked.append(((not rule.staged.stratified, rank, name), rule.staged))
    return tuple(staged for _, staged in sorted(ranked, key=lambda entry: entry[0]))


def _overlap(writes: Iterable[Shape], reads: Iterable[Shape]) -> bool:
    """Whether one triple can fit a shape of each."""
    return any(
        all(one is None or other is None or one == other for one, other in zip(w, r, strict=True))
        for w in writes
        for r in reads
    )


def _feeding(rules: Mapping[str, CompiledRule], reads: frozenset[Shape]) -> dict[str, str | None]:
    """The rules whose conclusions can reach `reads`, each with the next rule on the way."""
    reached: dict[str, str | None] = {}
    queue: list[tuple[str | None, frozenset[Shape]]] = [(None, reads)]
    for reader, shapes in queue:
        for name, rule in rules.items():
            if name not in reached and _overlap(rule.writes, shapes):
                reached[name] = reader
                queue.append((name, rule.reads))
    return reached


def _cycle(name: str, sources: Mapping[str, str | None]) -> str:
    between, step = [], sources[name]
    while step is not None:
        between.append(repr(step))
        step = sources[step]
    through = f", through the rule{'s' * (len(between) > 1)} {', '.join(between)}" * bool(between)
    return (
        f"the rule {name!r} cannot be stratified: "
        f"what it negates or aggregates depends on its own conclusions{through}"
    )
