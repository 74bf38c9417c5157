"""A seeded generator of university data in the shape and vocabulary of LUBM, at any size.

The counts follow the profile in "LUBM: A Benchmark for OWL Knowledge Base Systems" by Guo, Pan
and Heflin. A university has about 130,000 triples. The ontology is not included.

    python -m benchmarks.lubm 50 > lubm50.nt
"""

import argparse
import random
import sys
from collections.abc import Iterator
from pathlib import Path

UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"

# For each rank: how many a department has, and how many publications each one has.
_FACULTY = {
    "FullProfessor": ((7, 10), (15, 20)),
    "AssociateProfessor": ((10, 14), (10, 18)),
    "AssistantProfessor": ((8, 11), (5, 10)),
    "Lecturer": ((5, 7), (0, 5)),
}
_ALMA_MATERS = 1000


def universities(count: int, seed: int = 0) -> Iterator[str]:
    """N-Triples, a department at a time. A university is the same whatever the count."""
    for university in range(count):
        rng = random.Random(f"{seed} {university}")
        iri = _university(university)
        yield f'{iri} {_TYPE} <{UB}University> .\n{iri} <{UB}name> "University{university}" .\n'
        for department in range(rng.randint(15, 25)):
            yield _Department(rng, university, department).text()


def write(path: Path, count: int, seed: int = 0) -> None:
    with Path(path).open("w", encoding="utf-8", newline="") as out:
        out.writelines(universities(count, seed))


def _university(number: int) -> str:
    return f"<http://www.University{number}.edu>"


class _Department:
    def __init__(self, rng: random.Random, university: int, number: int) -> None:
        self._rng = rng
        self._host = f"Department{number}.University{university}.edu"
        self._iri = f"<http://www.{self._host}>"
        self._lines: list[str] = []
        self._courses: dict[str, list[str]] = {"Course": [], "GraduateCourse": []}
        self._professors: list[str] = []
        self._publications: list[str] = []
        self._is_a(self._iri, "Department")
        self._say(self._iri, "name", f'"Department{number}"')
        self._say(self._iri, "subOrganizationOf", _university(university))

    def text(self) -> str:
        rng, faculty = self._rng, 0
        for rank, (members, publications) in _FACULTY.items():
            for number in range(rng.randint(*members)):
                self._teacher(rank, number, rng.randint(*publications))
                faculty += 1
        self._say(rng.choice(self._professors[:7]), "headOf", self._iri)
        for number in range(rng.randint(8 * faculty, 14 * faculty)):
            student = self._student("UndergraduateStudent", number, "Course", rng.randint(2, 4))
            if rng.random() < 0.2:
                self._say(student, "advisor", rng.choice(self._professors))
        unassisted = rng.sample(self._courses["Course"], len(self._courses["Course"]))
        for number in range(rng.randint(3 * faculty, 4 * faculty)):
            self._graduate(number, unassisted)
        for number in range(rng.randint(10, 20)):
            group = f"{self._iri[:-1]}/ResearchGroup{number}>"
            self._is_a(group, "ResearchGroup")
            self._say(group, "subOrganizationOf", self._iri)
        return "".join(self._lines)

    def _teacher(self, rank: str, number: int, publications: int) -> None:
        teacher = self._person(rank, number)
        self._say(teacher, "worksFor", self._iri)
        for degree in "undergraduate", "masters", "doctoral":
            self._degree(teacher, degree)
        for kind, courses in self._courses.items():
            for _ in range(self._rng.randint(1, 2)):
                courses.append(self._named(self._iri, kind, len(courses)))
                self._say(teacher, "teacherOf", courses[-1])
        for index in range(publications):
            self._publications.append(self._named(teacher, "Publication", index))
            self._say(self._publications[-1], "publicationAuthor", teacher)
        if rank != "Lecturer":
            self._professors.append(teacher)
            self._say(teacher, "researchInterest", f'"Research{self._rng.randrange(30)}"')

    def _graduate(self, number: int, unassisted: list[str]) -> None:
        rng = self._rng
        student = self._student("GraduateStudent", number, "GraduateCourse", rng.randint(1, 3))
        self._degree(student, "undergraduate")
        self._say(student, "advisor", rng.choice(self._professors))
        for publication in rng.sample(self._publications, rng.randint(0, 5)):
            self._say(publication, "publicationAuthor", student)
        job = rng.random()
        if job < 0.22 and unassisted:
            self._is_a(student, "TeachingAssistant")
            self._say(student, "teachingAssistantOf", unassisted.pop())
        elif job > 0.71:
            self._is_a(student, "ResearchAssistant")

    def _student(self, kind: str, number: int, level: str, courses: int) -> str:
        student = self._person(kind, number)
        self._say(student, "memberOf", self._iri)
        for course in self._rng.sample(self._courses[level], courses):
            self._say(student, "takesCourse", course)
        return student

    def _person(self, kind: str, number: int) -> str:
        person = self._named(self._iri, kind, number)
        self._say(person, "emailAddress", f'"{kind}{number}@{self._host}"')
        self._say(person, "telephone", '"xxx-xxx-xxxx"')
        return person

    def _degree(self, person: str, level: str) -> None:
        university = _university(self._rng.randrange(_ALMA_MATERS))
        self._say(person, f"{level}DegreeFrom", university)
        self._is_a(university, "University")

    def _named(self, parent: str, kind: str, number: int) -> str:
        iri = f"{parent[:-1]}/{kind}{number}>"
        self._is_a(iri, kind)
        self._say(iri, "name", f'"{kind}{number}"')
        return iri

    def _is_a(self, subject: str, kind: str) -> None:
        self._lines.append(f"{subject} {_TYPE} <{UB}{kind}> .\n")

    def _say(self, subject: str, predicate: str, obj: str) -> None:
        self._lines.append(f"{subject} <{UB}{predicate}> {obj} .\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write LUBM-shaped N-Triples to standard output.")
    parser.add_argument("universities", type=int)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    sys.stdout.writelines(universities(arguments.universities, arguments.seed))
