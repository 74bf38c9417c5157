"""The matcher's F1 beside LogMap's and beside equal names, and its time on large ontologies."""

import re
from collections.abc import Iterable
from functools import cache

from rdflib import OWL, RDF, RDFS, Graph, URIRef

from benchmarks.data import public
from benchmarks.harness import duration, goal, heading, row, timed
from benchmarks.paired_ontologies import paired_ontologies
from rdflib_rdfkb.alignment import match
from rdflib_rdfkb.mappings import Alignment

Pairs = set[tuple[URIRef, URIRef]]


def run() -> None:
    conference()
    generated()


def conference() -> None:
    heading("Matching the OAEI Conference ontologies")
    truth: list[Pairs] = []
    found: dict[str, list[Pairs]] = {"equal names": [], "LogMap": [], "RDFKB": []}
    row("F1", *found)
    for path in sorted(public("oaei/reference").glob("*.rdf")):
        source, target = map(_ontology, path.stem.split("-"))
        truth.append(pairs(Alignment.read(path)))
        found["equal names"].append(_equal_names(source, target))
        found["LogMap"].append(pairs(Alignment.read(public(f"oaei/logmap/{path.name}"))))
        found["RDFKB"].append(pairs(match(source, target)))
        row(path.stem, *(f"{scores(x[-1:], truth[-1:])[2]:.2f}" for x in found.values()))
    totals = {name: scores(each, truth) for name, each in found.items()}
    for index, measure in enumerate(("precision", "recall", "F1")):
        row(f"all pairs: {measure}", *(f"{x[index]:.2f}" for x in totals.values()))
    goal("F1, against LogMap's", totals["RDFKB"][2], at_least=round(totals["LogMap"][2], 3))


def generated() -> None:
    heading("Matching generated ontologies of 3,000 classes a side")
    source, target, truth = paired_ontologies(3000)
    seconds, alignment = timed(lambda: match(source, target))
    row("", "precision", "recall", "F1", "time")
    row("equal names", *(f"{x:.2f}" for x in scores([_equal_names(source, target)], [truth])))
    row("RDFKB", *(f"{x:.2f}" for x in scores([pairs(alignment)], [truth])), duration(seconds))
    goal("seconds", seconds, at_most=60)


def pairs(alignment: Alignment) -> Pairs:
    return {(each.source, each.target) for each in alignment}


def scores(found: Iterable[Pairs], truth: Iterable[Pairs]) -> tuple[float, float, float]:
    """Precision, recall and F1, with the correspondences of all tasks pooled."""
    counts = [(len(a & b), len(a), len(b)) for a, b in zip(found, truth, strict=True)]
    right, proposed, wanted = map(sum, zip(*counts, strict=True))
    return right / max(proposed, 1), right / wanted, 2 * right / (proposed + wanted)


@cache
def _ontology(name: str) -> Graph:
    return Graph().parse(public(f"oaei/ontologies/{name}.owl"), format="xml")


def _equal_names(source: Graph, target: Graph) -> Pairs:
    """The baseline: labels, or else local names, that differ only in case and punctuation."""

    def named(graph: Graph) -> dict[tuple[URIRef, str], URIRef]:
        return {
            (kind, re.sub(r"[\W_]", "", graph.value(x, RDFS.label) or x.fragment).lower()): x
            for kind in (OWL.Class, OWL.ObjectProperty, OWL.DatatypeProperty)
            for x in sorted(graph.subjects(RDF.type, kind))
            if isinstance(x, URIRef) and x != OWL.Thing
        }

    ours, theirs = named(source), named(target)
    return {(ours[name], theirs[name]) for name in ours.keys() & theirs.keys()}
