"""Two generated ontologies of one made-up body, with the alignment that is right.

They are shaped like the OAEI's Anatomy pair: opaque ids, labels, OBO synonyms and part-of
restrictions, with about half of each side's classes missing from the other. All words are made up.
"""

import random
from dataclasses import dataclass

from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, Namespace, URIRef

SOURCE = Namespace("http://example.org/source#")
TARGET = Namespace("http://example.org/target#")
OBO = Namespace("http://www.geneontology.org/formats/oboInOwl#")


@dataclass(eq=False)
class _Concept:
    words: list[str]
    parent: "_Concept | None" = None
    whole: "_Concept | None" = None


def paired_ontologies(size: int, seed: int = 0) -> tuple[Graph, Graph, set[tuple[URIRef, URIRef]]]:
    """A source and a target of about `size` classes each, and their equivalent classes."""
    chance = random.Random(seed)
    concepts, adjectives = _body(size * 3 // 2, chance)
    ours, theirs = {}, {}
    for concept, number in zip(concepts, chance.sample(range(10**6), len(concepts)), strict=True):
        side = chance.randrange(3) if len(concept.words) > 1 else chance.choice((0, 1, 2, 2, 2, 2))
        if side != 0:
            ours[concept] = SOURCE[f"S_{len(ours):07}"]
        if side != 1:
            theirs[concept] = TARGET[f"T_C{number:06}"]
    source, target = _skeleton(ours, SOURCE.part_of), _skeleton(theirs, TARGET.part_of)
    for concept, iri in ours.items():
        source.add((iri, RDFS.label, Literal(" ".join(concept.words))))
        if chance.random() < 0.1:
            synonym = " ".join(_reworded(concept, adjectives, chance))
            source.add((iri, OBO.hasRelatedSynonym, Literal(synonym)))
    for concept, iri in theirs.items():
        words = concept.words if chance.random() < 0.6 else _reworded(concept, adjectives, chance)
        target.add((iri, RDFS.label, Literal("_".join(words).title())))
        for number in range(chance.randrange(3)):
            plain = chance.random() < 0.2
            words = concept.words if plain else _reworded(concept, adjectives, chance)
            node = URIRef(f"{iri}_synonym{number}")
            target.add((iri, OBO.hasRelatedSynonym, node))
            target.add((node, RDF.type, OBO.Synonym))
            target.add((node, RDFS.label, Literal(" ".join(words))))
    return source, target, {(ours[x], theirs[x]) for x in ours if x in theirs}


def _word(chance: random.Random) -> str:
    syllables = range(chance.choice((3, 3, 4)))
    return "".join(chance.choice("bcdfglmnprtv") + chance.choice("aeiou") for _ in syllables)


def _body(size: int, chance: random.Random) -> tuple[list[_Concept], dict[str, str]]:
    kinds = [_Concept([_word(chance)]) for _ in range(12)]
    parts = [_Concept([_word(chance)], chance.choice(kinds)) for _ in range(20 + size // 80)]
    opposites = [(_word(chance), _word(chance)) for _ in range(15)]
    concepts, adjectives = kinds + parts, {}
    while len(concepts) < size:
        noun = _word(chance)
        adjectives[noun] = noun[:-1] + "al" if chance.random() < 0.7 else _word(chance) + "l"
        organ = _Concept([noun], chance.choice(kinds))
        concepts.append(organ)
        for part in chance.sample(parts, chance.randrange(9)):
            piece = _Concept([noun, *part.words], part, organ)
            concepts.append(piece)
            if chance.random() < 0.2:
                concepts += [_Concept([x, *piece.words], piece) for x in chance.choice(opposites)]
            elif chance.random() < 0.05:
                concepts += [_Concept([*piece.words, str(n)], piece) for n in range(1, 8)]
    return concepts, adjectives


def _reworded(concept: _Concept, adjectives: dict[str, str], chance: random.Random) -> list[str]:
    words = list(concept.words)
    way = chance.choice(("turn", "adjective", "adjective", "plural", "typo", "kind", "other"))
    if way == "turn" and len(words) > 1:
        return [words[-1], "of", "the", *words[:-1]]
    if way == "adjective" and len(words) > 1:
        return [adjectives.get(word, word) for word in words]
    if way == "plural" and words[-1].isalpha():
        return [*words[:-1], words[-1] + "s"]
    if way == "typo":
        return [words[0][:3] + words[0][4:], *words[1:]]
    if way == "kind" and len(words) == 1 and concept.parent:
        return words + concept.parent.words
    return [_word(chance), *words[1:]]


def _skeleton(iris: dict[_Concept, URIRef], part_of: URIRef) -> Graph:
    graph = Graph()
    graph.add((part_of, RDF.type, OWL.TransitiveProperty))
    for concept, iri in iris.items():
        parent = concept.parent
        while parent and parent not in iris:
            parent = parent.parent
        graph.add((iri, RDF.type, OWL.Class))
        graph.add((iri, RDFS.subClassOf, iris[parent] if parent else OWL.Thing))
        if concept.whole in iris:
            restriction = BNode()
            graph.add((iri, RDFS.subClassOf, restriction))
            graph.add((restriction, RDF.type, OWL.Restriction))
            graph.add((restriction, OWL.onProperty, part_of))
            graph.add((restriction, OWL.someValuesFrom, iris[concept.whole]))
    return graph
