import asyncio
import threading

import pytest
from aiohttp import web
from playwright.sync_api import expect, sync_playwright

from netforecast.web.server import make_app
from tests.harness import PATIENCE, free_port, need
from tests.web import scene

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=need("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, breaks the content security policy, or asks another host for anything."""
    faults = []
    # Far from UTC, where a date that is taken for a moment slips by a day.
    context = browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="America/Los_Angeles")
    page = context.new_page()
    page.set_default_timeout(PATIENCE * 500)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


class Site:
    """The monitor's server over made-up facts, on a thread. A test may replace `board`'s parts, `facts` and `ask`."""

    def __init__(self):
        self.facts = scene.facts()
        self.board = scene.busy_board(self.facts)
        self.ask = lambda item, order: scene.answer(self.facts, item, order)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever)
        self.thread.start()

    def start(self, only_as="127.0.0.1"):
        self.runner = web.AppRunner(
            make_app(self.board, lambda *about: self.ask(*about), only_as), shutdown_timeout=0.1
        )
        self._run(self.runner.setup())
        self._run(web.TCPSite(self.runner, "127.0.0.1", self.port).start())

    def stop(self):
        self._run(self.runner.cleanup())

    def close(self):
        self.stop()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    def _run(self, step):
        asyncio.run_coroutine_threadsafe(step, self.loop).result()


@pytest.fixture
def site():
    site = Site()
    site.start()
    yield site
    site.close()
