import os
import re
import signal
import sys
from itertools import islice
from random import Random

import psutil
import pytest

from netforecast.example import feed
from netforecast.kafka.local.processes import Child
from netforecast.kafka.topic_setup import setup
from tests.harness import NETFORECAST, environment, http_get, local_kafka, run_cli, wait_for
from tests.operations.samples import records_on, send


@pytest.fixture
def demo(tmp_path):
    """Starts the demo, with a temporary folder that must be empty again at the end."""
    local_kafka(tmp_path)
    (scratch := tmp_path / "scratch").mkdir()
    started = []

    def start(*options):
        variables = {"TMPDIR": str(scratch), "NETFORECAST_PREFIX": "elsewhere", "NETFORECAST_TLS": "1"}
        started.append(Child([*NETFORECAST, "demo", *options], tmp_path / "demo.log", variables))
        return started[-1]

    yield start
    for child in started:
        child.kill()
    assert not os.listdir(scratch)


def family_of(child, until):
    """Every process that the demo has started by the time `until` holds."""
    family = set()

    def look():
        if child.running:
            family.update(psutil.Process(child.pid).children(recursive=True))
        return until(family) or not child.running

    wait_for(look, 400)
    return family


@pytest.mark.kafka
def test_the_demo_tells_its_story_and_stops_what_it_started(demo):
    child = demo()
    family = family_of(child, lambda _: False)
    shown = re.sub(" +", " ", child.output())
    assert child.wait() == 0, shown
    for expected in (
        "> order SO-1: 130 x round table, due 2019-01-18\n < round table Jan 2019 net 350 -> 220 order SO-1/1",
        "round table 220 250 270 350\n square table 50 0 70 350",
        "round table 220 250 270 350\n square table 0 0 0 320",
        "SO-8 600 is an outlier",
        "round table 350 350 350 300\n square table 350 350 350 600",
        "2019-04-08 2019-05-06 100",
    ):
        assert expected in shown
    assert shown.count("is an outlier") == 1
    assert "\x1b" not in shown
    assert family
    assert not any(process.is_running() for process in family)


@pytest.mark.kafka
def test_ctrl_c_while_it_starts_leaves_nothing(demo):
    child = demo()
    family = family_of(child, bool)
    child.process.send_signal(signal.SIGINT)
    assert child.wait(60) == 130
    assert "Traceback" not in child.output()
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in family))


@pytest.mark.kafka
def test_keep_serves_a_dashboard_on_a_live_feed_until_sigterm(demo):
    child = demo("--keep")
    family = family_of(child, lambda _: "Ctrl-C" in child.output())
    assert child.running, child.output()
    status, page = http_get(re.search(r"http://127.0.0.1:\d+/", child.output())[0])
    assert (status, "<html" in page) == (200, True)
    broker = re.search(r"--broker (\S+)", child.output())[1]
    wait_for(lambda: re.search(r"SO-9\d\d\d", run_cli("tail", "--no-follow", "--broker", broker, status=0).stdout))
    assert child.stop(60) == 0
    assert not any(process.is_running() for process in family)


def test_the_feed_writes_a_bounded_set_of_order_lines():
    lines = [(order.order_id, order.line) for order in islice(feed.changes(Random(1)), 60_000)]
    assert set(lines[30_000:]) <= set(lines[:30_000])


def test_the_example_flows_into_an_empty_cluster(cluster, tmp_path):
    child = Child([sys.executable, "-m", "netforecast.example"], tmp_path / "log", environment(cluster))
    try:
        wait_for(lambda: "flowing" in child.output() or not child.running)
        loaded = len(records_on(cluster, "orders"))
        wait_for(lambda: len(records_on(cluster, "orders")) > loaded)
    finally:
        assert child.stop() == 0, child.output()


def test_the_example_keeps_off_a_prefix_in_real_use(cluster, tmp_path):
    setup(cluster, 1)
    send(cluster, "policy", {"toml": "decimals = 1"})
    child = Child([sys.executable, "-m", "netforecast.example"], tmp_path / "log", environment(cluster))
    assert child.wait(120) == 2
    assert "has a policy of its own" in child.output()
    assert not records_on(cluster, "forecasts")
