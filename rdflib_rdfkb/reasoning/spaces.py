"""The relations that the reasoner keeps beside the triples. Stored files hold these numbers.

The links of a predicate are those of its triples that did not come from stringing others
together. Following links one at a time reaches all that the whole relation would, and turns
the cubic join of a transitive relation with itself into one that is linear in its output.
"""

from rdflib_rdfkb.index.patterns import Atom, Slot
from rdflib_rdfkb.index.triple_index import SPACE
from rdflib_rdfkb.index.vocabulary import owl, rdf, rdfs

LINKS = 1 * SPACE
NOTES = 2 * SPACE
PATHS = 3 * SPACE  # by list cell: the pairs joined by the rest of a property chain
KEYS = 4 * SPACE  # by list cell: an individual's values for the rest of a key
ALIGNED = 5 * SPACE  # correspondences

# Predicates in NOTES
REACHES = 0  # list, cell
ENDS = 1  # cell, rdf:nil: the list is whole from this cell on
MEMBER = 2  # list, member
FOLLOWS = 3  # cell, predicate: a cell after the first in a list that the predicate points to
IN_ALL = 4  # individual, cell: it has every class from this cell on
VALUE = 5  # literal, its value
NAMED = 6  # literal, rdf:nil: a resource is the same as the literal
WANTED = 7  # term, rdf:nil: some rule would read the tautologies or the literals of this term

# A reflexive triple of these predicates leads nowhere, so it is no link.
HIERARCHIES = frozenset({rdfs.subClassOf, rdfs.subPropertyOf, owl.sameAs})
ALWAYS_LINKED = HIERARCHIES | {rdfs.domain, rdfs.range}

# The tables and classes that decide which rules a predicate or a class can set off.
SCHEMA_TABLES = frozenset(
    {
        *(rdfs.subClassOf, rdfs.subPropertyOf, rdfs.domain, rdfs.range, rdf.first, rdf.rest),
        *(owl.inverseOf, owl.propertyChainAxiom, owl.hasKey, owl.intersectionOf, owl.unionOf),
        *(owl.oneOf, owl.onProperty, owl.onClass, owl.someValuesFrom, owl.allValuesFrom),
        *(owl.hasValue, owl.maxCardinality, owl.maxQualifiedCardinality),
        *(owl.equivalentClass, owl.equivalentProperty),
        *(LINKS + predicate for predicate in ALWAYS_LINKED - {owl.sameAs}),
        *(NOTES + predicate for predicate in (REACHES, ENDS, MEMBER, FOLLOWS, WANTED)),
    }
)
SCHEMA_CLASSES = frozenset(
    {
        owl.FunctionalProperty,
        owl.InverseFunctionalProperty,
        owl.SymmetricProperty,
        owl.TransitiveProperty,
    }
)


def note(s: Slot, predicate: int, o: Slot = rdf.nil) -> Atom:
    return Atom(s, predicate, o, NOTES)


def is_schema(atom: Atom) -> bool:
    if isinstance(atom.p, str):
        return False
    number = atom.p + atom.space
    return number in SCHEMA_TABLES or (number == rdf.type and atom.o in SCHEMA_CLASSES)
