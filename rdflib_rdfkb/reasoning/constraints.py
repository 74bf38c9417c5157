"""The OWL 2 RL rules whose conclusion is `false`. They run only when violations are asked for."""

from typing import NamedTuple

from rdflib.term import Literal

from rdflib_rdfkb.index.patterns import Atom, Condition, Filter
from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.index.vocabulary import IRIS, owl, rdf, xsd
from rdflib_rdfkb.reasoning.alignment_rules import EQUIVALENT
from rdflib_rdfkb.reasoning.clause import Clause, Pattern, differ, guard, literal, rule
from rdflib_rdfkb.reasoning.datatypes import DATATYPES, ILL_TYPED, contains, value_of
from rdflib_rdfkb.reasoning.literals import equals_number, is_datatype, known_value, values_differ
from rdflib_rdfkb.reasoning.owl2rl import ON, SAME, A
from rdflib_rdfkb.reasoning.spaces import ALIGNED, NOTES, REACHES

# Pairs of a list and its cells. The caller supplies them, for the lists that are whole.
CELLS = NOTES + REACHES
# Pairs of terms that a chain of correspondences makes equal, which the caller supplies too.
EQUATED = ALIGNED + EQUIVALENT


class Constraint(NamedTuple):
    """Solutions with the same set of values for the variables in `about` are one clash."""

    clause: Clause
    about: tuple[str, ...]


def _clash(name: str, about: str, when: list[Pattern | Condition]) -> Constraint:
    return Constraint(rule(name, when), tuple(about.split()))


def _two_members(kind: int, members: int, first: str, second: str) -> list[Pattern | Condition]:
    cells = [guard(Atom("l", REACHES, cell, NOTES)) for cell in ("z1", "z2")]
    axiom: list[Pattern] = [("x", A, kind), ("x", members, "l")]
    return [*axiom, *cells, ("z1", rdf.first, first), ("z2", rdf.first, second), differ("z1", "z2")]


def _equated(left: str, right: str) -> Atom:
    return guard(Atom(left, EQUIVALENT, right, ALIGNED))


def _equal_values(left: str, right: str) -> list[Condition]:
    def equal(terms: Terms, one: int, other: int) -> bool:
        value = known_value(terms, one)
        return value is not None and value == known_value(terms, other)

    return [literal(left), literal(right), differ(left, right), Filter((left, right), equal)]


def _outside(terms: Terms, node: int, datatype: int) -> bool:
    value = value_of(terms.tokens[node])
    if value is None or datatype not in DATATYPES:
        return False
    # rdflib repairs some ill-typed forms as it builds a literal, but keeps a trace of them.
    built = terms.nodes.get(node)
    if isinstance(built, Literal) and built.datatype is not None:
        if built.ill_typed and str(built.datatype) == IRIS[xsd.boolean]:
            value = ILL_TYPED
        elif isinstance(built.value, str) and str(built.datatype) == IRIS[xsd.token]:
            value = value_of(f'"{built.value}"^^<{built.datatype}>') or value
    return not contains(datatype, value)


def _none_allowed(cardinality: int) -> list[Pattern | Condition]:
    restriction = [("x", cardinality, "n"), ("x", ON, "p")]
    return [*restriction, equals_number("n", 0), ("u", A, "x"), ("u", "p", "y")]


def _negated(target: int) -> list[Pattern]:
    return [("x", owl.sourceIndividual, "i"), ("x", owl.assertionProperty, "p"), ("x", target, "y")]


_DISJOINT: list[tuple[str, list[Pattern | Condition]]] = [
    ("prp-pdw", [("p1", owl.propertyDisjointWith, "p2")]),
    ("prp-adp", _two_members(owl.AllDisjointProperties, owl.members, "p1", "p2")),
]
_DIFFERENT = [("eq-diff2", owl.members), ("eq-diff3", owl.distinctMembers)]

# fmt: off
DATATYPE_CONSTRAINTS = [
    _clash("dt-not-type", "lt dt",
           [("lt", A, "dt"), is_datatype("dt"), literal("lt"), Filter(("lt", "dt"), _outside)]),
]

OWL_CONSTRAINTS = [
    _clash("eq-diff1", "x y", [("x", SAME, "y"), ("x", owl.differentFrom, "y"), differ("x", "y")]),
    _clash("eq-diff1", "x y", [("x", SAME, "y"), literal("x"), literal("y"),
                               Filter(("x", "y"), values_differ)]),
    _clash("eq-diff1", "x y", [("x", owl.differentFrom, "y"), _equated("x", "y")]),
    *(_clash(name, "x z1 z2", [*_two_members(owl.AllDifferent, members, "y1", "y2"),
                               _equated("y1", "y2")])
      for name, members in _DIFFERENT),
    _clash("eq-diff1", "x", [("x", owl.differentFrom, "x")]),
    *(_clash(name, "x z1 z2", [*_two_members(owl.AllDifferent, members, "y1", "y2"),
                               ("y1", SAME, "y2"), differ("y1", "y2")])
      for name, members in _DIFFERENT),
    *(_clash(name, "x z1 z2", _two_members(owl.AllDifferent, members, "y", "y"))
      for name, members in _DIFFERENT),
    _clash("prp-irp", "p x", [("p", A, owl.IrreflexiveProperty), ("x", "p", "x")]),
    _clash("prp-asyp", "p x y",
           [("p", A, owl.AsymmetricProperty), ("x", "p", "y"), ("y", "p", "x")]),
    *(_clash(name, "p1 p2 u v", [*axiom, ("u", "p1", "v"), ("u", "p2", "v")])
      for name, axiom in _DISJOINT),
    *(_clash(name, "p1 p2 u v v2",
             [*axiom, ("u", "p1", "v"), ("u", "p2", "v2"), *_equal_values("v", "v2")])
      for name, axiom in _DISJOINT),
    _clash("prp-npa1", "x", [*_negated(owl.targetIndividual), ("i", "p", "y")]),
    _clash("prp-npa2", "x", [*_negated(owl.targetValue), ("i", "p", "y")]),
    _clash("prp-npa2", "x",
           [*_negated(owl.targetValue), ("i", "p", "y2"), *_equal_values("y", "y2")]),
    _clash("cls-nothing2", "x", [("x", A, owl.Nothing)]),
    _clash("cls-com", "c1 c2 x", [("c1", owl.complementOf, "c2"), ("x", A, "c1"), ("x", A, "c2")]),
    _clash("cls-maxc1", "x u y", _none_allowed(owl.maxCardinality)),
    _clash("cls-maxqc1", "x u y",
           [*_none_allowed(owl.maxQualifiedCardinality), ("x", owl.onClass, "c"), ("y", A, "c"),
            differ("c", owl.Thing)]),
    _clash("cls-maxqc2", "x u y",
           [*_none_allowed(owl.maxQualifiedCardinality), ("x", owl.onClass, owl.Thing)]),
    _clash("cax-dw", "c1 c2 x", [("c1", owl.disjointWith, "c2"), ("x", A, "c1"), ("x", A, "c2")]),
    _clash("cax-adc", "x z1 z2 i",
           [*_two_members(owl.AllDisjointClasses, owl.members, "c1", "c2"),
            ("i", A, "c1"), ("i", A, "c2")]),
    *DATATYPE_CONSTRAINTS,
]
# fmt: on

CONSTRAINTS = {"owl2-rl": OWL_CONSTRAINTS, "rdfs": DATATYPE_CONSTRAINTS, "none": []}
