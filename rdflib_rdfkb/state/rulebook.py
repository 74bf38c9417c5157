"""A store's rules, alignments and retired consequences, as one immutable value."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from rdflib.term import Node

from rdflib_rdfkb.errors import RDFKBError
from rdflib_rdfkb.index.arrays import Batch, Ids, Weights
from rdflib_rdfkb.index.bag import Bag
from rdflib_rdfkb.index.triple_index import Index
from rdflib_rdfkb.index.view import Triple
from rdflib_rdfkb.reasoning.clause import Clause
from rdflib_rdfkb.state.inferences import Drawn

if TYPE_CHECKING:
    from rdflib_rdfkb.state.scope import Cover, Scope

# A triple pattern in which None matches anything.
Shape = tuple[int | None, int | None, int | None]


class RuleError(RDFKBError):
    """A rule failed while the closure was being computed."""

    @classmethod
    def of(cls, rule: str, cause: Exception) -> RuleError:
        return cls(f"the rule {rule!r} failed: {type(cause).__name__}: {cause}")


class StagedRule(Protocol):
    """A rule that runs on a finished closure, since more facts may take its conclusions away."""

    name: str
    reads: frozenset[Shape]
    # Whether it is an error for its conclusions to undo one another.
    stratified: bool
    # Whether it must see what follows from its own conclusions.
    recursive: bool
    # Whether it only ever gains conclusions, and has `infer_from`.
    incremental: bool

    def infer(self, cover: Cover) -> Drawn: ...
    def infer_from(self, cover: Cover, triples: Iterable[Triple]) -> Drawn: ...


class CompiledRule(NamedTuple):
    """A rule as the user gave it, and what runs it.

    `reads` and `writes` are known only of SPARQL. `needs_whole` is the part of `reads` that is
    negated or aggregated. A rule `invents` if it makes blank nodes. `prefixes` are those that
    its text was read with.
    """

    source: Any
    clauses: tuple[Clause, ...] = ()
    staged: StagedRule | None = None
    reads: frozenset[Shape] = frozenset()
    needs_whole: frozenset[Shape] = frozenset()
    writes: frozenset[Shape] = frozenset()
    invents: bool = False
    prefixes: Mapping[str, str] = {}


class AppliedAlignment(NamedTuple):
    """An alignment as the user gave it, as columns, as `rows` to store, and as `facts`.

    `addresses` identifies the `Correspondence` objects, so that a changed alignment that
    shares most of them need not look their terms up again.
    """

    source: Any
    addresses: Ids
    sources: Ids
    relations: Ids
    targets: Ids
    confidences: Weights
    rows: Index
    facts: Index


class Origin(NamedTuple):
    """Where retired consequences hold, one graph or None for the union, and what derived them."""

    graph: Node | None
    rule: str


@dataclass(frozen=True, eq=False)
class Rulebook:
    """Neither the mappings nor their indexes ever change, so a scope can tell what it has missed.

    `staged` is in the order in which to try the rules.
    """

    rules: Mapping[str, CompiledRule] = field(default_factory=dict)
    staged: tuple[StagedRule, ...] = ()
    alignments: Mapping[str, AppliedAlignment] = field(default_factory=dict)
    retired: Mapping[Origin, Index] = field(default_factory=dict)

    @cached_property
    def clauses(self) -> list[Clause]:
        return [clause for rule in self.rules.values() for clause in rule.clauses]

    def given(self, scope: Scope) -> dict[Hashable, Index]:
        """What holds in a scope without assertion or derivation, by alignment name or `Origin`."""
        given: dict[Hashable, Index] = {name: a.facts for name, a in self.alignments.items()}
        for origin, index in self.retired.items():
            if scope.cover is None if origin.graph is None else scope.covers(origin.graph):
                given[origin] = index
        return given


EMPTY = Rulebook()


def differences(before: Mapping[Hashable, Index], after: Mapping[Hashable, Index]) -> Bag:
    """The facts whose weight differs between two results of `Rulebook.given`."""
    changed = Bag()
    for key in {**before, **after}:
        old, new = before.get(key, Index()), after.get(key, Index())
        if old is not new:
            for one, other in (old, new), (new, old):
                for number, batch in one.batches():
                    differs = other.lookup(number, batch.keys) != batch.dense_weights()
                    changed.add(number, Batch(batch.keys[differs]))
    return changed
