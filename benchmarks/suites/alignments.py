"""The four experiments of "Managing and Querying Aligned Knowledge", on LUBM and a bibliography."""

import gc
import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rdflib import RDF, Graph, Namespace, URIRef

from benchmarks.data import load_and_close, lubm_file, scratch
from benchmarks.harness import check, duration, goal, heading, median_time, row, timed
from benchmarks.lubm import UB as UB_IRI
from rdflib_rdfkb import Alignment, Correspondence, KnowledgeBase, Rule

UB = Namespace(UB_IRI)
BIB = Namespace("http://example.org/bibliography/")

_TOPICS = 30
_SCHEMA = """
@prefix : <http://example.org/bibliography/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:Text rdfs:subClassOf :Item . :Recording rdfs:subClassOf :Item .
:ConferencePaper rdfs:subClassOf :Text . :creator rdfs:range :Person .
"""
_DEPARTMENT_TOPICS = """
CONSTRUCT { ?department bib:worksOn ?topic } WHERE {
  { SELECT ?department ?topic (COUNT(DISTINCT ?item) AS ?on) {
      ?person ub:worksFor ?department . ?item bib:creator ?person ; ub:publicationResearch ?topic
    } GROUP BY ?department ?topic }
  { SELECT ?department (COUNT(DISTINCT ?item) AS ?all) {
      ?person ub:worksFor ?department . ?item bib:creator ?person
    } GROUP BY ?department }
  BIND (?on / ?all AS ?probability)
}"""


@dataclass
class Item:
    iri: URIRef
    kind: str
    author: int
    topic: int
    conference: int


def bibliography(authors: int) -> list[Item]:
    rng = random.Random(0)
    kinds = ["Text", "Text", "ConferencePaper", "Recording"]
    return [
        Item(BIB[f"item{n}"], rng.choice(kinds), n, rng.randrange(_TOPICS), rng.randrange(200))
        for n in range(authors)
    ]


def _lines(items: list[Item]) -> Iterator[str]:
    yield Graph().parse(data=_SCHEMA, format="turtle").serialize(format="nt")
    for item in items:
        iri, author = f"<{item.iri}>", f"<{BIB}author{item.author}>"
        yield f"{iri} <{RDF.type}> <{BIB}{item.kind}> .\n{iri} <{BIB}creator> {author} .\n"
        yield f"{iri} <{BIB}subject> <{BIB}topic{item.topic}> .\n"
        yield f'{author} <{BIB}name> "Author {item.author}" .\n'
        if item.kind == "ConferencePaper":
            yield f"{iri} <{BIB}presentedAt> <{BIB}conference{item.conference}> .\n"


