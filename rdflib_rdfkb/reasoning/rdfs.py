"""The RDFS entailment rules and axiomatic triples, under the ids of RDF 1.1 Semantics."""

import re

from rdflib_rdfkb.index.patterns import Filter
from rdflib_rdfkb.index.vocabulary import rdf, rdfs, xsd
from rdflib_rdfkb.reasoning.clause import Pattern, guard, link, rule
from rdflib_rdfkb.reasoning.spaces import WANTED, note

A, SCO, SPO = rdf.type, rdfs.subClassOf, rdfs.subPropertyOf

_DOMAINS_AND_RANGES = {
    A: (rdfs.Resource, rdfs.Class),
    rdfs.domain: (rdf.Property, rdfs.Class),
    rdfs.range: (rdf.Property, rdfs.Class),
    SPO: (rdf.Property, rdf.Property),
    SCO: (rdfs.Class, rdfs.Class),
    rdf.subject: (rdf.Statement, rdfs.Resource),
    rdf.predicate: (rdf.Statement, rdfs.Resource),
    rdf.object: (rdf.Statement, rdfs.Resource),
    rdfs.member: (rdfs.Resource, rdfs.Resource),
    rdf.first: (rdf.List, rdfs.Resource),
    rdf.rest: (rdf.List, rdf.List),
    rdfs.seeAlso: (rdfs.Resource, rdfs.Resource),
    rdfs.isDefinedBy: (rdfs.Resource, rdfs.Resource),
    rdfs.comment: (rdfs.Resource, rdfs.Literal),
    rdfs.label: (rdfs.Resource, rdfs.Literal),
    rdf.value: (rdfs.Resource, rdfs.Resource),
}
_AXIOMS: list[Pattern] = [
    *((p, rdfs.domain, domain) for p, (domain, _) in _DOMAINS_AND_RANGES.items()),
    *((p, rdfs.range, range_) for p, (_, range_) in _DOMAINS_AND_RANGES.items()),
    *((container, SCO, rdfs.Container) for container in (rdf.Alt, rdf.Bag, rdf.Seq)),
    (rdf.nil, A, rdf.List),
    (rdfs.ContainerMembershipProperty, SCO, rdf.Property),
    (rdfs.isDefinedBy, SPO, rdfs.seeAlso),
    (rdfs.Datatype, SCO, rdfs.Class),
]

_MEMBERSHIP = re.compile(r"<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#_[1-9][0-9]*>")
_IS_MEMBERSHIP = Filter(("p",), lambda terms, p: bool(_MEMBERSHIP.fullmatch(terms.tokens[p])))

# Membership in rdfs:Resource is hidden, so it is derived only once an axiom can read it.
_READS_RESOURCE: list[Pattern] = [link(rdfs.Resource, SCO, "x"), link(A, SPO, "x")]

# fmt: off
RULES = [
    rule("rdfs-axiom", [], _AXIOMS),
    rule("rdfs1", [], [(xsd.string, A, rdfs.Datatype), (rdf.langString, A, rdfs.Datatype)]),
    rule("rdfs-axiom", [guard(("p", A, rdf.Property)), _IS_MEMBERSHIP],
         [("p", A, rdfs.ContainerMembershipProperty), ("p", rdfs.domain, rdfs.Resource),
          ("p", rdfs.range, rdfs.Resource)]),
    rule("rdfD2", [("x", "p", "y")], [("p", A, rdf.Property)]),
    rule("rdfs2", [link("p", rdfs.domain, "c"), ("x", "p", "y")], [("x", A, "c")]),
    rule("rdfs3", [link("p", rdfs.range, "c"), ("x", "p", "y")], [("y", A, "c")]),
    *(rule("rdfs4a", [guard(reader)], [note(rdfs.Resource, WANTED)]) for reader in _READS_RESOURCE),
    rule("rdfs4a", [note(rdfs.Resource, WANTED), ("x", "p", "y")], [("x", A, rdfs.Resource)]),
    rule("rdfs4b", [note(rdfs.Resource, WANTED), ("x", "p", "y")], [("y", A, rdfs.Resource)]),
    rule("rdfs5", [link("p1", SPO, "p2"), ("p2", SPO, "p3")], [("p1", SPO, "p3")], composes=True),
    rule("rdfs6", [("p", A, rdf.Property)], [("p", SPO, "p")]),
    rule("rdfs7", [link("p1", SPO, "p2"), ("x", "p1", "y")], [("x", "p2", "y")]),
    rule("rdfs8", [("c", A, rdfs.Class)], [("c", SCO, rdfs.Resource)]),
    rule("rdfs9", [link("c1", SCO, "c2"), ("x", A, "c1")], [("x", A, "c2")]),
    rule("rdfs10", [("c", A, rdfs.Class)], [("c", SCO, "c")]),
    rule("rdfs11", [link("c1", SCO, "c2"), ("c2", SCO, "c3")], [("c1", SCO, "c3")], composes=True),
    rule("rdfs12", [("p", A, rdfs.ContainerMembershipProperty)], [("p", SPO, rdfs.member)]),
    rule("rdfs13", [("c", A, rdfs.Datatype)], [("c", SCO, rdfs.Literal)]),
]
# fmt: on
