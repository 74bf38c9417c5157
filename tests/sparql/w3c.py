"""Runs the evaluation tests of the W3C SPARQL 1.1 suite on any store.

`python -m tests.sparql.w3c` prints the counts that docs/sparql.md states.
"""

import tarfile
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch
from urllib.parse import urlparse
from urllib.request import url2pathname

from rdflib import RDF, RDFS, XSD, BNode, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.collection import Collection
from rdflib.compare import isomorphic
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.query import Result

from rdflib_rdfkb import RDFKB
from tests.support import public_data

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")

_PROFILES = {
    "rdfs": URIRef("http://www.w3.org/ns/entailment/RDFS"),
    "owl2-rl": URIRef("http://www.w3.org/ns/owl-profile/RL"),
}
_KINDS = {
    MF.QueryEvaluationTest: "query",
    MF.CSVResultFormatTest: "query",
    MF.UpdateEvaluationTest: "update",
}


class Case(NamedTuple):
    name: str
    kind: str
    manifest: Graph
    entry: URIRef


def cases(folder):
    """All evaluation tests but those of SERVICE, which need endpoints on the web."""
    with tarfile.open(public_data("w3c-sparql11.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    for path in sorted(Path(folder).glob("sparql11/*/manifest.ttl")):
        if path.parent.name.startswith(("service", "syntax", "http", "graph-store", "protocol")):
            continue
        manifest = Graph().parse(path)
        for entries in manifest.objects(None, MF.entries):
            for entry in Collection(manifest, entries):
                kind = _KINDS.get(manifest.value(entry, RDF.type))
                if kind is not None:
                    kind = "entailment" if path.parent.name == "entailment" else kind
                    yield Case(f"{path.parent.name}/{entry.split('#')[-1]}", kind, manifest, entry)


def profiles_for(case):
    """The profiles that an entailment test claims to hold under."""
    action = case.manifest.value(case.entry, MF.action)

    def listed(predicate):
        value = case.manifest.value(action, predicate)
        return set(Collection(case.manifest, value)) if isinstance(value, BNode) else {value}

    claims = listed(SD.entailmentRegime) | listed(SD.EntailmentProfile)
    return [profile for profile, claim in _PROFILES.items() if claim in claims]


def passes(case, store):
    try:
        return check(case, store)
    except Exception:
        return False


# Otherwise rdflib's engine would fetch the graphs that USING names.
@patch("rdflib.plugins.sparql.SPARQL_LOAD_GRAPHS", False)
def check(case, store):
    manifest = case.manifest
    action, result = manifest.value(case.entry, MF.action), manifest.value(case.entry, MF.result)
    dataset = Dataset(store)
    if case.kind == "update":
        _load(dataset, manifest, action, UT)
        dataset.update(_text(manifest.value(action, UT.request)))
        expected = _load(Dataset(), manifest, result, UT)
        names = {g.identifier for each in (dataset, expected) for g in each.graphs()}
        return all(isomorphic(_copy(dataset.graph(n)), expected.graph(n)) for n in names)
    _load(dataset, manifest, action, QT)
    query = manifest.value(action, QT.query)
    return _agrees(dataset.query(_text(query), base=str(query)), result, "ORDER BY" in _text(query))


def _path(iri):
    return Path(url2pathname(urlparse(iri).path))


def _text(iri):
    return _path(iri).read_text("utf-8")


def _copy(triples):
    graph = Graph()
    graph += triples
    return graph


@cache
def _triples(iri):
    return list(Graph().parse(_path(iri), publicID=iri))


def _load(dataset, manifest, node, vocabulary):
    sources = [(DATASET_DEFAULT_GRAPH_ID, data) for data in manifest.objects(node, vocabulary.data)]
    for data in manifest.objects(node, vocabulary.graphData):
        label = manifest.value(data, RDFS.label)
        sources.append((URIRef(label), manifest.value(data, UT.graph)) if label else (data, data))
    for name, source in sources:
        graph = dataset.graph(name)
        graph += _triples(source)
    return dataset


def _agrees(result, iri, ordered):
    path = _path(iri)
    if result.type in ("CONSTRUCT", "DESCRIBE"):
        return isomorphic(result.graph, _copy(_triples(iri)))
    if path.suffix == ".ttl":
        graph = _copy(_triples(iri))
        rows = [
            {
                str(graph.value(binding, RS.variable)): graph.value(binding, RS.value)
                for binding in graph.objects(solution, RS.binding)
            }
            for solution in graph.objects(None, RS.solution)
        ]
        return _same_rows(result.bindings, rows, ordered=False)
    form = {".srx": "xml", ".srj": "json"}.get(path.suffix, path.suffix[1:])
    with path.open("rb") as source:
        expected = Result.parse(source, format=form)
    if form == "csv":
        with tempfile.TemporaryFile() as written:
            result.serialize(written, format="csv")
            written.seek(0)
            result = Result.parse(written, format="csv")
    if result.type == "ASK":
        return result.askAnswer == expected.askAnswer
    return _same_rows(result.bindings, expected.bindings, ordered)


def _same_rows(found, expected, ordered):
    """Equal up to the names of blank nodes, the spelling of numbers, and xsd:string."""

    def value(node):
        is_number = isinstance(node, Literal) and str(node.datatype).endswith(("decimal", "double"))
        if is_number and node.value is not None:
            return Literal(f"{float(node.value):.12g} {node.datatype}")
        return Literal(str(node)) if getattr(node, "datatype", None) == XSD.string else node

    def as_graph(rows):
        graph = Graph()
        for number, row in enumerate(rows):
            solution = BNode()
            graph.add((solution, RS["index"], Literal(number if ordered else 0)))
            for name, node in row.items():
                if node is not None:
                    graph.add((solution, RS[str(name)], value(node)))
        return graph

    def as_tuples(rows):
        return [
            frozenset((str(name), value(node)) for name, node in row.items() if node is not None)
            for row in rows
        ]

    if any(isinstance(node, BNode) for row in expected for node in row.values()):
        return isomorphic(as_graph(found), as_graph(expected))
    found, expected = as_tuples(found), as_tuples(expected)
    return found == expected if ordered else Counter(found) == Counter(expected)


def main():
    with tempfile.TemporaryDirectory() as folder:
        outcomes = {}
        for case in cases(folder):
            if case.kind != "entailment":
                stores = {"Memory": "Memory", "RDFKB": RDFKB(profile="none")}
            else:
                stores = {p: RDFKB(profile=p, tautologies=True) for p in profiles_for(case)}
            for label, store in stores.items():
                outcomes.setdefault((case.kind, label), {})[case.name] = passes(case, store)
    for (kind, label), results in outcomes.items():
        failed = [name for name, passed in results.items() if not passed]
        print(f"{kind}, {label}: {len(results) - len(failed)} of {len(results)}; failed:", *failed)


if __name__ == "__main__":
    main()
