"""A plain, slow evaluator of the W3C rule tables with best-proof probabilities, as an oracle."""

import math
from collections import defaultdict

from rdflib import OWL, RDF, RDFS, XSD, Literal, URIRef

NAMES = {
    "a": RDF.type, "sco": RDFS.subClassOf, "spo": RDFS.subPropertyOf, "dom": RDFS.domain,
    "rng": RDFS.range, "same": OWL.sameAs, "eqc": OWL.equivalentClass,
    "eqp": OWL.equivalentProperty, "on": OWL.onProperty, "svf": OWL.someValuesFrom,
    "avf": OWL.allValuesFrom, "hv": OWL.hasValue, "first": RDF.first, "rest": RDF.rest,
    "nil": RDF.nil, "1": Literal(1),
}  # fmt: skip

TABLE = """
eq-sym: ?x same ?y => ?y same ?x
eq-trans: ?x same ?y, ?y same ?z => ?x same ?z
eq-ref: ?s ?p ?o => ?s same ?s, ?p same ?p, ?o same ?o
eq-rep-s: ?s same ?t, ?s ?p ?o => ?t ?p ?o
eq-rep-p: ?p same ?q, ?s ?p ?o => ?s ?q ?o
eq-rep-o: ?o same ?t, ?s ?p ?o => ?s ?p ?t
prp-dom: ?p dom ?c, ?x ?p ?y => ?x a ?c
prp-rng: ?p rng ?c, ?x ?p ?y => ?y a ?c
prp-fp: ?p a FunctionalProperty, ?x ?p ?y, ?x ?p ?z => ?y same ?z
prp-ifp: ?p a InverseFunctionalProperty, ?x ?p ?y, ?z ?p ?y => ?x same ?z
prp-symp: ?p a SymmetricProperty, ?x ?p ?y => ?y ?p ?x
prp-trp: ?p a TransitiveProperty, ?x ?p ?y, ?y ?p ?z => ?x ?p ?z
prp-spo1: ?p spo ?q, ?x ?p ?y => ?x ?q ?y
prp-eqp1: ?p eqp ?q, ?x ?p ?y => ?x ?q ?y
prp-eqp2: ?p eqp ?q, ?x ?q ?y => ?x ?p ?y
prp-inv1: ?p inverseOf ?q, ?x ?p ?y => ?y ?q ?x
prp-inv2: ?p inverseOf ?q, ?x ?q ?y => ?y ?p ?x
cls-svf1: ?x svf ?y, ?x on ?p, ?u ?p ?v, ?v a ?y => ?u a ?x
cls-svf2: ?x svf Thing, ?x on ?p, ?u ?p ?v => ?u a ?x
cls-avf: ?x avf ?y, ?x on ?p, ?u a ?x, ?u ?p ?v => ?v a ?y
cls-hv1: ?x hv ?y, ?x on ?p, ?u a ?x => ?u ?p ?y
cls-hv2: ?x hv ?y, ?x on ?p, ?u ?p ?y => ?u a ?x
cls-maxc2: ?x maxCardinality 1, ?x on ?p, ?u a ?x, ?u ?p ?y, ?u ?p ?z => ?y same ?z
cls-maxqc3: ?x maxQualifiedCardinality 1, ?x on ?p, ?x onClass ?c, ?u a ?x, ?u ?p ?y, ?y a ?c, \
?u ?p ?z, ?z a ?c => ?y same ?z
cls-maxqc4: ?x maxQualifiedCardinality 1, ?x on ?p, ?x onClass Thing, ?u a ?x, ?u ?p ?y, \
?u ?p ?z => ?y same ?z
cax-sco: ?c sco ?d, ?x a ?c => ?x a ?d
cax-eqc1: ?c eqc ?d, ?x a ?c => ?x a ?d
cax-eqc2: ?c eqc ?d, ?x a ?d => ?x a ?c
scm-cls: ?c a Class => ?c sco ?c, ?c eqc ?c, ?c sco Thing, Nothing sco ?c
scm-sco: ?c sco ?d, ?d sco ?e => ?c sco ?e
scm-eqc1: ?c eqc ?d => ?c sco ?d, ?d sco ?c
scm-eqc2: ?c sco ?d, ?d sco ?c => ?c eqc ?d
scm-op: ?p a ObjectProperty => ?p spo ?p, ?p eqp ?p
scm-dp: ?p a DatatypeProperty => ?p spo ?p, ?p eqp ?p
scm-spo: ?p spo ?q, ?q spo ?r => ?p spo ?r
scm-eqp1: ?p eqp ?q => ?p spo ?q, ?q spo ?p
scm-eqp2: ?p spo ?q, ?q spo ?p => ?p eqp ?q
scm-dom1: ?p dom ?c, ?c sco ?d => ?p dom ?d
scm-dom2: ?q dom ?c, ?p spo ?q => ?p dom ?c
scm-rng1: ?p rng ?c, ?c sco ?d => ?p rng ?d
scm-rng2: ?q rng ?c, ?p spo ?q => ?p rng ?c
scm-hv: ?c hv ?i, ?c on ?p, ?d hv ?i, ?d on ?q, ?p spo ?q => ?c sco ?d
scm-svf1: ?c svf ?y, ?c on ?p, ?d svf ?z, ?d on ?p, ?y sco ?z => ?c sco ?d
scm-svf2: ?c svf ?y, ?c on ?p, ?d svf ?y, ?d on ?q, ?p spo ?q => ?c sco ?d
scm-avf1: ?c avf ?y, ?c on ?p, ?d avf ?z, ?d on ?p, ?y sco ?z => ?c sco ?d
scm-avf2: ?c avf ?y, ?c on ?p, ?d avf ?y, ?d on ?q, ?p spo ?q => ?d sco ?c
cls-thing: => Thing a Class
cls-nothing1: => Nothing a Class
"""


