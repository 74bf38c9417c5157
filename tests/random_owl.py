"""Small random ontologies that use every kind of axiom."""

from rdflib import OWL, RDF, RDFS, Literal

from tests.support import EX

CLASSES = [EX[f"C{i}"] for i in range(5)]
PROPERTIES = [EX[f"p{i}"] for i in range(3)]
INDIVIDUALS = [EX[f"i{i}"] for i in range(5)]
_TRAITS = [OWL.TransitiveProperty] * 3 + [OWL.SymmetricProperty] * 2 + [OWL.ObjectProperty]


def statement(random, keys=True):
    """The triples of one fact or axiom."""
    c, d = random.choices(CLASSES, k=2)
    p, q = random.choices(PROPERTIES, k=2)
    x, y = random.choices(INDIVIDUALS, k=2)
    node = EX[f"n{random.randrange(10**6)}"]

    def listed(subject, predicate, members):
        members = random.choices(members, k=random.randint(1, 3))
        cells = [EX[f"{node[len(EX) :]}-{i}"] for i in range(len(members))] + [RDF.nil]
        triples = [(subject, predicate, cells[0])]
        for i, member in enumerate(members):
            triples += [(cells[i], RDF.first, member), (cells[i], RDF.rest, cells[i + 1])]
        return triples

    def same(terms):
        one, other = random.sample(terms, 2)
        return [(one, OWL.sameAs, other)]

    def restriction(*pairs):
        relation = random.choice([RDFS.subClassOf, OWL.equivalentClass])
        tie = random.choice([(c, relation, node), (node, relation, c)])
        return [tie, (node, OWL.onProperty, p), *((node, *pair) for pair in pairs)]

    filler = random.choice([d, d, d, OWL.Thing])
    equality = random.choice([OWL.FunctionalProperty, OWL.InverseFunctionalProperty])
    choices = [
        (14, [(x, p, y)]),
        (8, [(x, RDF.type, c)]),
        (1, [(x, EX.size, Literal(random.randrange(3)))]),
        (5, [(c, RDFS.subClassOf, d)]),
        (1, [(c, OWL.equivalentClass, d)]),
        (1, [(c, RDF.type, OWL.Class)]),
        (2, [(p, RDFS.subPropertyOf, q)]),
        (0.5, [(p, OWL.equivalentProperty, q)]),
        (1, [(p, OWL.inverseOf, q)]),
        (3, [(p, random.choice([RDFS.domain, RDFS.range]), c)]),
        (0.5, [(EX.size, RDFS.range, c)]),
        (3, [(p, RDF.type, random.choice(_TRAITS))]),
        (0.5, [(p, RDF.type, equality)]),
        (1.5, same(INDIVIDUALS)),
        (0.3, same(random.choice([CLASSES, PROPERTIES]))),
        (0.2, [(p, RDFS.subPropertyOf, OWL.sameAs)]),
        (0.1, [(OWL.sameAs, RDFS.subPropertyOf, EX.alike)]),
        (2, restriction((OWL.someValuesFrom, filler))),
        (1, restriction((OWL.allValuesFrom, d))),
        (1, restriction((OWL.hasValue, y))),
        (0.3, restriction((OWL.maxCardinality, Literal(1)))),
        (0.5, restriction((OWL.maxQualifiedCardinality, Literal(1)), (OWL.onClass, filler))),
        (1.5, listed(c, OWL.intersectionOf, CLASSES)),
        (1, listed(c, OWL.unionOf, CLASSES)),
        (0.5, listed(c, OWL.oneOf, INDIVIDUALS)),
        (1.5, listed(p, OWL.propertyChainAxiom, PROPERTIES)),
        (0.7 * keys, listed(c, OWL.hasKey, [*PROPERTIES, EX.size])),
    ]
    weights, options = zip(*choices, strict=True)
    return random.choices(options, weights)[0]


def ontology(random, statements, **options):
    return [triple for _ in range(statements) for triple in statement(random, **options)]
