"""Any history of edits, rules and alignments gives what a fresh store and a plain evaluator do."""

import random
from itertools import product

import pytest
from rdflib import OWL, RDF, RDFS, Dataset, Graph

from rdflib_rdfkb import RDFKB, Alignment, Correspondence, Inference, KnowledgeBase, Rule
from tests.rules.helpers import knowledge_base, probabilities
from tests.support import EX

THINGS = [EX[name] for name in "abcde"]
CLASSES = [EX[name] for name in "ABCD"]
PROPERTIES = [EX[name] for name in "pqr"]
WEIGHTS = [1.0, 1.0, 0.9, 0.5]


class Symmetric:
    def infer(self, graph):
        for triple in graph.triples((None, EX.q, None)):
            yield from self.infer_from(graph, triple)

    def infer_from(self, graph, triple):
        s, p, o = triple
        if p == EX.q:
            yield Inference((o, p, s), 0.8, [triple])


class Inherits:
    def infer(self, graph):
        for s, o in graph.subject_objects(EX.r):
            if (s, RDF.type, EX.C) in graph:
                yield Inference((o, RDF.type, EX.C), 1.0, [(s, EX.r, o), (s, RDF.type, EX.C)])


RULES = {
    "chain": "{?x :p ?z} WHERE {?x :p ?y . ?y :q ?z FILTER(?x != ?z)}",
    "either": "{?x a :B} WHERE {{?x a :A} UNION {?x :r []}}",
    "path": "{?x :r ?y} WHERE {?x a :D ; :p* ?y}",
    "bind": "{?x :name ?n ; a :A} WHERE {?x :q ?y BIND(STR(?y) AS ?n)}",
    "values": "{?x :q ?y} WHERE {VALUES (?x ?y) {(:a :b) (:b :c)}}",
    "fact": "{:A rdfs:subClassOf :D} WHERE {}",
    "blank": "{?x :has [:of ?y]} WHERE {?x :r ?y}",
    "lonely": "{?x a :Lonely} WHERE {?x a :A FILTER NOT EXISTS {?x :p ?y}}",
    "reach": "{?y a :Free} WHERE {{?y a :B} UNION {?x a :Free ; :p ?y} MINUS {?y a :C}}",
    "top": "{?x a :Social} WHERE {?x a :Free OPTIONAL {?x a :Lonely; :q ?c} FILTER(!BOUND(?c))}",
    "share": """{?x a :Busy} WHERE {
        {SELECT ?x (COUNT(?y) / 20 AS ?probability) {?x :q ?y} GROUP BY ?x} ?x a :B}""",
}


def random_triple(rng):
    thing, cls, p = (
        lambda among=among: rng.choice(among) for among in (THINGS, CLASSES, PROPERTIES)
    )
    if rng.random() < 0.7:
        return rng.choice([(thing(), RDF.type, cls()), (thing(), p(), thing())])
    return rng.choice(
        [
            (cls(), rng.choice([RDFS.subClassOf, OWL.equivalentClass]), cls()),
            (p(), rng.choice([RDFS.subPropertyOf, OWL.inverseOf]), p()),
            (p(), rng.choice([RDFS.domain, RDFS.range]), cls()),
            (p(), RDF.type, rng.choice([OWL.TransitiveProperty, OWL.ObjectProperty])),
            (cls(), RDF.type, OWL.Class),
            (thing(), OWL.sameAs, thing()),
        ]
    )


def random_alignment(rng):
    pairs = [rng.sample(rng.choice([THINGS, CLASSES, PROPERTIES]), 2) for _ in range(3)]
    return Alignment(
        Correspondence(*pair, rng.choice("==<>"), rng.choice([*WEIGHTS, 0.0]))
        for pair in pairs[: rng.randint(0, 3)]
    )


def random_rule(rng):
    name = rng.choice([*RULES, "symmetric", "inherits", "symmetric"])
    if name in RULES:
        return name, Rule("CONSTRUCT " + RULES[name], rng.choice(WEIGHTS))
    return name, Symmetric() if name == "symmetric" else Inherits()