def list_rules(n):
    """The rules over lists of length `n`."""
    each = range(n)
    cells = [f"?z{i}" for i in each] + ["nil"]
    items = ", ".join(f"?z{i} first ?e{i}, ?z{i} rest {cells[i + 1]}" for i in each)

    def joined(template):
        return ", ".join(template.format(i=i, j=i + 1) for i in each)

    yield f"cls-int1: ?c intersectionOf ?z0, {items}, {joined('?y a ?e{i}')} => ?y a ?c"
    yield f"cls-int2: ?c intersectionOf ?z0, {items}, ?y a ?c => {joined('?y a ?e{i}')}"
    yield f"scm-int: ?c intersectionOf ?z0, {items} => {joined('?c sco ?e{i}')}"
    yield f"scm-uni: ?c unionOf ?z0, {items} => {joined('?e{i} sco ?c')}"
    yield f"cls-oo: ?c oneOf ?z0, {items} => {joined('?e{i} a ?c')}"
    yield from (f"cls-uni: ?c unionOf ?z0, {items}, ?y a ?e{i} => ?y a ?c" for i in each)
    steps = joined("?u{i} ?e{i} ?u{j}")
    yield f"prp-spo2: ?p propertyChainAxiom ?z0, {items}, {steps} => ?u0 ?p ?u{n}"
    values = joined("?x ?e{i} ?v{i}, ?y ?e{i} ?v{i}")
    yield f"prp-key: ?c hasKey ?z0, {items}, ?x a ?c, {values}, ?y a ?c => ?x same ?y"


def parse(line):
    def atoms(text):
        return [
            tuple(w if w[0] == "?" else NAMES[w] if w in NAMES else OWL[w] for w in atom.split())
            for atom in text.split(",")
            if atom.strip()
        ]

    name, _, rest = line.partition(":")
    body, _, head = rest.partition("=>")
    return name, atoms(body), atoms(head)


