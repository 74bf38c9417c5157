"""The terms that every dictionary starts with, so that rules can name them by constant ids.

Stored files hold these ids: append to the list, and never reorder it.
"""

from rdflib.namespace import Namespace

KB = Namespace("urn:rdfkb:")

_NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "kb": str(KB),
}

_NAMES = """
    rdf:type rdf:first rdf:rest rdf:nil rdf:Property rdf:List rdf:Statement rdf:subject
    rdf:predicate rdf:object rdf:value rdf:Alt rdf:Bag rdf:Seq rdf:XMLLiteral rdf:PlainLiteral
    rdf:langString
    rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range rdfs:Resource rdfs:Class
    rdfs:Literal rdfs:Datatype rdfs:Container rdfs:ContainerMembershipProperty rdfs:member
    rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy
    owl:sameAs owl:differentFrom owl:AllDifferent owl:members owl:distinctMembers owl:Thing
    owl:Nothing owl:Class owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty
    owl:FunctionalProperty owl:InverseFunctionalProperty owl:IrreflexiveProperty
    owl:SymmetricProperty owl:AsymmetricProperty owl:TransitiveProperty owl:propertyChainAxiom
    owl:equivalentProperty owl:propertyDisjointWith owl:AllDisjointProperties owl:inverseOf
    owl:hasKey owl:sourceIndividual owl:assertionProperty owl:targetIndividual owl:targetValue
    owl:intersectionOf owl:unionOf owl:complementOf owl:someValuesFrom owl:allValuesFrom
    owl:onProperty owl:hasValue owl:maxCardinality owl:maxQualifiedCardinality owl:onClass
    owl:oneOf owl:equivalentClass owl:disjointWith owl:AllDisjointClasses owl:deprecated
    owl:versionInfo owl:priorVersion owl:backwardCompatibleWith owl:incompatibleWith
    xsd:decimal xsd:integer xsd:nonNegativeInteger xsd:nonPositiveInteger xsd:positiveInteger
    xsd:negativeInteger xsd:long xsd:int xsd:short xsd:byte xsd:unsignedLong xsd:unsignedInt
    xsd:unsignedShort xsd:unsignedByte xsd:float xsd:double xsd:string xsd:normalizedString
    xsd:token xsd:language xsd:Name xsd:NCName xsd:NMTOKEN xsd:boolean xsd:hexBinary
    xsd:base64Binary xsd:anyURI xsd:dateTime xsd:dateTimeStamp
    kb:probability
""".split()

# Ids below this are set aside for the vocabulary, with room for it to grow.
RESERVED = 192

IRIS = [_NAMESPACES[name.partition(":")[0]] + name.partition(":")[2] for name in _NAMES]


class _Prefix:
    """The ids of one namespace's terms, as attributes."""

    def __init__(self, prefix: str) -> None:
        for number, name in enumerate(_NAMES):
            if name.startswith(prefix + ":"):
                setattr(self, name[len(prefix) + 1 :], number)

    def __getattr__(self, name: str) -> int:
        raise AttributeError(name)


rdf, rdfs, owl, xsd, kb = map(_Prefix, _NAMESPACES)
