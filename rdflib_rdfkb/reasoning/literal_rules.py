"""The OWL 2 RL rules on datatypes, and the rules that compare literals by value.

What the tables say of every literal is derived only for those that another rule can read.
One literal never replaces another as an object, so that a triple with `1` does not come back
with `1.0` too; the rules that match objects have a second form here that goes by value.
"""

from rdflib_rdfkb.index.patterns import Filter
from rdflib_rdfkb.index.vocabulary import owl, rdfs
from rdflib_rdfkb.reasoning.clause import Pattern, differ, guard, link, literal, rule
from rdflib_rdfkb.reasoning.datatypes import DATATYPES
from rdflib_rdfkb.reasoning.literals import (
    datatypes_of,
    in_datatype,
    is_datatype,
    value_node,
    values_differ,
)
from rdflib_rdfkb.reasoning.owl2rl import HAS, ON, SAME, SCO, SOME, SPO, A
from rdflib_rdfkb.reasoning.spaces import MEMBER, NAMED, VALUE, WANTED, note

_RESTRICTED: list[Pattern] = [("x", ON, "p"), ("u", "p", "lt")]
_COMPARED: list[list[Pattern]] = [
    [("x", SAME, "lt")],
    [("x", HAS, "lt")],
    [("x", HAS, "y"), note("y", VALUE, "w"), *_RESTRICTED],
    [("p", A, owl.InverseFunctionalProperty), ("u", "p", "lt")],
    [note("l", MEMBER, "lt")],
    [note(owl.oneOf, WANTED), ("x", SOME, "c"), *_RESTRICTED],
]
_READS_DATATYPE: list[Pattern] = [
    ("x", SOME, "dt"),
    ("x", owl.onClass, "dt"),
    link("dt", SCO, "x"),
    note("x", MEMBER, "dt"),
]

# fmt: off
RULES = [
    rule("dt-type1", [], [(datatype, A, rdfs.Datatype) for datatype in sorted(DATATYPES)]),
    rule("dt-type2", [guard(("x", SAME, "lt")), literal("lt"), literal("x", False)],
         [note("lt", NAMED)]),
    rule("dt-type2", [note("lt", NAMED), datatypes_of("lt", "dt")], [("lt", A, "dt")]),
    *(rule("dt-type2", [guard(reader), is_datatype("dt")], [note("dt", WANTED)])
      for reader in _READS_DATATYPE),
    rule("dt-type2", [note("dt", WANTED), *map(guard, _RESTRICTED), literal("lt"),
                      in_datatype("lt", "dt")],
         [("lt", A, "dt")]),
    rule("dt-eq", [guard(note("l", MEMBER, "lt")), literal("lt")], [note(owl.oneOf, WANTED)]),
    *(rule("dt-eq", [*map(guard, where), literal("lt"), value_node("lt", "v")],
           [note("lt", VALUE, "v")])
      for where in _COMPARED),
    rule("dt-eq", [note("lt1", VALUE, "v"), note("lt2", VALUE, "v"), differ("lt1", "lt2")],
         [("lt1", SAME, "lt2")]),
    rule("dt-diff", [note("lt1", NAMED), note("lt2", NAMED), Filter(("lt1", "lt2"), values_differ)],
         [("lt1", owl.differentFrom, "lt2")]),
    rule("eq-rep-o", [guard(note("o", NAMED)), ("o", SAME, "o2"), literal("o2", False),
                      ("s", "p", "o"), differ("p", SAME)],
         [("s", "p", "o2")]),
    rule("eq-rep-o", [guard(note("o2", NAMED)), ("o", SAME, "o2"), literal("o", False),
                      ("s", "p", "o"), differ("p", SAME)],
         [("s", "p", "o2")]),
    rule("cls-hv2", [("x", HAS, "y"), ("x", ON, "p"), ("u", "p", "y2"), ("y2", SAME, "y"),
                     literal("y"), differ("y", "y2")],
         [("u", A, "x")]),
    rule("prp-ifp", [("p", A, owl.InverseFunctionalProperty), ("x1", "p", "y"), ("x2", "p", "y2"),
                     guard(note("y", VALUE, "v")), ("y2", SAME, "y"), differ("y", "y2"),
                     differ("x1", "x2")],
         [("x1", SAME, "x2")]),
    rule("scm-hv", [("c1", HAS, "i"), ("c1", ON, "p1"), ("c2", HAS, "i2"), ("c2", ON, "p2"),
                    ("p1", SPO, "p2"), ("i2", SAME, "i"), literal("i"), differ("i", "i2")],
         [("c1", SCO, "c2")]),
]
# fmt: on
