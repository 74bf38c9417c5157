"""The listening socket, and the life of the server."""

from __future__ import annotations

import ipaddress
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

import uvicorn

from rdflib_rdfkb import RDFKBError
from rdflib_rdfkb.cli.endpoint.protocol import Protocol
from rdflib_rdfkb.cli.endpoint.worker import Worker
from rdflib_rdfkb.cli.terminal import say

_MOST_CONNECTIONS = 256


def serve(
    start_worker: Callable[[], Worker],
    host: str,
    port: int,
    token: str | None,
    max_request_bytes: int,
) -> None:
    """Answer requests until Ctrl-C or SIGTERM."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stopping:
        listener = stopping.enter_context(_listen(host, port))  # fails before a long load
        address, port = listener.getsockname()[:2]
        on_loopback = ipaddress.ip_address(address).is_loopback
        worker = start_worker()
        config = uvicorn.Config(
            Protocol(worker.submit, token, max_request_bytes, on_loopback).application(),
            http="h11",  # which limits the size of the URL and the headers
            ws="none",
            lifespan="off",
            log_config=None,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        with closing(worker), suppress(KeyboardInterrupt):
            url = f"http://{f'[{address}]' if ':' in address else address}:{port}/"
            mode = "read-only" if token is None else "with updates"
            say(f"serving at {url} ({mode}); Ctrl-C stops it")
            if not on_loopback:
                say("warning: whoever reaches this address can read everything, unencrypted")
            worker.run_forever()
        server.should_exit = True
        thread.join()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise RDFKBError(f"cannot listen on {host}, port {port}: {cause}") from None
    # Or each answer on a kept connection waits 40 ms for the client's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
