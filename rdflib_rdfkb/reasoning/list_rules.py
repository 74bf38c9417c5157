"""The OWL 2 RL rules that read an `rdf:List`.

The tables give each as a family, one rule for each length. Here each walks its list a cell at
a time through notes, so a list of any length is ordinary data: it can be edited, uncertain,
cyclic or broken. Every triple of the list counts once in the weight of a conclusion.
"""

from rdflib_rdfkb.index.patterns import Atom
from rdflib_rdfkb.index.vocabulary import owl, rdf
from rdflib_rdfkb.reasoning.clause import Pattern, differ, guard, rule
from rdflib_rdfkb.reasoning.literals import signature
from rdflib_rdfkb.reasoning.owl2rl import SAME, SCO, A
from rdflib_rdfkb.reasoning.spaces import ENDS, FOLLOWS, IN_ALL, KEYS, MEMBER, PATHS, REACHES, note

AND, CHAIN, NIL = owl.intersectionOf, owl.propertyChainAxiom, rdf.nil


def _cell(cell: str, first: str, rest: str | int) -> list[Pattern]:
    return [(cell, rdf.first, first), (cell, rdf.rest, rest)]


def _key_cell(rest: str | int) -> list[Atom]:
    parts = [("c", owl.hasKey, "l"), note("l", REACHES, "z"), *_cell("z", "p", rest)]
    return [guard(part) for part in [*parts, ("x", A, "c")]]


# fmt: off
_WALK = [
    rule("list", [], [note(NIL, ENDS)]),
    *(rule("list", [guard(("c", axiom, "l"))], [note("l", REACHES, "l")])
      for axiom in (AND, owl.unionOf, owl.oneOf, owl.hasKey)),
    rule("list", [note("l", REACHES, "z"), *_cell("z", "e", "z2"), differ("z2", NIL)],
         [note("l", REACHES, "z2")]),
    rule("list", [guard(note("l", REACHES, "z")), *_cell("z", "e", "z2"), note("z2", ENDS)],
         [note("z", ENDS)]),
    rule("list", [note("l", REACHES, "z"), *_cell("z", "e", "z2"), note("z2", ENDS)],
         [note("l", MEMBER, "e")]),
    *(rule("list", [guard(("c", axiom, "l")), guard(("l", rdf.rest, "z")), differ("z", NIL)],
           [note("z", FOLLOWS, axiom)])
      for axiom in (AND, CHAIN)),
    rule("list", [note("z", FOLLOWS, "axiom"), guard(("z", rdf.rest, "z2")), differ("z2", NIL)],
         [note("z2", FOLLOWS, "axiom")]),
]

_MEMBERS = [
    rule("cls-int2", [("c", AND, "l"), note("l", MEMBER, "e"), ("y", A, "c")], [("y", A, "e")],
         redundant=True),
    rule("cls-uni", [("c", owl.unionOf, "l"), note("l", MEMBER, "e"), ("y", A, "e")],
         [("y", A, "c")], redundant=True),
    rule("cls-oo", [("c", owl.oneOf, "l"), note("l", MEMBER, "e")], [("e", A, "c")]),
    rule("scm-int", [("c", AND, "l"), note("l", MEMBER, "e")], [("c", SCO, "e")]),
    rule("scm-uni", [("c", owl.unionOf, "l"), note("l", MEMBER, "e")], [("e", SCO, "c")]),
]

_INTERSECTION = [
    rule("cls-int1", [("c", AND, "l"), *_cell("l", "e", NIL), ("y", A, "e")], [("y", A, "c")]),
    rule("cls-int1", [("c", AND, "l"), *_cell("l", "e", "z"), ("y", A, "e"),
                      note("y", IN_ALL, "z")],
         [("y", A, "c")]),
    rule("cls-int1", [note("z", FOLLOWS, AND), *_cell("z", "e", NIL), ("y", A, "e")],
         [note("y", IN_ALL, "z")]),
    rule("cls-int1", [note("z", FOLLOWS, AND), *_cell("z", "e", "z2"), ("y", A, "e"),
                      note("y", IN_ALL, "z2")],
         [note("y", IN_ALL, "z")]),
]

_LAST_TWO = [*_cell("z", "p1", "z2"), *_cell("z2", "p2", NIL), ("u", "p1", "v"), ("v", "p2", "w")]
_ONE_MORE = [*_cell("z", "p1", "z2"), ("u", "p1", "v"), Atom("v", "z2", "w", PATHS)]

_CHAIN = [
    rule("prp-spo2", [("p", CHAIN, "z"), *_cell("z", "p1", NIL), ("u", "p1", "w")],
         [("u", "p", "w")]),
    *(rule("prp-spo2", [("p", CHAIN, "z"), *steps], [("u", "p", "w")])
      for steps in (_LAST_TWO, _ONE_MORE)),
    *(rule("prp-spo2", [note("z", FOLLOWS, CHAIN), *steps], [Atom("u", "z", "w", PATHS)])
      for steps in (_LAST_TWO, _ONE_MORE)),
]

# Individuals meet on all their key values at once: one common value alone may pair millions.
_KEY = [
    rule("prp-key", [*_key_cell(NIL), ("x", "p", "v"), signature("p", "v", None, "k")],
         [Atom("x", "z", "k", KEYS)]),
    rule("prp-key", [*_key_cell("z2"), ("x", "p", "v"), Atom("x", "z2", "k2", KEYS),
                     signature("p", "v", "k2", "k")],
         [Atom("x", "z", "k", KEYS)]),
    rule("prp-key", [("c", owl.hasKey, "l"), note("l", ENDS), ("x", A, "c"),
                     Atom("x", "l", "k", KEYS), ("y", A, "c"), Atom("y", "l", "k", KEYS),
                     differ("x", "y")],
         [("x", SAME, "y")]),
]
# fmt: on

RULES = [*_WALK, *_MEMBERS, *_INTERSECTION, *_CHAIN, *_KEY]