def edit(rng, kb, assertions):
    kind = rng.random()
    if kind < 0.45:
        triple = random_triple(rng)
        assertions[triple] = rng.choice(WEIGHTS)
        kb.add(triple, assertions[triple])
    elif kind < 0.6 and assertions:
        triple = rng.choice(list(assertions))
        del assertions[triple]
        kb.graph.remove(triple)
    elif kind < 0.75:
        name, rule = random_rule(rng)
        kb.rules[name] = rule
    elif kind < 0.9:
        kb.alignments[rng.choice(["one", "two"])] = random_alignment(rng)
    elif registry := rng.choice([kb.rules, kb.alignments]):
        del registry[rng.choice(list(registry))]


def fresh(kb, assertions, profile):
    twin = knowledge_base(profile=profile)
    twin.alignments.update(kb.alignments)
    twin.rules.update(reversed(list(kb.rules.items())))
    twin.add_many((*triple, weight) for triple, weight in assertions.items())
    return twin


@pytest.mark.parametrize("seed", range(16))
def test_any_history_equals_a_fresh_closure(seed):
    rng = random.Random(seed)
    profile = ["owl2-rl", "owl2-rl", "rdfs", "none"][seed % 4]
    kb, assertions, committed = knowledge_base(profile=profile), {}, None
    for step in range(1, 49):
        edit(rng, kb, assertions)
        if rng.random() < 0.08:
            kb.graph.commit()
            committed = dict(assertions), dict(kb.rules), dict(kb.alignments)
        elif committed and rng.random() < 0.04:
            kb.graph.rollback()
            assertions = dict(committed[0])
            assert (dict(kb.rules), dict(kb.alignments)) == committed[1:]
        if rng.random() < 0.7:
            len(kb.graph)
        if step % 16 == 0:
            assert probabilities(kb) == probabilities(fresh(kb, assertions, profile))
    for triple in kb.graph:
        assert kb.explain(triple).probability == kb.probability(triple)


@pytest.mark.parametrize("seed", range(4))
def test_each_graph_and_the_union_follow_the_rules(seed):
    rng = random.Random(seed)
    dataset = Dataset(store="RDFKB", default_union=True)
    dataset.bind("", EX)
    parts = [(KnowledgeBase(dataset.graph(EX[f"g{n}"])), {}) for n in range(2)]
    for _ in range(40):
        edit(rng, *rng.choice(parts))
        len(rng.choice([dataset, *(kb.graph for kb, _ in parts)]))
    (_, one), (_, two) = parts
    union = {triple: max(one.get(triple, 0), two.get(triple, 0)) for triple in {**one, **two}}
    for kb, assertions in [*parts, (KnowledgeBase(dataset), union)]:
        assert probabilities(kb) == probabilities(fresh(kb, assertions, "owl2-rl"))


@pytest.mark.parametrize("seed", range(4))
def test_a_history_survives_reopening(seed, tmp_path):
    rng, assertions = random.Random(seed), {}
    rules, alignments = {}, {}
    for _ in range(4):
        kb = KnowledgeBase(Graph(store=RDFKB()))
        kb.rules.update({name: rule for name, rule in rules.items() if not isinstance(rule, Rule)})
        kb.graph.open(tmp_path / "kb.rdfkb", create=True)
        kb.graph.bind("", EX)
        assert (dict(kb.rules), dict(kb.alignments)) == (rules, alignments)
        for _ in range(12):
            edit(rng, kb, assertions)
            if rng.random() < 0.3:
                kb.graph.commit()
        assert probabilities(kb) == probabilities(fresh(kb, assertions, "owl2-rl"))
        rules, alignments = dict(kb.rules), dict(kb.alignments)
        kb.graph.close()


