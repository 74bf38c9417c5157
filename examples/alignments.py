"""Match a shop's vocabulary with a library's, query across both, reweigh a match, withdraw it.

Needs the `match` extra.
"""

from dataclasses import replace

from rdflib import Dataset, Namespace

from rdflib_rdfkb import Alignment, KnowledgeBase
from rdflib_rdfkb.alignment import match

SHOP = Namespace("http://example.org/shop/")
LIBRARY = Namespace("http://example.org/library/")

PREFIXES = """
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix shop: <http://example.org/shop/> .
@prefix library: <http://example.org/library/> .
"""
SHOP_DATA = """
shop:Books a owl:Class .
shop:Paperback a owl:Class ; rdfs:subClassOf shop:Books .
shop:Writer a owl:Class ; rdfs:label "author" .
shop:hasTitle a owl:DatatypeProperty ; rdfs:domain shop:Books .
shop:hasAuthor a owl:ObjectProperty ; rdfs:domain shop:Books ; rdfs:range shop:Writer .

shop:item1 a shop:Paperback ; shop:hasTitle "Frankenstein" ; shop:hasAuthor shop:shelley .
"""
LIBRARY_DATA = """
library:Holding a owl:Class .
library:Book a owl:Class ; rdfs:subClassOf library:Holding .
library:Author a owl:Class .
library:title a owl:DatatypeProperty .
library:author a owl:ObjectProperty ; rdfs:range library:Author .

library:work1 a library:Book ; library:title "Middlemarch" ; library:author library:eliot .
"""


def show_titles(dataset, heading):
    print(f"\n{heading}")
    query = "SELECT ?title { ?work a library:Holding ; library:title ?title }"
    for row in dataset.query(query, rank="best"):
        print(f"  {float(row.probability):.2f}  {row.title}")


def main():
    dataset = Dataset(store="RDFKB", default_union=True)
    shop = dataset.graph(SHOP.catalogue).parse(data=PREFIXES + SHOP_DATA, format="turtle")
    library = dataset.graph(LIBRARY.catalogue).parse(data=PREFIXES + LIBRARY_DATA, format="turtle")
    kb = KnowledgeBase(dataset)

    found = match(shop, library)
    print("Matches")
    for each in found:
        source, target = (term.n3(dataset.namespace_manager) for term in (each.source, each.target))
        print(f"  {each.confidence:.2f}  {source} {each.relation} {target}")

    kb.alignments["shop"] = found
    show_titles(dataset, "The holdings of both, in the library's words")

    kb.alignments["shop"] = Alignment(
        replace(each, confidence=0.5) if each.source == SHOP.Books else each for each in found
    )
    show_titles(dataset, "With doubt that the shop's books are books in the library's sense")

    kb.alignments["shop"] = Alignment(each for each in found if each.source != SHOP.Books)
    show_titles(dataset, "With that match withdrawn")


if __name__ == "__main__":
    main()
