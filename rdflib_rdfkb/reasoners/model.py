"""What both reasoners share: evidence about individuals, and being a store's rule."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from rdflib import OWL, RDF, Graph
from rdflib.term import BNode, Node, Variable

from rdflib_rdfkb import Inference
from rdflib_rdfkb.reasoners.conditional import describe, tidy
from rdflib_rdfkb.reasoners.ontology import Ontology
from rdflib_rdfkb.reasoners.source import Source, certain
from rdflib_rdfkb.reasoners.theory import TRUE

_X = Variable("x")


class Evidence(NamedTuple):
    """All that a model knows of an individual: what is certain, and its own constraints."""

    literals: frozenset[int]
    constraints: frozenset[int] = frozenset()


class Model(ABC):
    """Class axioms with probabilities. It reads them once, and individuals whenever asked."""

    # Evidence can lower a probability, so there is no `infer_from`.
    # Nor are conclusions evidence.
    recursive = False

    def __init__(self, graph: Graph) -> None:
        self._source = Source(graph)
        self._ontology = Ontology(self._source)
        self._own: Mapping[Node, frozenset[int]] = {}
        self._solved: dict[Evidence, dict[int, float] | None] = {}

    def infer(self, graph: Graph) -> Iterator[Inference]:
        """The memberships that follow from the certain classes of each individual."""
        names, literals = self._ontology.names, self._evidence_classes(graph)
        for (classes, own), individuals in self._groups(graph, literals).items():
            evidence = Evidence(frozenset(literals[cls] for cls in classes), own)
            if evidence not in self._solved:
                self._solved[evidence] = self._memberships(evidence)
            memberships = self._solved[evidence]
            if memberships is None:
                # As with any inconsistent data, reads go on.
                others = f" and {len(individuals) - 1} more" if individuals[1:] else ""
                warnings.warn(
                    f"{type(self).__name__} concludes nothing about {individuals[0].n3()}{others}: "
                    f"the model rules out being {describe(sorted(classes, key=str)) or 'so'}",
                    stacklevel=1,
                )
                continue
            premises = [(_X, RDF.type, cls) for cls in self._most_specific(classes, literals)]
            for atom, probability in memberships.items():
                if probability > 0 and atom in names and names[atom] not in classes:
                    triple = _X, RDF.type, names[atom]
                    yield Inference(triple, tidy(probability), premises, individuals)

    @abstractmethod
    def _memberships(self, evidence: Evidence) -> dict[int, float] | None:
        """The probability to store for each atom, or None where the evidence is impossible."""

    def _is_evidence(self, atom: int) -> bool:
        return atom != TRUE

    def _evidence_classes(self, graph: Graph) -> dict[Node, int]:
        """The literal of each class that counts as evidence in a graph."""
        literals = dict(self._ontology.literals)
        # Data says that something is not a C with a complement of its own.
        for complement, _, cls in certain(graph, p=OWL.complementOf):
            if cls in self._ontology.literals:
                literals.setdefault(complement, -literals[cls])
        return {cls: x for cls, x in literals.items() if self._is_evidence(abs(x))}

    def _groups(
        self, graph: Graph, literals: Collection[Node]
    ) -> dict[tuple[frozenset[Node], frozenset[int]], tuple[Node, ...]]:
        """The individuals for each distinct set of certain classes and own constraints."""
        # This is the only loop over individuals. A set of classes is the bits of an integer.
        bits: dict[Node, int] = {}
        masks = dict.fromkeys(self._own, 0)
        for individual, _, cls in certain(graph, p=RDF.type):
            if (bit := bits.get(cls)) is None:
                bit = bits[cls] = (cls in literals) << len(bits)
            if bit:
                masks[individual] = masks.get(individual, 0) | bit
        groups: defaultdict[tuple[int, frozenset[int]], list[Node]] = defaultdict(list)
        none: frozenset[int] = frozenset()
        for individual, mask in masks.items():
            groups[mask, self._own.get(individual, none)].append(individual)
        return {
            (frozenset(cls for cls, bit in bits.items() if bit & mask), own): tuple(individuals)
            for (mask, own), individuals in groups.items()
        }

    def _most_specific(self, classes: Iterable[Node], literals: Mapping[Node, int]) -> list[Node]:
        """Enough of the classes to imply the others, named ones where there is a choice."""
        kept = sorted(classes, key=lambda cls: (not isinstance(cls, BNode), str(cls)))
        for cls in kept.copy():
            implied = self._ontology.theory.propagate(literals[c] for c in kept if c is not cls)
            if literals[cls] in (implied or ()):
                kept.remove(cls)
        return kept