def plain_closure(facts, correspondences, chain):
    """Alignments over instance data, and one rule: every step, until nothing changes."""
    below = [(c.source, c.target, c.confidence) for c in correspondences if c.relation != ">"]
    below += [(c.target, c.source, c.confidence) for c in correspondences if c.relation != "<"]
    equal = [(c.source, c.target, c.confidence) for c in correspondences if c.relation == "="]
    equal += [(b, a, weight) for a, b, weight in equal]
    facts, before = dict(facts), None
    while facts != before:
        before, found = dict(facts), []
        for (s, p, o), w in before.items():
            found += [((s, b, o), w * c) for a, b, c in below if p == a]
            found += [((s, p, b), w * c) for a, b, c in below if (p, o) == (RDF.type, a)]
            found += [((b, p, o), w * c) for a, b, c in equal if s == a]
            found += [((s, p, b), w * c) for a, b, c in equal if o == a]
        for ((x, p, y), v), ((y2, q, z), w) in product(before.items(), repeat=2):
            if (p, q, y) == (EX.p, EX.q, y2) and x != z:
                found.append(((x, p, z), chain * v * w))
        for triple, weight in found:
            if weight > facts.get(triple, 0) + 1e-12:
                facts[triple] = weight
    return {triple: round(weight, 9) for triple, weight in facts.items()}


@pytest.mark.parametrize("seed", range(20))
def test_probabilities_are_those_of_a_plain_evaluator(seed):
    rng = random.Random(seed)
    facts = {t: rng.choice(WEIGHTS) for _ in range(14) if (t := random_triple(rng))[0] in THINGS}
    facts = {triple: weight for triple, weight in facts.items() if triple[1] != OWL.sameAs}
    correspondences = [*random_alignment(rng), *random_alignment(rng)]
    kb = knowledge_base()
    kb.add_many((*triple, weight) for triple, weight in facts.items())
    kb.rules["chain"] = Rule("CONSTRUCT " + RULES["chain"], 0.7)
    kb.alignments["all"] = Alignment(correspondences)
    assert probabilities(kb) == plain_closure(facts, correspondences, 0.7)


@pytest.mark.parametrize("seed", range(20))
def test_a_certain_alignment_gives_the_instance_data_that_owl_axioms_give(seed):
    rng = random.Random(seed)
    aligned, axiomatic = knowledge_base(), knowledge_base()
    for triple in [random_triple(rng) for _ in range(16)]:
        aligned.add(triple)
        axiomatic.add(triple)
    pairs = [c for c in random_alignment(rng) if c.source not in THINGS or c.relation == "="]
    aligned.alignments["a"] = Alignment(
        Correspondence(c.source, c.target, c.relation) for c in pairs
    )
    for c in pairs:
        below = RDFS.subClassOf if c.source in CLASSES else RDFS.subPropertyOf
        below = OWL.sameAs if c.source in THINGS else below
        if c.relation != ">":
            axiomatic.add((c.source, below, c.target))
        if c.relation != "<":
            axiomatic.add((c.target, below, c.source))
    one, other = (
        {t for t in kb.graph if t[0] in THINGS and t[1] != OWL.sameAs}
        for kb in (aligned, axiomatic)
    )
    assert one == other


@pytest.mark.parametrize("seed", range(12))
def test_retiring_changes_nothing_but_the_assertions(seed):
    rng, kb, assertions = random.Random(seed), knowledge_base(), {}
    for _ in range(30):
        edit(rng, kb, assertions)
    for name in {"lonely", "reach", "top", "share"} & set(kb.rules):
        del kb.rules[name]
    before = probabilities(kb)
    s, p, _ = rng.choice(list(assertions))
    pattern = rng.choice([(s, None, None), (None, p, None)])
    going = set(kb.view("asserted").triples(pattern))
    kb.retire(pattern)
    assert set(kb.view("asserted")) == set(assertions) - going
    after = probabilities(kb)
    assert all(weight <= before[triple] for triple, weight in after.items() if triple in going)
    assert {t: w for t, w in after.items() if t not in going} == {
        t: w for t, w in before.items() if t not in going
    }
