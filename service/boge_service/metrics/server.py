"""/metrics, /healthz and /readyz."""

import json
import socket
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, Protocol

from prometheus_client import generate_latest, metrics_core
from prometheus_client.registry import Collector

from boge_service.config.network import MetricsSection
from boge_service.metrics.exposition import families
from boge_service.metrics.meter import Meter
from boge_service.transport.attach import cannot_listen

MAX_CONNECTIONS = 32

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class Observed(Protocol):
    """What the server reports on."""

    def meters(self) -> Sequence[Meter]:
        """Every meter of the service."""

    def states(self) -> Mapping[str, str]:
        """Each stage's state."""

    def feed_state(self) -> str:
        """The feed's state."""


@contextmanager
def serving_metrics(section: MetricsSection, service: Observed) -> Iterator[None]:
    """Answer HTTP requests on threads of their own while the block runs."""
    try:
        server = _Server(section, service)
    except OSError as error:
        raise cannot_listen(section.listen, "metrics.listen", error) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _Server(ThreadingTCPServer, Collector):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 2 * MAX_CONNECTIONS

    def __init__(self, section: MetricsSection, service: Observed) -> None:
        self.address_family = socket.AF_INET6 if ":" in section.host else socket.AF_INET
        self.service = service
        self._places = threading.Semaphore(MAX_CONNECTIONS)
        super().__init__((section.host, section.port), _Handler)

    def collect(self) -> Iterator[metrics_core.Metric]:
        return families(self.service.meters())

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(ConnectionError):
                super().finish_request(request, client_address)
        finally:
            self._places.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5

    def do_GET(self) -> None:
        route = self.path.partition("?")[0]
        if route == "/metrics":
            self._reply(HTTPStatus.OK, _PROMETHEUS_TEXT, generate_latest(self.server))
        elif route in ("/healthz", "/readyz"):
            self._reply_with_health(ready=route == "/readyz")
        else:
            self._reply(HTTPStatus.NOT_FOUND, "text/plain", b"try /metrics, /healthz or /readyz\n")

    do_HEAD = do_GET

    def log_message(self, format: str, *arguments: Any) -> None:
        """Scrapes are not news."""

    def _reply_with_health(self, *, ready: bool) -> None:
        service = self.server.service
        states = service.states()
        good = all(state == "running" if ready else state != "down" for state in states.values())
        body = json.dumps({"ok": good, "stages": states, "feed": service.feed_state()})
        status = HTTPStatus.OK if good else HTTPStatus.SERVICE_UNAVAILABLE
        self._reply(status, "application/json", body.encode() + b"\n")

    def _reply(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