class Experiments:
    def __init__(self, lubm: Path, pairs: int) -> None:
        self.items = bibliography(pairs)
        path = scratch() / "bibliography.nt"
        path.write_text("".join(_lines(self.items)), encoding="utf-8")
        self.load, self.graph = timed(lambda: load_and_close(lubm, path))
        self.graph.bind("ub", UB)
        self.graph.bind("bib", BIB)
        self.kb = KnowledgeBase(self.graph)
        self.size = len(self.graph)
        row(f"Load and close ({self.size:,} triples)", duration(self.load))

    def members(self, cls: URIRef) -> set[Any]:
        return set(self.graph.subjects(RDF.type, cls))

    def change(self, label: str, edit: Callable[[], Any], at_most: float | None = None) -> None:
        """Time an edit and the read that settles it."""
        gc.collect()
        seconds, _ = timed(lambda: (edit(), len(self.graph)))
        row(label, duration(seconds))
        if at_most is not None:
            goal(f"  {label}, to a load", seconds / self.load, at_most=at_most)

    def align(self, name: str, *correspondences: Correspondence) -> Callable[[], None]:
        alignment = Alignment(correspondences)
        return lambda: self.kb.alignments.update({name: alignment})

    def withdraw(self, name: str) -> Callable[[], Any]:
        return lambda: self.kb.alignments.pop(name)

    def ask(self, label: str, query: str, expected: int, **options: Any) -> list[Any]:
        seconds, rows = median_time(lambda: list(self.graph.query(query, **options)), most=5)
        check(len(rows) == expected, f"{label}: {len(rows)} rows, not {expected}")
        row(f"  {label} ({expected:,} rows)", duration(seconds))
        return rows

    def persons(self) -> None:
        heading("1. Two classes of persons")
        persons = len(self.members(UB.Person) | self.members(BIB.Person))
        same = Correspondence(UB.Person, BIB.Person)
        self.change("Align Person", self.align("persons", same), 0.1)
        self.ask("All persons", "SELECT ?x { ?x a bib:Person }", persons)
        self.change("Withdraw Person", self.withdraw("persons"), 0.1)
        check(len(self.graph) == self.size, "the closure after withdrawing")

    def publications(self) -> None:
        heading("3. Publications as items, then as texts")
        own, texts = len(self.members(UB.Publication)), len(self.members(BIB.Text))
        as_items = Correspondence(UB.Publication, BIB.Item)
        self.change("Align Publication with Item", self.align("works", as_items), 0.1)
        self.ask("All items", "SELECT ?x { ?x a bib:Item }", own + len(self.items))
        self.change("Withdraw Item", self.withdraw("works"), 0.1)
        as_texts = Correspondence(UB.Publication, BIB.Text)
        self.change("Align Publication with Text", self.align("works", as_texts), 0.1)
        doubted = replace(as_texts, confidence=0.97)
        self.change("Reweigh from 1.0 to 0.97", self.align("works", doubted), 0.1)
        rows = self.ask("Texts, ranked", "SELECT ?x { ?x a bib:Text }", own + texts, rank="best")
        ranks = [float(each.probability) for each in rows]
        check(ranks == [1.0] * texts + [0.97] * own, "the ranking of texts")
        self.change("Withdraw Text", self.withdraw("works"), 0.1)
        check(len(self.graph) == self.size, "the closure after withdrawing")

    def individuals(self) -> list[Correspondence]:
        heading("2. Persons as authors")
        professors = self.members(UB.Professor)
        people = [*sorted(professors), *sorted(self.members(UB.Person) - professors)]
        people = people[: len(self.items)]
        pairs = [Correspondence(each, BIB[f"author{n}"]) for n, each in enumerate(people)]
        self.change(f"Align {len(pairs):,} pairs", self.align("authors", *pairs), 2)
        papers = [i for i in self.items[: len(professors)] if i.kind == "ConferencePaper"]
        # Each answer comes under both names.
        by_professor = "?item bib:creator ?x ; bib:presentedAt ?c . ?x a ub:Professor"
        self.ask("Professors with a paper", f"SELECT ?x {{ {by_professor} }}", 2 * len(papers))
        conferences = len({item.conference for item in papers})
        self.ask("Their conferences", f"SELECT DISTINCT ?c {{ {by_professor} }}", conferences)
        return pairs

    def topics(self, pairs: list[Correspondence]) -> None:
        heading("4. The topics of departments")
        self.kb.alignments["topics"] = Alignment(
            [Correspondence(BIB.subject, UB.publicationResearch, "<")]
        )
        person = pairs[0].source
        department = self.graph.value(person, UB.worksFor)
        staff = set(self.graph.subjects(UB.worksFor, department))
        items = [
            item for item, pair in zip(self.items, pairs, strict=False) if pair.source in staff
        ]
        rule = Rule(_DEPARTMENT_TOPICS)
        self.change("Add the aggregate rule", lambda: self.kb.rules.update(topics=rule))
        self._check_shares(department, items)
        self.change("Drop four matches", self.align("authors", *pairs[4:]))
        self._check_shares(department, [item for item in items if item.author >= 4])
        self.change("Add them again", self.align("authors", *pairs))
        self._check_shares(department, items)

    def _check_shares(self, department: Any, items: list[Item]) -> None:
        for topic, count in Counter(item.topic for item in items).items():
            found = self.kb.probability((department, BIB.worksOn, BIB[f"topic{topic}"]))
            check(abs(found - count / len(items)) < 1e-9, "a department's share of a topic")


def run(size: int = 10) -> None:
    experiments = Experiments(lubm_file(size), pairs=10_000 * size)
    experiments.persons()
    experiments.publications()
    experiments.topics(experiments.individuals())
