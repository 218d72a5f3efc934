"""The HTTP server for probes and metrics. It runs in a thread, so long work does not fail a probe."""

import errno
import socket
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from threading import Thread
from typing import Any, ClassVar, Self

from prometheus_client import CollectorRegistry, generate_latest

from netforecast.errors import NetforecastError


class ProbeHandler(BaseHTTPRequestHandler):
    timeout = 10

    def _tell_health(self, complaint: str | None) -> None:
        self._say(HTTPStatus.SERVICE_UNAVAILABLE if complaint else HTTPStatus.OK, complaint or "ok")

    def _send_metrics(self, registry: CollectorRegistry) -> None:
        self._send(HTTPStatus.OK, generate_latest(registry), "text/plain; version=0.0.4; charset=utf-8")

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


class ProbeServer(ThreadingHTTPServer):
    handler: ClassVar[type[ProbeHandler]]
    default_port: ClassVar[int]

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), self.handler)

    @classmethod
    def bind(cls, host: str, port: int | None) -> Self:
        """With no port asked for, a second process on the machine takes any free one."""
        try:
            return cls(host, cls.default_port if port is None else port)
        except OSError as error:
            if port is None and error.errno == errno.EADDRINUSE:
                return cls(host, 0)
            place = f"{host}:{port or cls.default_port}"
            raise NetforecastError(
                f"cannot listen on {place}: {error.strerror}. Give another --port, or 0 for none"
            ) from None

    @property
    def url(self) -> str:
        host = str(self.server_address[0])
        if ip_address(host).is_unspecified:
            host = socket.gethostname()
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}"

    def serve_in_thread(self) -> None:
        Thread(target=self.serve_forever, daemon=True).start()
