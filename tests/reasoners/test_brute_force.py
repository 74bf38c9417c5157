"""Both reasoners against the definitions, applied to every world of small random models."""

import random

import numpy as np
import pytest
from rdflib import OWL, RDF, RDFS

from rdflib_rdfkb.reasoners import BayesOWL, Conditional, InconsistentModelError, Pronto
from tests.reasoners.worlds import RandomOntology
from tests.support import EX


def random_constraint(rng, classes, individual=None):
    cls, *others = rng.sample(classes, 3)
    lower = rng.choice([0, 0.1, 0.3, 0.6, 0.8, 0.9, 1])
    bounds = lower, min(1, lower + rng.choice([0, 0.05, 0.2]))
    given = others[: (individual is None) * rng.choice([0, 1, 1, 1, 1, 1, 1, 2])]
    given_not = others[1:] if len(given) < 2 and rng.random() < 0.1 else []
    return Conditional(cls, bounds, given, given_not, individual=individual)


def distinct(statements):
    return list({(s.cls, s.p, frozenset(s.given), s.given_not): s for s in statements}.values())


@pytest.mark.parametrize("seed", range(50))
def test_pronto_is_lexicographic_entailment(seed):
    rng = random.Random(seed)
    ontology = RandomOntology(rng, size=6, axioms=rng.randint(0, 4))
    classes, anywhere = ontology.classes, ontology.where([])
    generic = distinct(random_constraint(rng, classes) for _ in range(rng.randint(2, 6)))
    own = [random_constraint(rng, classes, EX.x) for _ in range(rng.randint(0, 2))]
    model = Pronto(ontology.graph, generic + own)
    assert model.satisfiable() == all(ontology.satisfiable(c, anywhere) for c in (generic, own))

    levels = ontology.z_partition(generic)
    if levels is None:
        with pytest.raises(InconsistentModelError) as raised:
            model.interval(classes[0])
        clash = raised.value.clash
        assert ontology.z_partition(clash) is None
        assert all(ontology.z_partition(set(clash) - {one}) is not None for one in clash)
        return

    for _ in range(3):
        given, given_not = (
            rng.sample(classes, rng.randint(0, 3)),
            rng.sample(classes, rng.randint(0, 1)),
        )
        expected = ontology.lexicographic(levels, [], ontology.where(given, given_not), classes)
        if expected is None:
            with pytest.raises(ValueError, match="nothing is"):
                model.interval(classes[0], given, given_not)
        else:
            found = [model.interval(cls, given, given_not) for cls in classes]
            assert np.allclose(found, expected, atol=1e-6)

    known = rng.choice(classes)
    ontology.graph.add((EX.x, RDF.type, known))
    expected = ontology.lexicographic(levels, own, ontology.where([known]), classes)
    if expected is None:
        with pytest.raises(InconsistentModelError):
            model.membership(EX.x, classes[0])
    else:
        assert np.allclose([model.membership(EX.x, c) for c in classes], expected, atol=1e-6)
        inferred = {i.triple[2]: i.probability for i in model.infer(ontology.graph)} | {known: 1}
        assert np.allclose(
            [inferred.get(c, 0) for c in classes], np.array(expected)[:, 0], atol=1e-6
        )


def true_statements(rng, ontology, joint, count):
    statements = []
    for _ in range(count):
        cls, *others = rng.sample(ontology.classes, 4)
        given, given_not = others[: rng.choice([0, 1, 1, 2])], others[2 : 2 + (rng.random() < 0.2)]
        where = ontology.where(given, given_not)
        if joint[where].sum():
            p = joint[where & ontology.truth[cls]].sum() / joint[where].sum()
            statements.append(Conditional(cls, min(p, 1), given, given_not))
    return statements