ANNOTATIONS = [RDFS[name] for name in ("label", "comment", "seeAlso", "isDefinedBy")]
ANNOTATIONS += [OWL.deprecated, OWL.versionInfo, OWL.priorVersion]
ANNOTATIONS += [OWL.backwardCompatibleWith, OWL.incompatibleWith]
DATATYPES = [RDF.PlainLiteral, RDF.XMLLiteral, RDFS.Literal] + [
    XSD[name]
    for name in """decimal integer nonNegativeInteger nonPositiveInteger positiveInteger
    negativeInteger long int short byte unsignedLong unsignedInt unsignedShort unsignedByte float
    double string normalizedString token language Name NCName NMTOKEN boolean hexBinary
    base64Binary anyURI dateTime dateTimeStamp""".split()
]
RULES = [
    *map(parse, [*TABLE.strip().splitlines(), *(r for n in (1, 2, 3) for r in list_rules(n))]),
    ("prp-ap", [], [(each, RDF.type, OWL.AnnotationProperty) for each in ANNOTATIONS]),
    ("dt-type1", [], [(each, RDF.type, RDFS.Datatype) for each in DATATYPES]),
]


class Facts(dict):
    """Weights by triple, with a lookup by whichever places are known."""

    def __init__(self, weights):
        super().__init__(weights)
        self.by_shape = defaultdict(list)
        for s, p, o in self:
            for shape in {(a, b, c) for a in (s, None) for b in (p, None) for c in (o, None)}:
                self.by_shape[shape].append((s, p, o))

    def solve(self, body, bound=None, used=()):
        bound = bound or {}
        if not body:
            yield bound, used
            return
        shape = tuple(bound.get(t) if type(t) is str else t for t in body[0])
        for triple in self.by_shape.get(shape, ()):
            more = dict(bound)
            pairs = zip(body[0], triple, strict=True)
            if all(type(t) is not str or more.setdefault(t, v) == v for t, v in pairs):
                yield from self.solve(body[1:], more, (*used, triple))

    def conclusions(self, rules):
        """Each rule's name, a conclusion, and the premises."""
        for name, body, head in rules:
            for bound, used in self.solve(body):
                if name == "eq-rep-o" and all(isinstance(bound[v], Literal) for v in ("?o", "?t")):
                    continue
                for atom in head:
                    yield name, tuple(bound.get(t, t) for t in atom), used


def closure(asserted):
    """The weight of every triple that follows from `asserted`, a dict of weights by triple."""
    weights = {triple: weight for triple, weight in asserted.items() if weight}
    while True:
        facts = Facts(weights)
        for _, triple, used in facts.conclusions(RULES):
            weight = math.prod(facts[premise] for premise in used)
            if weight > weights.get(triple, 0) * (1 + 1e-12):
                weights[triple] = weight
        if weights == facts:
            return weights


def is_hidden(triple):
    s, p, o = triple
    vocabulary = (str(OWL), str(RDF), str(RDFS), "http://www.w3.org/2001/XMLSchema#")
    declared = (OWL.Class, OWL.AnnotationProperty, RDFS.Datatype)
    return (
        isinstance(s, Literal)
        or not isinstance(p, URIRef)
        or (s == o and p in (OWL.sameAs, OWL.equivalentClass, OWL.equivalentProperty))
        or (p in (RDF.type, RDFS.subClassOf) and o in (OWL.Thing, RDFS.Resource))
        or (p == RDF.type and o == RDF.List)
        or (p == RDFS.subClassOf and s == OWL.Nothing)
        or (p == RDF.type and o in declared and str(s).startswith(vocabulary))
    )


def shown(asserted):
    """What a graph with these assertions should show."""
    return {t: w for t, w in closure(asserted).items() if asserted.get(t) or not is_hidden(t)}


def check_proof(proof, asserted):
    """Each step is an instance of its rule, and each leaf an assertion, at the stated weight."""
    if proof.rule is None:
        assert not proof.premises
        assert math.isclose(proof.probability, asserted[proof.triple])
        return
    premises = {premise.triple: premise.probability for premise in proof.premises}
    rules = [rule for rule in RULES if rule[0] == proof.rule]
    assert any(
        triple == proof.triple
        and set(used) == set(premises)
        and math.isclose(math.prod(premises[each] for each in used), proof.probability)
        for _, triple, used in Facts(premises).conclusions(rules)
    ), str(proof)
    for premise in proof.premises:
        check_proof(premise, asserted)
