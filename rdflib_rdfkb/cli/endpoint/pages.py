"""What a visitor without a query gets: rdflib-endpoint's query page and service description."""

from __future__ import annotations

import base64
import hashlib
import re
from urllib.parse import quote

from rdflib import RDF, BNode, Dataset, Graph, URIRef
from rdflib_endpoint import SparqlRouter
from rdflib_endpoint.utils import FORMATS, SD, QueryExample
from starlette.responses import HTMLResponse, Response

from rdflib_rdfkb import KB
from rdflib_rdfkb.cli.endpoint.operations import GRAPH_TYPES, negotiate

_TRIPLES = "SELECT ?s ?p ?o WHERE {\n  ?s ?p ?o\n} LIMIT 25"
_MEMBERS = "SELECT ?thing ?class WHERE {\n  ?thing a ?class\n} LIMIT 25"
# The page splices these into a script unescaped, so nothing from the data may go here.
_TABS: dict[str, QueryExample] = {
    "Query": {"query": _TRIPLES},
    "Ranked": {"query": _MEMBERS, "endpoint": "/sparql?rank=best"},
    "Likely": {"query": _MEMBERS, "endpoint": "/sparql?min_probability=0.75"},
}


class Pages:
    def __init__(self, *, updates: bool) -> None:
        # Not the served dataset: the router would reason over each named graph, to count it.
        self._router = SparqlRouter(
            graph=Dataset(default_union=True),
            title="RDFKB",
            description="SPARQL with OWL 2 RL inference and probabilities",
            favicon="data:,",
            enable_update=updates,
            example_queries=_TABS,
        )

    def query_page(self) -> Response:
        page = bytes(self._router.serve_yasgui().body).decode()
        # Whatever markup an answer holds, only the page's own scripts run.
        allowed = re.findall(r'<script src="(https://[^/"]+)', page)
        for script in re.findall(r"<script>(.*?)</script>", page, re.DOTALL):
            digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
            allowed.append(f"'sha256-{digest}'")
        policy = f"script-src {' '.join(allowed)}; object-src 'none'; frame-ancestors 'none'"
        return HTMLResponse(page, headers={"Content-Security-Policy": policy})

    def description(self, url: str, accepted: list[str]) -> Response:
        graph = Graph()
        graph.bind("sd", SD)
        graph += self._router.service_description
        service = graph.value(None, RDF.type, SD.Service) or BNode()
        graph.set((service, SD.endpoint, URIRef(quote(url, safe=":/[]%"))))
        graph.remove((service, SD.feature, SD.BasicFederatedQuery))
        graph.remove((service, SD.inputFormat, None))
        graph.add((service, SD.extensionFunction, KB.probability))
        for name in "SPARQL_Results_XML", "SPARQL_Results_TSV", "N-Triples", "JSON-LD":
            graph.add((service, SD.resultFormat, FORMATS[name]))
        media_type = negotiate(accepted, GRAPH_TYPES)
        return Response(graph.serialize(format=GRAPH_TYPES[media_type]), media_type=media_type)
