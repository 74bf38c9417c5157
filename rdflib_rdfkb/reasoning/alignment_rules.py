"""The clauses that read correspondences, which are facts in the `ALIGNED` space.

Nothing says whether a term is a class, a property or an individual, so each clause goes by the
place that the term has in a triple. One step uses one correspondence, and so its confidence
counts once. An equivalence is a single fact that is read in both directions.
"""

import numpy as np

from rdflib_rdfkb.index.patterns import Atom, Filter
from rdflib_rdfkb.index.vocabulary import RESERVED, owl, rdf, rdfs
from rdflib_rdfkb.reasoning.clause import Clause, differ, rule
from rdflib_rdfkb.reasoning.owl2rl import SAME, SCO, SPO, A
from rdflib_rdfkb.reasoning.spaces import ALIGNED

# Predicates in ALIGNED
EQUIVALENT = 0
NARROWER = 1

NAME = "alignment"

# The predicates along which "narrower" passes on: to a narrower subject, to a broader object.
INHERITED = (SCO, SPO, rdfs.domain, rdfs.range)

# Class expressions and lists stay as written, since the members of their parts are shared anyway.
_CONSTRUCTORS = (
    *(rdf.first, rdf.rest, owl.intersectionOf, owl.unionOf, owl.oneOf, owl.propertyChainAxiom),
    *(owl.hasKey, owl.onProperty, owl.onClass, owl.someValuesFrom, owl.allValuesFrom, owl.hasValue),
)
_PLAIN = np.ones(RESERVED + 1, np.bool_)
_PLAIN[[*INHERITED, *_CONSTRUCTORS, SAME]] = False
_IS_PLAIN = Filter(
    ("p",),
    lambda _, p: p >= RESERVED or _PLAIN.item(p),
    lambda _, p: _PLAIN[np.minimum(p, RESERVED)],
)

_EQUAL = (Atom("a", EQUIVALENT, "b", ALIGNED), Atom("b", EQUIVALENT, "a", ALIGNED))
_BELOW = Atom("a", NARROWER, "b", ALIGNED)


def _subsumption(below: Atom) -> list[Clause]:
    clauses = [rule(NAME, [below, ("s", "a", "o")], [("s", "b", "o")])]
    # A correspondence is itself a link of the hierarchy, so these conclusions need not be.
    for p in INHERITED:
        clauses.append(rule(NAME, [below, ("s", p, "a")], [("s", p, "b")], composes=True))
        clauses.append(rule(NAME, [below, ("b", p, "o")], [("a", p, "o")], composes=True))
    return clauses


def _replacement(equal: Atom) -> list[Clause]:
    return [
        rule(NAME, [equal, ("a", "p", "o"), _IS_PLAIN], [("b", "p", "o")]),
        rule(NAME, [equal, ("s", "p", "a"), _IS_PLAIN], [("s", "p", "b")]),
        # Not from `a owl:sameAs a`, which is derived only when some rule reads it.
        rule(NAME, [equal, ("a", SAME, "o"), differ("a", "o")], [("b", SAME, "o")]),
        rule(NAME, [equal, ("s", SAME, "a"), differ("a", "s")], [("s", SAME, "b")]),
    ]


RULES = [
    rule(NAME, [_BELOW, ("s", A, "a")], [("s", A, "b")]),
    *(clause for below in (_BELOW, *_EQUAL) for clause in _subsumption(below)),
    *(clause for equal in _EQUAL for clause in _replacement(equal)),
]
