"""HTTP: who may ask what, and how a request of the SPARQL 1.1 protocol is read."""

from __future__ import annotations

import asyncio
import base64
import hmac
import ipaddress
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

from rdflib_endpoint.utils import parse_accept_header
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from rdflib_rdfkb.cli.endpoint.operations import Operation, Query, Update
from rdflib_rdfkb.cli.endpoint.pages import Pages
from rdflib_rdfkb.pictures.text import printable

Parameters = dict[str, list[str]]

_DIRECT = {"application/sparql-query": "query", "application/sparql-update": "update"}
_FORM = "application/x-www-form-urlencoded"
_TRUTH = {"true": True, "false": False}
_KEYWORDS: dict[str, tuple[Callable[[str], Any], str]] = {
    "rank": ({"best": "best", "exact": "exact"}.__getitem__, "best or exact"),
    "min_probability": (float, "a number"),
    "tolerance": (float, "a number"),
    "infer": (_TRUTH.__getitem__, "true or false"),
    "existential": (_TRUTH.__getitem__, "true or false"),
}


@dataclass
class Protocol:
    submit: Callable[[Operation], Future[Response]]
    token: str | None  # None refuses all updates
    max_request_bytes: int
    on_loopback: bool

    def application(self) -> Starlette:
        self._pages = Pages(updates=self.token is not None)
        routes = [Route(path, self._respond, methods=["GET", "POST"]) for path in ("/", "/sparql")]
        return Starlette(routes=routes)

    async def _respond(self, request: Request) -> Response:
        try:
            response = await self._answer(request)
        except HTTPException as refusal:
            message = printable(refusal.detail) + "\n"
            response = PlainTextResponse(message, refusal.status_code, refusal.headers)
        except ClientDisconnect:
            response = Response(status_code=400)
        response.headers.update({"X-Content-Type-Options": "nosniff", "Vary": "Accept"})
        return response

    async def _answer(self, request: Request) -> Response:
        if self.on_loopback and not _names_loopback(request):
            # Or a web page could read the store by pointing its own domain at this machine.
            raise HTTPException(403, "this endpoint answers only to localhost and its addresses")
        parameters = await self._parameters(request)
        accepted = parse_accept_header(request.headers.get("accept", "").lower())
        queries, updates = parameters.get("query", []), parameters.get("update", [])
        if not queries and not updates and request.method != "POST":
            if "text/html" in accepted:
                return self._pages.query_page()
            return self._pages.description(str(request.url.replace(query="")), accepted)
        if len(queries) + len(updates) != 1:
            raise HTTPException(400, "send exactly one query or one update")
        operation: Operation
        if queries:
            default = parameters.get("default-graph-uri", [])
            named = parameters.get("named-graph-uri", [])
            operation = Query(queries[0], default, named, _keywords(parameters), accepted)
        else:
            self._authorise(request)
            default = parameters.get("using-graph-uri", [])
            named = parameters.get("using-named-graph-uri", [])
            operation = Update(updates[0], default, named)
        return await asyncio.wrap_future(self.submit(operation))

    async def _parameters(self, request: Request) -> Parameters:
        """Those of the URL and those of the body."""
        encoded, direct = request.scope["query_string"], {}
        self._check_size(len(encoded))
        try:
            if request.method == "POST" and (body := await self._body(request)):
                kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
                if kind == _FORM:
                    encoded += b"&" + body
                elif kind in _DIRECT:
                    direct[_DIRECT[kind]] = body.decode("utf-8-sig")
                else:
                    raise HTTPException(415, f"send one of {', '.join([*_DIRECT, _FORM])}")
            parameters = parse_qs(encoded.decode(), errors="strict")
        except UnicodeDecodeError:
            raise HTTPException(400, "the request is not UTF-8") from None
        for name, text in direct.items():
            parameters.setdefault(name, []).append(text)
        return parameters

    async def _body(self, request: Request) -> bytes:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            self._check_size(len(body))
        return bytes(body)

    def _check_size(self, size: int) -> None:
        if size > self.max_request_bytes:
            raise HTTPException(
                413, f"the request is over {self.max_request_bytes:,} bytes (--max-request-bytes)"
            )

    def _authorise(self, request: Request) -> None:
        if self.token is None:
            raise HTTPException(403, "this endpoint is read-only (--allow-updates)")
        if request.method != "POST":
            raise HTTPException(405, "send an update with POST", {"Allow": "POST"})
        # A browser repeats a password that it has been told, for other sites' forms too.
        if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            raise HTTPException(403, "updates from other sites' pages are refused")
        if not hmac.compare_digest(_offered_token(request), self.token.encode()):
            raise HTTPException(
                401,
                "an update needs the token, as 'Authorization: Bearer TOKEN' or as a password",
                {"WWW-Authenticate": 'Bearer realm="rdfkb"'},
            )


def _offered_token(request: Request) -> bytes:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return value.strip().encode("latin-1") if scheme.lower() == "bearer" else b""


def _names_loopback(request: Request) -> bool:
    try:
        host = request.url.hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _keywords(parameters: Parameters) -> dict[str, Any]:
    """The keywords of `Graph.query` that a request sets."""
    keywords = {}
    for name, values in parameters.items():
        if (keyword := name.replace("-", "_")) in _KEYWORDS:
            read, expected = _KEYWORDS[keyword]
            try:
                keywords[keyword] = read(values[-1].lower())
            except (KeyError, ValueError):
                raise HTTPException(400, f"{name} must be {expected}, not {values[-1]!r}") from None
    return keywords
