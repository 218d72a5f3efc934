"""/healthz, /readyz, /metrics and /explain. Served from a thread, so a long batch does not fail a probe."""

import asyncio
from collections.abc import Mapping
from http import HTTPStatus
from ipaddress import ip_address
from urllib.parse import parse_qsl, urlsplit

import orjson

from netforecast.errors import Unavailable
from netforecast.monitoring.http import ProbeHandler, ProbeServer
from netforecast.worker.driver import Driver

DEFAULT_PORT = 6066
_EXPLAIN_SECONDS = 20


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class _Handler(ProbeHandler):
    server: "Server"

    def do_GET(self) -> None:
        driver, url = self.server.driver, urlsplit(self.path)
        complaint = driver.context.health.complaint()
        match url.path:
            case "/healthz":
                self._tell_health(complaint)
            case "/readyz":
                ready = driver.ready
                self._say(HTTPStatus.OK if ready else HTTPStatus.SERVICE_UNAVAILABLE, "ready" if ready else "restoring")
            case "/metrics":
                metrics = driver.context.metrics
                metrics.ready.set(driver.ready)
                metrics.healthy.set(not complaint)
                self._send_metrics(metrics.registry)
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


class Server(ProbeServer):
    handler, default_port = _Handler, DEFAULT_PORT
    driver: Driver
    loop: asyncio.AbstractEventLoop

    def start(self, driver: Driver) -> None:
        self.driver, self.loop = driver, asyncio.get_running_loop()
        self.serve_in_thread()
