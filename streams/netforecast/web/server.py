"""The page, its files, and the three questions that it asks. Every route only reads."""

import asyncio
import signal
import socket
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import orjson
from aiohttp import web

from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.model.explanation import Explanation
from netforecast.model.values import to_name
from netforecast.operations.explaining import ask
from netforecast.web.overview import Overview
from netforecast.web.refreshing import watching

Ask = Callable[[str, str | None], list[Explanation]]
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

STATIC = Path(__file__).with_name("static")
_ASKED_AT_ONCE = 4
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # Plotly styles its charts inline. No script can be inline, and nothing can come from another origin.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def serve(cluster: Cluster, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Runs until SIGINT or SIGTERM."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise NetforecastError(f"cannot listen on {host}:{port}: {reason}; check --host and --port") from None
    address, port = listener.getsockname()[:2]
    overview = Overview()
    only_as = host if ip_address(address).is_loopback else None
    app = make_app(overview, lambda item, order: ask(cluster, item, order), only_as)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listener, watching(cluster, overview):
        web.run_app(app, sock=listener, print=lambda _: announce(url), access_log=None, shutdown_timeout=1)


def make_app(overview: Overview, ask: Ask, only_as: str | None) -> web.Application:
    """With `only_as`, a request must be addressed to that host name or to loopback."""
    answers = _Answers(ask)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Any site can point a name of its own at 127.0.0.1, and a browser would then let it read these answers.
        if only_as and not _is_own(request.headers.get("Host", ""), only_as):
            raise web.HTTPMisdirectedRequest(text="This monitor answers only as localhost or 127.0.0.1.")
        try:
            return await handler(request)
        except NetforecastError as error:
            status = 400 if isinstance(error, BadInput) else 503
            return web.Response(status=status, text=f"No answer: {error}.")

    async def get_overview(request: web.Request) -> web.Response:
        return _json(overview.as_json(request.query.get("item")))

    async def items(request: web.Request) -> web.Response:
        return _json(overview.items.search(request.query.get("q", "")))

    async def explain(request: web.Request) -> web.Response:
        if not (item := to_name(request.query.get("item", ""))):
            raise BadInput("name an item")
        return _json(await answers.get(item, to_name(request.query.get("order", "")) or None))

    async def healthz(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(add_headers)
    routes = {"overview": get_overview, "items": items, "explain": explain}
    app.add_routes(web.get(f"/api/{name}", each) for name, each in routes.items())
    app.add_routes(web.get(route, _file(path)) for route, path in _files().items())
    app.router.add_get("/healthz", healthz)
    return app


def _is_own(host_header: str, own_name: str) -> bool:
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
        return name in ("localhost", own_name.lower()) or ip_address(name).is_loopback
    except ValueError:
        return False


def _files() -> dict[str, Path]:
    plotly = find_spec("plotly")  # Found but not imported: only its JavaScript is used.
    assert plotly
    assert plotly.origin
    return {
        "/": STATIC / "index.html",
        "/plotly.js": Path(plotly.origin).with_name("package_data") / "plotly.min.js",
        **{f"/static/{path.name}": path for path in STATIC.iterdir() if path.suffix in (".css", ".js", ".svg")},
    }


def _file(path: Path) -> Handler:
    async def send(request: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"})

    return send


def _json(value: object) -> web.Response:
    return web.Response(body=orjson.dumps(value), content_type="application/json")


class _Answers:
    """Viewers who ask the same question at once share one answer, and only a few questions are out at a time."""

    def __init__(self, ask: Ask) -> None:
        self._ask = ask
        self._out: dict[tuple[str, str | None], asyncio.Future[list[Explanation]]] = {}

    async def get(self, item: str, order: str | None) -> list[Explanation]:
        while (item, order) not in self._out and len(self._out) >= _ASKED_AT_ONCE:
            await asyncio.wait(self._out.values(), return_when=asyncio.FIRST_COMPLETED)
        if (item, order) not in self._out:
            answer: Future[list[Explanation]] = Future()
            self._out[item, order] = asyncio.wrap_future(answer)
            self._out[item, order].add_done_callback(lambda _: self._out.pop((item, order)))
            # Not in an executor, whose threads would keep a stopped monitor waiting for a broker that is down.
            Thread(target=self._answer, args=(answer, item, order), daemon=True).start()
        return await asyncio.shield(self._out[item, order])

    def _answer(self, answer: Future[list[Explanation]], item: str, order: str | None) -> None:
        answer.set_running_or_notify_cancel()
        try:
            answer.set_result(self._ask(item, order))
        except Exception as error:
            answer.set_exception(error)
