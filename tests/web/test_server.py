import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest

from netforecast.web import server
from tests.harness import wait_for


def request(site, path, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", site.port, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


@pytest.mark.parametrize("host", ["example.test", "127.0.0.1.example.test:8080", "localhost.example.test", "[", ""])
def test_on_loopback_a_foreign_host_name_is_refused(site, host):
    answer = request(site, "/api/overview", Host=host)
    assert answer.status == 421
    assert "garden chair" not in answer.text


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "127.0.0.1:1", "[::1]:8080"])
def test_any_loopback_name_and_port_will_do_as_through_a_tunnel(site, host):
    assert request(site, "/api/overview", Host=host).status == 200


def test_beyond_loopback_any_host_name_will_do(site):
    site.stop()
    site.start(only_as=None)
    assert request(site, "/healthz", Host="monitor.example.test").status == 200


@pytest.mark.parametrize("path", ["/", "/api/overview", "/api/items", "/api/explain?item=bench"])
def test_it_only_reads(site, path):
    assert [request(site, path, method).status for method in ("GET", "POST", "PUT", "DELETE")] == [200, 405, 405, 405]


@pytest.mark.parametrize("path", ["/", "/plotly.js", "/static/main.js", "/api/items", "/missing"])
def test_every_answer_carries_the_content_security_policy(site, path):
    answer = request(site, path)
    assert "default-src 'none'; script-src 'self';" in answer.headers["Content-Security-Policy"]
    assert answer.headers["X-Content-Type-Options"] == "nosniff"


def test_only_the_pages_own_files_are_served(site):
    assert request(site, "/static/../server.py").status == 404


@pytest.mark.parametrize(("query", "words"), [("", "name an item"), (f"item={'x' * 257}", "256 characters")])
def test_a_question_without_a_usable_name_is_refused(site, query, words):
    answer = request(site, f"/api/explain?{query}")
    assert answer.status == 400
    assert words in answer.text


def test_slow_questions_are_shared_and_limited_and_hold_up_nothing_else(site):
    asked, release = [], threading.Event()

    def slowly(item, order):
        asked.append(item)
        release.wait()
        return [item]

    site.ask = slowly
    items = [f"item-{number // 2}" for number in range(12)]
    with ThreadPoolExecutor(len(items)) as pool:
        try:
            answers = pool.map(lambda item: json.loads(request(site, f"/api/explain?item={item}").text), items)
            wait_for(lambda: len(asked) >= server._ASKED_AT_ONCE)
            assert request(site, "/api/overview").status == 200
            assert len(asked) == len(set(asked)) == server._ASKED_AT_ONCE
        finally:
            release.set()
        assert list(answers) == [[item] for item in items]
