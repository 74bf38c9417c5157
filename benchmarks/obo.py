"""A seeded generator of OBO-style ontologies: a deep hierarchy, labels and many restrictions."""

import random
from collections.abc import Iterator

from rdflib import OWL, RDF, RDFS

_OBO = "http://example.org/obo/"
_RELATIONS = ["part_of", "has_part", "develops_from", "regulates", "positively_regulates"]


def name(number: int) -> str:
    return f"<{_OBO}X_{number:07}>"


def ontology(classes: int, seed: int = 0) -> Iterator[str]:
    """Lines of N-Triples. Classes lie about 12 deep, and some have two parents."""
    rng = random.Random(seed)
    a, sco = RDF.type.n3(), RDFS.subClassOf.n3()
    relations = [f"<{_OBO}{relation}>" for relation in _RELATIONS]
    for relation in relations:
        yield f"{relation} {a} {OWL.ObjectProperty.n3()} .\n"
    for relation in relations[:3]:
        yield f"{relation} {a} {OWL.TransitiveProperty.n3()} .\n"
    yield f"{relations[0]} {OWL.inverseOf.n3()} {relations[1]} .\n"
    yield f"{relations[4]} {RDFS.subPropertyOf.n3()} {relations[3]} .\n"

    for number in range(classes):
        cls = name(number)
        yield f"{cls} {a} {OWL.Class.n3()} .\n"
        yield f'{cls} {RDFS.label.n3()} "structure {number}" .\n'
        yield f'{cls} <{_OBO}hasExactSynonym> "part {rng.randrange(10**9)}" .\n'
        if not number:
            continue
        for _ in range(2 if rng.random() < 0.1 else 1):
            yield f"{cls} {sco} {name(rng.randrange(number // 4, number * 3 // 4 + 1))} .\n"
        for index in range(rng.choice([0, 0, 1, 1, 2])):
            restriction = f"_:r{number}x{index}"
            yield f"{cls} {sco} {restriction} .\n"
            yield f"{restriction} {a} {OWL.Restriction.n3()} .\n"
            yield f"{restriction} {OWL.onProperty.n3()} {rng.choice(relations)} .\n"
            yield f"{restriction} {OWL.someValuesFrom.n3()} {name(rng.randrange(classes))} .\n"
