"""Wrong dates and policies, and workers that get nowhere, on real Kafka."""

import json
import tomllib
from dataclasses import replace

from netforecast.kafka.topic_setup import setup
from tests.harness import run_cli, wait_for
from tests.operations.samples import POLICY, current, exported, folder_with, send
from tests.system.rigging import start_rigged, tell


def held_facts(worker):
    [line] = [each for each in worker.get("/metrics")[1].splitlines() if 'state_records{stage="allocation"}' in each]
    return float(line.split()[-1])


def test_a_wrong_date_that_is_put_right_in_time_loses_nothing_even_with_the_worker_down(cluster, workers, tmp_path):
    setup(cluster, 2)
    worker = start_rigged(workers, clock="2027-01-01T12:00:00Z")
    run_cli("publish", folder_with(tmp_path / "input"), cluster=cluster, status=0)
    run_cli("override", "office", "2019-02", 800, cluster=cluster, status=0)
    right = exported(cluster, tmp_path / "right")

    done = run_cli("publish", "--today", "2029-01-15", "--wait", cluster=cluster, status=0)
    assert "today: 2019-01-15 -> 2029-01-15" in done.stdout
    assert "moves from 2019-01-15 to 2029-01-15. If that is a mistake, put it right within 7 days" in done.stderr
    assert current(cluster, "net_forecast", "net") == []
    worker.kill()
    run_cli("publish", "--today", "2019-01-15", cluster=cluster, status=0)
    worker = start_rigged(workers, clock="2027-02-01T12:00:00Z")
    assert exported(cluster, tmp_path / "again") == right

    (tmp_path / "unpinned.toml").write_text("keep_days = 73\n")
    done = run_cli("publish", "--policy", tmp_path / "unpinned.toml", "--wait", cluster=cluster, status=0)
    assert "today: 2019-01-15 -> not set\n  keep_days: 730 (the default) -> 73\n" in done.stdout
    assert "as the policy has no `today`" in done.stderr
    assert "following the clock in UTC" in run_cli("status", cluster=cluster, status=0).stdout
    wait_for(lambda: held_facts(worker) == 4)
    tell(worker, "clock", "2027-02-08T12:00:00Z")
    wait_for(lambda: held_facts(worker) == 0, what="the history to be forgotten")


def test_status_shows_a_pinned_date_and_policy_prints_what_publish_takes(cluster, tmp_path):
    assert "there is no topic" in run_cli("policy", cluster=cluster, status=1).stderr
    setup(cluster, 1)
    assert tomllib.loads(run_cli("policy", cluster=cluster, status=0).stdout) == {}
    text = f"{POLICY}[netting]  # Agreed with sales.\nbackward_days = 5\n"
    run_cli("publish", folder_with(tmp_path, text), cluster=cluster, status=0)
    assert run_cli("policy", cluster=cluster, status=0).stdout == text
    assert "pinned to 2019-01-15" in run_cli("status", cluster=cluster, status=0).stdout
    assert json.loads(run_cli("status", "--json", cluster=cluster, status=0).stdout)["pinned"]


def test_commands_say_when_no_worker_runs_or_the_lag_stands_still(cluster, workers, tmp_path):
    files = folder_with(tmp_path / "input")
    assert "no worker is running" in run_cli("publish", files, cluster=cluster, status=0).stderr
    assert "no worker is running" in run_cli("export", "--out", tmp_path / "out", cluster=cluster, status=0).stderr
    assert "no worker is running" in run_cli("status", "--check", cluster=cluster, status=1).stderr
    run_cli("status", cluster=cluster, status=0)

    worker = workers.start("--session-timeout", 120)
    assert "warning" not in run_cli("publish", files, cluster=cluster, status=0).stderr
    assert current(cluster, "open_orders", "order_id") == [("SO-1",)]
    run_cli("status", "--check", cluster=cluster, status=0)
    assert not run_cli("export", "--out", tmp_path / "out", cluster=cluster, status=0).stderr
    worker.freeze()
    send(cluster, "orders", b"waits")
    assert "the lag has stood still" in run_cli("status", "--check", cluster=cluster, status=1).stderr


def test_a_mistyped_topic_and_a_mapped_field_that_no_record_has_are_reported(cluster, workers):
    mistyped = replace(cluster, input_topics={"orders": f"{cluster.prefix}.odrers"})
    assert "odrers, which did not exist" in run_cli("setup", "--partitions", 1, cluster=mistyped, status=0).stderr
    assert "odrers, which has never had a record" in run_cli("status", cluster=mistyped, status=0).stderr

    own = replace(cluster, input_topics={"orders": f"{cluster.prefix}.lines"})
    worker = workers.start(cluster=own)
    assert "lines, which did not exist" in worker.output()
    send(own, "policy", {"toml": '[columns.orders]\nitem = "sku"\nstatus = "state"'})
    send(own, "orders", {"order_id": "A", "sku": "desk", "due": "2027-01-01", "quantity": 1, "zustand": "cancelled"})
    assert current(own, "open_orders", "item") == [("desk",)]
    for report in (worker.output(), run_cli("status", cluster=own, status=0).stderr):
        assert ("maps status to 'state', but no record" in report, "maps item" in report) == (True, False)
