"""Reading an rdflib graph as a TBox, and naming what DL-Lite_R leaves out of it."""

from __future__ import annotations

from collections.abc import Iterator

from rdflib.graph import Graph
from rdflib.namespace import OWL, RDF, RDFS
from rdflib.term import BNode, Literal, Node, URIRef

from rdflib_rdfkb.knowledge_base import KnowledgeBase
from rdflib_rdfkb.store import RDFKB
from rdflib_rdfkb.uncertainty.tbox import ANYTHING, TBox

_CHARACTERISTICS = (
    OWL.TransitiveProperty,
    OWL.FunctionalProperty,
    OWL.InverseFunctionalProperty,
    OWL.ReflexiveProperty,
)
_NEVER = (
    *(OWL.propertyChainAxiom, OWL.hasKey, OWL.sameAs, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf),
    *(OWL.oneOf, OWL.maxCardinality, OWL.maxQualifiedCardinality, OWL.cardinality),
    *(OWL.qualifiedCardinality, OWL.disjointUnionOf),
)
_ONLY_AS_SUPERCLASS = (
    *(OWL.intersectionOf, OWL.someValuesFrom, OWL.complementOf),
    *(OWL.minCardinality, OWL.minQualifiedCardinality),
)
_BUILT_IN = (str(OWL), str(RDF), str(RDFS))


def read_ontology(ontology: Graph) -> tuple[TBox, list[str]]:
    """The TBox, and a line for each axiom that it does not wholly carry."""
    lines: list[str] = []
    if isinstance(ontology.store, RDFKB):
        kb = KnowledgeBase(ontology)
        namespaces, certain = ontology.namespace_manager, kb.view("asserted", min_probability=1.0)
        ontology = kb.view("asserted")
        for triple in ontology if len(certain) < len(ontology) else ():
            if triple not in certain:
                lines.append(
                    f"the probability of {' '.join(each.n3(namespaces) for each in triple)}"
                )
    tbox = TBox(lambda p: ((s, o, True) for s, o in ontology.subject_objects(p)))
    return tbox, sorted({*lines, *_left_out(ontology)})


def _left_out(graph: Graph) -> Iterator[str]:
    def name(node: Node) -> str:
        """An unnamed class goes by the named one that mentions it."""
        seen = set()
        while isinstance(node, BNode) and node not in seen:
            seen.add(node)
            around = [*graph.objects(node, RDFS.subClassOf), *graph.subjects(None, node)]
            around += graph.objects(node, OWL.equivalentClass)
            node = max(around, key=lambda each: isinstance(each, URIRef), default=node)
        return graph.namespace_manager.normalizeUri(node) if isinstance(node, URIRef) else "[]"

    def line(kind: Node, subject: Node) -> str:
        return f"owl:{str(kind).removeprefix(str(OWL))} of {name(subject)}"

    for kind in _CHARACTERISTICS:
        yield from (line(kind, subject) for subject in graph.subjects(RDF.type, kind))
    for kind in _NEVER:
        yield from (line(kind, subject) for subject in graph.subjects(kind))
    for kind in _ONLY_AS_SUPERCLASS:
        for subject, value in graph.subject_objects(kind):
            plain = value in ANYTHING or (kind == OWL.minCardinality and str(value) == "1")
            if not plain and _is_used(graph, subject, as_subclass=True):
                yield line(kind, subject)
    for subject in graph.subjects(OWL.unionOf):
        if _is_used(graph, subject, as_subclass=False):
            yield line(OWL.unionOf, subject)
    for axiom in graph.subjects(RDF.type, OWL.Axiom):
        if any(str(each).endswith("probability") for each in graph.predicates(axiom)):
            source = graph.value(axiom, OWL.annotatedSource) or axiom
            yield f"the probability of an axiom about {name(source)}"
    if any(_is_fact(graph, *triple) for triple in graph.triples((None, None, None))):
        yield "facts about individuals, which belong in the table"


def _is_used(graph: Graph, node: Node, as_subclass: bool) -> bool:
    """Whether a class expression stands on that side of an axiom. A definition is on both."""
    if not isinstance(node, BNode):
        return True
    if (node, OWL.equivalentClass, None) in graph or (None, OWL.equivalentClass, node) in graph:
        return True
    if as_subclass:
        return (node, RDFS.subClassOf, None) in graph
    return any((None, p, node) in graph for p in (RDFS.subClassOf, RDFS.domain, RDFS.range))


def _is_fact(graph: Graph, s: Node, p: Node, o: Node) -> bool:
    if p == RDF.type:
        return not str(o).startswith(_BUILT_IN)
    if isinstance(o, Literal):
        return (p, RDF.type, OWL.DatatypeProperty) in graph
    return not str(p).startswith(_BUILT_IN) and (p, RDF.type, OWL.ObjectProperty) in graph