@pytest.mark.parametrize("seed", range(60))
def test_bayesowl_is_one_distribution_that_meets_the_axioms_and_statements(seed):
    rng = random.Random(seed)
    ontology = RandomOntology(rng, size=6, axioms=rng.randint(2, 7))
    # Every other joint is mostly zeros, so that the statements leave no room for some worlds.
    joint = np.array(
        [rng.random() * (seed % 2 or rng.random() < 0.3) for _ in range(ontology.size)]
    )
    statements = true_statements(rng, ontology, joint, rng.randint(1, 14))
    model = BayesOWL(ontology.graph, statements)
    for s in statements:
        assert model.probability(s.cls, s.given, s.given_not) == pytest.approx(s.p, abs=1e-7)

    def chance(world):
        """By the chain rule."""
        total, given, given_not = 1.0, [], []
        for cls in ontology.classes:
            p, holds = model.probability(cls, given, given_not), ontology.truth[cls][world]
            if not (total := total * (p if holds else 1 - p)):
                break
            (given if holds else given_not).append(cls)
        return total

    if ontology.size <= 24:
        fitted = np.array([chance(world) for world in range(ontology.size)])
        assert fitted.sum() == pytest.approx(1)
        for s in true_statements(rng, ontology, fitted, 5):
            assert model.probability(s.cls, s.given, s.given_not) == pytest.approx(s.p, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_bayesowl_equals_proportional_fitting_of_the_whole_joint_table(seed):
    rng = random.Random(seed)
    ontology = RandomOntology(rng, size=7, axioms=0)
    classes, truth, graph = ontology.classes, ontology.truth, ontology.graph
    parents = {
        cls: rng.sample(classes[:i], min(i, rng.choice([0, 1, 1, 2])))
        for i, cls in enumerate(classes)
    }
    joint = np.ones(ontology.size)
    for cls, above in parents.items():
        for parent in above:
            graph.add((cls, RDFS.subClassOf, parent))
        joint *= np.where(ontology.where(above), 0.5, ~truth[cls])
    for a, b in (rng.sample(classes, 2) for _ in range(2)):
        left = joint * ~(truth[a] & truth[b])
        if all(left[truth[cls]].any() for cls in classes):
            graph.add((a, OWL.disjointWith, b))
            joint = left
    hidden = joint * np.array([0.2 + rng.random() for _ in joint])
    statements = true_statements(rng, ontology, hidden, 6)
    # A class starts at the probability stated given just its superclasses.
    local = {
        s.cls: s.p
        for s in statements
        if (ontology.where(parents[s.cls]) == ontology.where(s.given, s.given_not))[joint > 0].all()
    }
    for cls, p in local.items():
        joint *= np.where(ontology.where(parents[cls]), 2 * np.where(truth[cls], p, 1 - p), 1)

    for _ in range(300):
        for s in statements:
            if 1e-9 < s.p < 1 - 1e-9:
                where = ontology.where(s.given, s.given_not)
                yes, no = where & truth[s.cls], where & ~truth[s.cls]
                odds = s.p / (1 - s.p) * joint[no].sum() / joint[yes].sum()
                joint *= odds ** (yes * (1 - s.p) - no * s.p)
    model = BayesOWL(graph, statements)
    for s in true_statements(rng, ontology, joint, 15):
        assert model.probability(s.cls, s.given, s.given_not) == pytest.approx(s.p, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_bayesowl_refuses_just_the_statements_that_cannot_hold(seed):
    rng = random.Random(seed)
    ontology = RandomOntology(rng, size=5, axioms=3)
    pairs = [rng.sample(ontology.classes, 2) for _ in range(rng.randint(2, 5))]
    statements = [
        Conditional(a, rng.randint(1, 9) / 10, [b][: rng.random() < 0.7]) for a, b in pairs
    ]

    def can_hold(chosen):
        least = [
            ontology.least(~ontology.where(s.given), chosen, ontology.where([])) for s in chosen
        ]
        return all(value is not None and value < 1 - 1e-7 for value in least)

    if can_hold(statements):
        model = BayesOWL(ontology.graph, statements)
        assert all(model.probability(s.cls, s.given) == pytest.approx(s.p) for s in statements)
    else:
        with pytest.raises(InconsistentModelError) as raised:
            BayesOWL(ontology.graph, statements)
        clash = raised.value.clash
        assert not can_hold(clash)
        assert all(can_hold(set(clash) - {one}) for one in clash)
