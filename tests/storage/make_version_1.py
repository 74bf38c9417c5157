"""How version_1.rdfkb was made: `python -m tests.storage.make_version_1 PATH`.

The committed file stands for the files that users have. Never make it again.
"""

import itertools
import sys
from unittest.mock import patch

from rdflib import OWL, RDF, XSD, BNode, Literal

from rdflib_rdfkb import Alignment, Correspondence, KnowledgeBase, Rule
from tests.storage.support import AXIOM, FACT, Purring, opened_dataset
from tests.support import EX, PREFIXES

OPTIONS = {
    "profile": "owl2-rl",
    "thresholds": (0.1, 0.9),
    "min_probability": 0.01,
    "tautologies": False,
    "on_conflict": min,
    "max_inferred": 12345,
}
TERMS = [
    Literal("01", datatype=XSD.integer, normalize=False),
    Literal("colour", lang="en-GB"),
    Literal("a"),
    Literal("a", datatype=XSD.string),
    Literal('"é😀\ud800\0\n\\'),
    Literal(""),
    BNode("blank"),
]
USERS = [None, "ann", 7, EX.bob]
PET = Rule("CONSTRUCT { ?x a ex:Pet } WHERE { ?x a ex:Animal }", probability=0.5)
LITTER = Rule(
    "CONSTRUCT { ex:Cat ex:count ?n } { { SELECT (COUNT(?x) AS ?n) { ?x a ex:Cat } } FILTER(?n) }"
)
FRENCH = [
    Correspondence(EX.Cat, EX.Chat, "=", 0.5),
    Correspondence(EX.Pet, EX.Familier, "<"),
    Correspondence(EX.Etre, EX.Animal, ">", 0.25),
    Correspondence(EX.Cat, EX.Chien, "=", 0.0),
]
FIRST_SECOND = 1_800_000_000


def make(path):
    dataset = opened_dataset(path, **OPTIONS)
    kb, pets, numbers = KnowledgeBase(dataset), dataset.graph(EX.pets), dataset.graph(EX.numbers)
    dataset.bind("ex", EX)

    dataset.add((EX.wife, OWL.inverseOf, EX.husband)).add((EX.eve, EX.wife, EX.fay))
    dataset.graph(EX.law).add((EX.husband, OWL.inverseOf, EX.wed))
    kb.retire((EX.eve, None, None))
    dataset.addN((EX.terms, RDF.value, term, BNode("terms")) for term in TERMS)
    dataset.graph(EX.empty)
    dataset.graph(EX.gone).add((EX.a, EX.b, EX.c))
    dataset.graph(EX.n3).parse(data=PREFIXES + ":ann :says { ?x a :Dog } .", format="n3")
    KnowledgeBase(numbers).add_many((EX.n, RDF.value, Literal(n), n / 300) for n in range(3, 301))
    numbers += [(EX[f"n{n}"], EX.next, EX[f"n{n + 1}"]) for n in range(20)]
    for number, user in enumerate(USERS):
        KnowledgeBase(dataset.graph(EX.users)).add((EX.user, EX.said, Literal(number)), user=user)
    kb.user_trust.update({"ann": 0.5, 7: 0.25, EX.bob: 0.75, "forgotten": 0.1})
    kb.alignments["french"] = Alignment([*FRENCH, Correspondence(EX.Cat, EX.Faux)])
    dataset.commit()

    dataset.remove_graph(EX.gone)
    del kb.user_trust["forgotten"]
    for n in range(100, 200):
        numbers.remove((None, None, Literal(n)))
    numbers.remove((EX.n0, None, None))
    KnowledgeBase(pets.add(AXIOM)).add(FACT, 0.8)
    kb.graph_trust[EX.pets] = 0.5
    kb.rules.update(pet=PET, litter=LITTER, purring=Purring(0.5))
    kb.alignments.update(french=Alignment(FRENCH), none=Alignment([]))
    dataset.close()


if __name__ == "__main__":
    seconds = itertools.count(FIRST_SECOND)
    with patch("rdflib_rdfkb.state.knowledge.now", lambda: next(seconds) * 10**6):
        make(sys.argv[1])
