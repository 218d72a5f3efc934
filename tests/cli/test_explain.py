import json
import threading
from dataclasses import replace
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import netforecast as nf
from netforecast.engine.routing import partition_of
from netforecast.kafka.topic_setup import setup
from netforecast.operations import explaining as asking
from tests.harness import free_port, run_cli, wait_for
from tests.web import scene

QUESTIONS = [("garden chair", None), (scene.MARKUP, None), ("bench", "MIX"), (None, "MIX"), ("sofa", None), (None, "X")]


@pytest.fixture(scope="module")
def facts():
    facts = scene.facts()
    mixed = nf.Order(order_id="MIX", item="bench", location="south", due=date(2027, 5, 3), quantity=12)
    items = ["bench", "stool", "lamp", "garden chair", "[bold]\x1b[2J\nsofa"]
    facts["orders"] += [replace(mixed, line=str(line), item=item) for line, item in enumerate(items, 1)]
    return facts


@pytest.fixture(scope="module")
def folder(facts, tmp_path_factory):
    return scene.write_files(tmp_path_factory.mktemp("explain") / "input", facts)


def test_it_tells_the_override_the_consumers_and_what_was_dropped(folder):
    told = run_cli("explain", "garden chair", folder, status=0).stdout
    assert ["2027-05-01", "320", "360", "127", "0", "233", "0"] in [line.split() for line in told.splitlines()]
    for words in (
        "garden chair, as planned on 2027-03-10",
        "An override of 360 on garden chair turns the statistical 320 into a gross of 360.",
        "0 was locked by narrower ones and 360 was unlocked",
        "127 was consumed by 4 order lines:\n    40 by SO-10/1 for Birch & Co, due 2027-05-03",
        "186 was dropped: the bucket lies inside the demand fence",
        "SO-20/1 at factory on 2027-01-07: 400 is filtered to 71.4",
        "70 at factory in 2027-06-01 to 2027-06-30, to cover 2027-07-01 to 2027-07-31",
    ):
        assert words in told


def test_an_order_is_followed_through_all_its_items_and_names_stay_text(folder):
    told = run_cli("explain", "--order", "MIX", folder, status=0).stdout
    assert told.count("Order MIX/") == 5
    assert "12 from the bucket of 2027-05-01 at south" in told
    assert "[bold]\\x1b[2J\\nsofa, as planned" in told


def test_json_is_the_answer_that_feeds_the_page(folder, facts):
    printed = run_cli("explain", "bench", folder, "--order", "MIX", "--json", status=0).stdout
    assert json.loads(printed) == scene.answer(facts, "bench", "MIX")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["Bench"], "there is no item 'Bench'"),
        (["--order", "SO-999"], "there is no order 'SO-999'"),
        (["bench", "--order", "SO-1"], "there is no order 'SO-1' for the item 'bench'"),
        (["x" * 257], "256 characters"),
    ],
)
def test_an_unknown_name_is_a_bad_call(folder, arguments, words):
    done = run_cli("explain", *arguments, folder, status=2)
    assert (done.stdout, words in done.stderr) == ("", True)


def test_without_files_it_needs_a_name_and_a_broker_and_takes_no_date():
    broker = ("--broker", f"127.0.0.1:{free_port()}")
    assert "Name an ITEM" in run_cli("explain", *broker, status=2).stderr
    assert "--today needs INPUT" in run_cli("explain", "bench", "--today", "2027-01-01", *broker, status=2).stderr
    [line] = run_cli("explain", "bench", *broker, status=1).stderr.splitlines()
    assert "cannot reach Kafka" in line


def test_the_running_system_answers_as_the_files_do_whichever_workers_run(cluster, workers, folder, facts, monkeypatch):
    def answers():
        return [asking.ask(cluster, *question) for question in QUESTIONS]

    setup(cluster, partitions=2)
    assert {partition_of(each.item, 2) for each in facts["orders"] if each.order_id == "MIX"} == {0, 1}
    expected = [scene.answer(facts, *question) for question in QUESTIONS]
    first, second = workers.start(), workers.start()
    run_cli("publish", folder, "--wait", cluster=cluster, status=0)

    replays, replay = [], asking.read_to_end
    monkeypatch.setattr(asking, "read_to_end", lambda *given, **more: replays.append(1) or replay(*given, **more))

    def from_the_workers_alone():
        replays.clear()
        assert answers() == expected
        return not replays

    wait_for(from_the_workers_alone)
    assert json.loads(run_cli("explain", "garden chair", "--json", cluster=cluster, status=0).stdout) == expected[0]

    first.stop()
    silent = workers.start("--port", 0, wait=False)
    wait_for(lambda: "ready on partitions" in silent.output() and second.get("/readyz")[0] == 200)
    assert not from_the_workers_alone()

    for worker in workers.running:
        worker.kill()
    assert not from_the_workers_alone()


@pytest.fixture
def server():
    """Answers /explain with `reply`, and anything else with an empty list."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.seen.append(self.path)
            status, body = server.reply if self.path.startswith("/explain?") else (200, b"[]")
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("reply", [(302, b"[]"), (421, b"[]"), (503, b"[]"), (200, b"<html>"), (200, b'[{"item": 1}]')])
def test_only_a_workers_own_good_answer_counts(server, reply):
    server.reply = reply
    assert asking.ask_worker(server.url, {"item": "a&b"}) is None
    assert server.seen == ["/explain?item=a%26b"]


def test_a_worker_is_asked_over_http_and_through_no_proxy(server, tmp_path, monkeypatch):
    server.reply = (200, b"[]")
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    assert asking.ask_worker(server.url, {"item": "a"}) == []
    (tmp_path / "explain").write_text("[]")
    assert asking.ask_worker(f"file://localhost{tmp_path}", {}) is None
