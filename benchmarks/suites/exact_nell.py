"""Exact probabilities of NELL's persons, from files to ranked answers, beside ProbLog."""

import csv
import gzip
import importlib
from collections import defaultdict

from rdflib import OWL, RDF, RDFS, Graph

from benchmarks.data import public
from benchmarks.harness import check, duration, goal, heading, isolated, row, timed
from rdflib_rdfkb import KnowledgeBase

CONCEPT = "http://ste-lod-crew.fr/nell/ontology/"


def with_rdfkb() -> tuple[float, dict[str, float]]:
    """As for ProbLog, importing code is not timed."""
    for module in "formats.loading", "sparql.query", "sparql.exact":
        importlib.import_module(f"rdflib_rdfkb.{module}")

    def work() -> dict[str, float]:
        graph = Graph(store="RDFKB")
        kb = KnowledgeBase(graph)
        kb.load(public("nell/ontology.ttl.gz"))
        kb.load(public("nell/facts.tsv.gz"))
        answers = graph.query(public("nell/queries/person.rq").read_text(), rank="exact")
        return {x.removeprefix(CONCEPT): float(probability) for x, probability in answers}

    return timed(work)


def with_problog() -> tuple[float, dict[str, float]]:
    """The clock starts once the program is written, so translating costs ProbLog nothing."""
    from problog import get_evaluatable
    from problog.program import PrologString

    program = _program()

    def work() -> dict[str, float]:
        answers = get_evaluatable("sdd").create_from(PrologString(program)).evaluate()
        return {str(term.args[0]).strip("'"): p for term, p in answers.items()}

    return timed(work)


def _program() -> str:
    """All beliefs, and a rule for each way to be a person. Hierarchies are followed beforehand,
    since ProbLog is much slower on the cycles that inverse properties make.
    """
    with gzip.open(public("nell/ontology.ttl.gz")) as source:
        ontology = Graph().parse(source, format="turtle")
    below = defaultdict(list)
    for s, p, o in ontology:
        if p == RDFS.subClassOf:
            below[RDF.type, o].append((RDF.type, s))
        elif p in (RDFS.domain, RDFS.range):
            below[RDF.type, o].append((s, p == RDFS.range))
        for inverted in False, True:
            if p == RDFS.subPropertyOf:
                below[o, inverted].append((s, inverted))
            elif p == OWL.inverseOf:
                below[o, inverted].append((s, not inverted))
                below[s, inverted].append((o, not inverted))
    ways = [(RDF.type, ontology.namespace_manager.expand_curie("concept:person"))]
    for way in ways:
        ways += [each for each in dict.fromkeys(below[way]) if each not in ways]

    def atom(name: str) -> str:
        bare = name.removeprefix("concept:").removeprefix(CONCEPT)
        return "'" + bare.replace("\\", "\\\\").replace("'", "\\'") + "'"

    with gzip.open(public("nell/facts.tsv.gz"), "rt", encoding="utf-8") as source:
        facts = [line.rstrip("\n").split("\t") for line in source]
    stated = {atom(p) for _, p, _, _ in facts}
    lines = [f"{chance}::{atom(p)}({atom(s)}, {atom(o)})." for s, p, o, chance in facts]
    for name, inverted in ways:
        if name != RDF.type and atom(name) in stated:
            lines.append(f"is_person(X) :- {atom(name)}({'_, X' if inverted else 'X, _'}).")
    return "\n".join([*lines, "query(is_person(_))."])


def run() -> None:
    with public("nell/queries/person.tsv").open(encoding="utf-8") as table:
        rows = csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE)
        expected = {r["answer"].removeprefix("concept:"): float(r["exact"]) for r in rows}
    heading(f"{len(expected):,} persons among 175,412 beliefs")
    times = {}
    for name, work in ("RDFKB", with_rdfkb), ("ProbLog", with_problog):
        (times[name], found), _ = isolated(work)
        check(found.keys() == expected.keys(), f"the persons that {name} finds")
        check(all(abs(found[x] - p) < 1e-9 for x, p in expected.items()), f"{name}'s probabilities")
        row(name, duration(times[name]))
    goal("times as fast as ProbLog", times["ProbLog"] / times["RDFKB"], at_least=30)
