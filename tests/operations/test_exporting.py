"""`export`, `tail` and `status`, on what a real worker has written."""

import json

import pytest

from netforecast.kafka.local.processes import Child
from netforecast.kafka.topic_setup import setup
from netforecast.model.tables import RESULTS
from netforecast.operations.lag import lag, wait_until_done
from tests.harness import NETFORECAST, Workers, environment, fresh_cluster, run_cli, wait_for
from tests.operations.samples import folder_with, rows_of, send

POLICY = """today = 2019-01-15
[filter]
enabled = true
min_population = 3
[coverage.profiles.summer]
[[coverage.assign]]
profile = "summer"
[columns.orders]
item = "Article"
"""
NAMES = ["desk", "Desk", "=1+1", "é \x1b[31m[bold]red", "10", "9", "\U0001f333", "\uff21"]
TABLES = {
    "forecasts": "item,location,start,quantity\n"
    + "".join(
        f"{name},{site},2019-0{month}-01,{month**3}.25\n" for name in NAMES for site in "ba" for month in (3, 1, 2)
    ),
    "orders": "order_id,Article,location,due,quantity,ordered_on,status\n"
    + "".join(
        f"{number}{name},{name},a,2019-01-{number + 14},{900 if number == 12 else 1 + number % 2},2019-01-{number:02},"
        f"{'quote' if number == 3 else 'open'}\n"
        for name in NAMES
        for number in range(1, 13)
    ),
    "items": "item,parent,forecast_model\ndesk,all,seasonal\nDesk,all,\nloop,loop,\n",
    "overrides": "item,start,quantity\nall,2019-03-01,1000\nnothing,2019-03-01,5\n",
}


@pytest.fixture(scope="module")
def system(broker, tmp_path_factory):
    """A cluster whose worker has netted TABLES, after an order that has since gone; and the input folder."""
    cluster, folder = fresh_cluster(broker.address), tmp_path_factory.mktemp("results")
    setup(cluster, 3)
    with Workers(cluster, folder) as workers:
        workers.start()
        run_cli("publish", folder_with(folder / "input", POLICY, **TABLES), "--wait", cluster=cluster, status=0)
        for status in ("open", "cancelled"):
            order = {"order_id": "gone", "Article": "desk", "location": "a", "due": "2019-02-02", "quantity": 1}
            send(cluster, "orders", order | {"status": status}, key=b"gone")
            wait_until_done(cluster, 120)
        yield cluster, folder / "input"


def tail(cluster, *arguments):
    return run_cli("tail", *arguments, "--no-follow", cluster=cluster, status=0).stdout.splitlines()


def test_export_writes_the_very_bytes_that_plan_does(system, tmp_path):
    cluster, folder = system
    run_cli("plan", folder, "--out", tmp_path / "plan", status=0)
    run_cli("export", "--out", tmp_path / "export", cluster=cluster, status=0)
    names = sorted(f"{name}.csv" for name in RESULTS if name != "pegging")
    assert sorted(file.name for file in (tmp_path / "export").iterdir()) == names
    for name in names:
        assert rows_of(tmp_path / "plan" / name), f"the sample should fill {name}"
        assert (tmp_path / "export" / name).read_bytes() == (tmp_path / "plan" / name).read_bytes()


def test_export_of_empty_topics_writes_headers_and_of_a_foreign_record_nothing(cluster, tmp_path):
    setup(cluster, 1)
    run_cli("export", "--out", tmp_path / "empty", cluster=cluster, status=0)
    assert (tmp_path / "empty" / "demand.csv").read_text().splitlines() == [
        "item,location,kind,date,end,customer,order_id,line,quantity"
    ]
    send(cluster, "alerts", b"junk", key=b"junk")
    done = run_cli("export", "--out", tmp_path / "junk", cluster=cluster, status=1)
    assert "a record of the alerts topic cannot be read" in done.stderr
    assert not list(tmp_path.glob("junk/*"))


def test_an_idle_system_has_no_lag(system):
    cluster, _ = system
    wait_for(lambda: not lag(cluster).total)
    assert json.loads(run_cli("status", "--json", cluster=cluster, status=0).stdout) == {
        "workers": 1,
        "partitions": 3,
        "planning_date": "2019-01-15",
        "dead_letters": 0,
        "lag": {"feeds": 0, "intake": 0, "allocation": 0, "planning": 0},
        "allocating": False,
        "pinned": True,
        "warnings": [],
    }
    assert "Up to date" in run_cli("status", cluster=cluster, status=0).stdout


def test_status_says_when_records_wait_for_no_worker(cluster):
    setup(cluster, 1)
    send(cluster, "orders", b"1", b"2")
    assert "No worker is running, with 2 records" in run_cli("status", cluster=cluster, status=0).stdout


def test_tail_begins_with_the_last_changes_and_their_causes(system):
    lines = tail(system[0])
    assert len(lines) == 10
    assert [line.endswith("order gone/1") for line in lines[-3:]] == [False, True, True]


def test_tail_keeps_a_feeds_names_as_text(system):
    shown = "\n".join(tail(system[0], "outliers", "--from-start"))
    assert r"é \x1b[31m[bold]red" in shown
    assert "\x1b" not in shown


def test_tail_gives_programs_whole_rows_and_removals(system):
    rows = map(json.loads, tail(system[0], "open_orders", "--from-start", "--json"))
    opened, removed = (row for row in rows if row["order_id"] == "gone")
    assert (opened["due"], opened["open_quantity"]) == ("2019-02-02", 1)
    assert removed == {"item": "desk", "location": "a", "order_id": "gone", "line": "1", "gone": True}


def test_tail_follows_an_input_until_it_is_stopped(cluster, tmp_path):
    setup(cluster, 1)
    send(cluster, "orders", b"junk")
    child = Child([*NETFORECAST, "tail", cluster.topic("orders")], tmp_path / "log", environment(cluster))
    try:
        wait_for(lambda: "cannot be used" in child.output())
        send(cluster, "orders", {"order_id": "SO-9", "item": "desk", "due": "2019-02-02", "quantity": 1.5})
        wait_for(lambda: "SO-9 / 1  item desk, due 2019-02-02, quantity 1.5" in child.output())
    finally:
        assert child.stop() == 0


def test_tail_refuses_an_unknown_topic(cluster):
    assert "not one of the topics net-forecast" in run_cli("tail", "nets", cluster=cluster, status=2).stderr
