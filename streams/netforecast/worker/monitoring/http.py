"""/healthz, /readyz, /metrics and /explain. Served from a thread, so a long batch does not fail a probe."""

import asyncio
import errno
import socket
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from threading import Thread
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import orjson
from prometheus_client import generate_latest

from netforecast.errors import NetforecastError, Unavailable
from netforecast.worker.driver import Driver

DEFAULT_PORT = 6066
_EXPLAIN_SECONDS = 20


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class Server(ThreadingHTTPServer):
    driver: Driver
    loop: asyncio.AbstractEventLoop

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    @classmethod
    def bind(cls, host: str, port: int | None) -> "Server":
        """With no port asked for, a second worker on the machine takes any free one."""
        try:
            return cls(host, DEFAULT_PORT if port is None else port)
        except OSError as error:
            if port is None and error.errno == errno.EADDRINUSE:
                return cls(host, 0)
            raise NetforecastError(
                f"cannot listen on {host}:{port or DEFAULT_PORT}: {error.strerror}. Give another --port, or 0 for none"
            ) from None

    @property
    def url(self) -> str:
        host = str(self.server_address[0])
        if ip_address(host).is_unspecified:
            host = socket.gethostname()
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}"

    def start(self, driver: Driver) -> None:
        self.driver, self.loop = driver, asyncio.get_running_loop()
        Thread(target=self.serve_forever, daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def do_GET(self) -> None:
        driver, url = self.server.driver, urlsplit(self.path)
        complaint = driver.context.health.complaint()
        match url.path:
            case "/healthz":
                self._say(HTTPStatus.SERVICE_UNAVAILABLE if complaint else HTTPStatus.OK, complaint or "ok")
            case "/readyz":
                ready = driver.ready
                self._say(HTTPStatus.OK if ready else HTTPStatus.SERVICE_UNAVAILABLE, "ready" if ready else "restoring")
            case "/metrics":
                metrics = driver.context.metrics
                metrics.ready.set(driver.ready)
                metrics.healthy.set(not complaint)
                self._send(HTTPStatus.OK, generate_latest(metrics.registry), "text/plain; version=0.0.4; charset=utf-8")
            case "/explain":
                self._explain(dict(parse_qsl(url.query)))
            case _:
                self._say(HTTPStatus.NOT_FOUND, "try /healthz, /readyz, /metrics or /explain")

    def _explain(self, query: Mapping[str, str]) -> None:
        driver = self.server.driver
        asked_as = self.headers.get("Host", "").rsplit(":", 1)[0].strip("[]")
        if _is_loopback(str(self.server.server_address[0])) and not _is_loopback(asked_as):
            # A web page could otherwise read orders through a name of its own that resolves to this machine.
            return self._say(HTTPStatus.FORBIDDEN, "this worker answers only to a loopback name")
        if not query.keys() & {"item", "order"}:
            return self._say(HTTPStatus.BAD_REQUEST, "give item, order or both")
        if query.get("group", driver.context.cluster.group) != driver.context.cluster.group:
            return self._say(HTTPStatus.MISDIRECTED_REQUEST, "this worker is in another group")
        asking = asyncio.run_coroutine_threadsafe(
            driver.explain(query.get("item"), query.get("order")), self.server.loop
        )
        try:
            answer = asking.result(_EXPLAIN_SECONDS)
        except (Unavailable, TimeoutError) as error:
            asking.cancel()
            return self._say(HTTPStatus.SERVICE_UNAVAILABLE, str(error) or "this worker is busy")
        if answer is None:
            return self._say(HTTPStatus.MISDIRECTED_REQUEST, "another worker owns this item")
        return self._send(HTTPStatus.OK, orjson.dumps(answer), "application/json")

    def _say(self, status: HTTPStatus, text: str) -> None:
        self._send(status, f"{text}\n".encode(), "text/plain; charset=utf-8")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        try:
            self.wfile.write(body)
        except ConnectionError:
            self.close_connection = True  # The asker gave up.

    def log_message(self, format: str, *args: Any) -> None:
        pass
