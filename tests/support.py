"""Helpers that all tests share."""

import os
from pathlib import Path

import pytest
from rdflib import Graph, Namespace

from rdflib_rdfkb import RDFKB

ROOT = Path(__file__).resolve().parent.parent
EX = Namespace("http://example.org/")
PREFIXES = """
@prefix : <http://example.org/> .
@prefix ex: <http://example.org/> .
@prefix kb: <urn:rdfkb:> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""


def public_data(name):
    """A path in the public data. Where that is absent the test is skipped, but in CI it fails."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        reason = f"the public data ../shared/data/{name} is not beside the checkout"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason, allow_module_level=True)
    return path


def graph_of(turtle, **options):
    """A graph on our store, parsed from Turtle in which the usual prefixes are declared."""
    return Graph(store=RDFKB(**options)).parse(data=PREFIXES + turtle, format="turtle")


def triples_of(turtle):
    return set(Graph().parse(data=PREFIXES + turtle, format="turtle"))
