"""Uncertain diagnoses, filtered at several thresholds, ranked and explained.

The case is that of "Materializing Inferred and Uncertain Knowledge in RDF Datasets" by
McGlothlin and Khan. The patients and all figures are made up.
"""

from rdflib import RDF, RDFS, Dataset, Namespace

from rdflib_rdfkb import KnowledgeBase

EX = Namespace("http://example.org/")
ONTOLOGY = """
@prefix ex: <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .

ex:LungCancerPatient owl:equivalentClass
    [ owl:onProperty ex:hasDisease ; owl:hasValue ex:LungCancer ] .
"""
QUERY = "SELECT ?patient { ?patient ex:hasDisease ex:LungCancer }"

records = Dataset(store="RDFKB", default_union=True)
records.parse(data=ONTOLOGY, format="turtle")
kb = KnowledgeBase(records)

# An uncertain axiom: it holds for a suspicious scan with probability 0.7.
kb.add((EX.SuspiciousScan, RDFS.subClassOf, EX.LungCancerPatient), 0.7, user="guideline")
KnowledgeBase(records.graph(EX.pathology)).add_many(
    [
        (EX.patient1, EX.hasDisease, EX.LungCancer, 1.0),
        (EX.patient2, EX.hasDisease, EX.LungCancer, 0.8),
    ]
)
KnowledgeBase(records.graph(EX.radiology)).add_many(
    [
        (EX.patient3, RDF.type, EX.SuspiciousScan, 0.9),
        (EX.patient4, RDF.type, EX.SuspiciousScan, 0.4),
    ],
    user="classifier",
)

for threshold in 1.0, 0.75, 0.5, 0.25:
    rows = records.query(QUERY, min_probability=threshold)
    print(f"At least {threshold:.2f}:", *sorted(records.qname(row.patient) for row in rows))


def ranked(title: str) -> None:
    print(f"\n{title}")
    for row in records.query(QUERY, rank="best"):
        print(f"  {records.qname(row.patient)}  {float(row.probability):.3f}")


ranked("Ranked:")
print("\nWhy patient3:")
print(kb.explain((EX.patient3, EX.hasDisease, EX.LungCancer)))

kb.user_trust["classifier"] = 0.5
ranked("With half the trust in the classifier:")
