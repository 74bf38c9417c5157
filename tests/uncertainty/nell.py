"""NELL's queries and their expected answers."""

import csv

import pytest
from rdflib import URIRef

from tests.support import public_data
from tests.uncertainty.worlds import ranked

QUERIES = ["person", "person_born_somewhere", "works_in_city"]


def term(name):
    return URIRef(name.replace("concept:", "http://ste-lod-crew.fr/nell/ontology/", 1))


def check(ask, name):
    with public_data(f"nell/queries/{name}.tsv").open(encoding="utf-8") as table:
        rows = csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE)
        expected = {(term(row["answer"]),): float(row["exact"]) for row in rows}
    found = ranked(ask(public_data(f"nell/queries/{name}.rq").read_text()))
    assert found == pytest.approx(expected, abs=1e-9)
