"""Newer exports, through `publish` and a real worker."""

import pytest

from netforecast.kafka.topic_setup import setup
from tests.harness import run_cli, wait_for
from tests.operations.samples import POLICY, current, exported, folder_with, planned, records_on, send

HEADER = "order_id,line,item,due,quantity,status\n"
LINES = [f"SO-{number},1,desk,2019-01-2{number},{number},open\n" for number in range(1, 6)]
CLOSED = "SO-0,1,desk,2019-01-02,7,closed\n"
REPLACE = ("--replace", "--missing", "cancelled")


@pytest.fixture
def publish(cluster, tmp_path):
    setup(cluster, 2)

    def run(*options, status=0, **tables):
        return run_cli("publish", folder_with(tmp_path / "input", **tables), *options, cluster=cluster, status=status)

    return run


def test_replace_sends_only_what_differs_and_then_export_equals_plan(cluster, workers, publish, tmp_path):
    customers = "customer,parent\nAsh,Trade\nElm,Trade\nOak,Trade\n"
    publish(orders=HEADER + CLOSED + "".join(LINES), customers=customers)
    newer = {
        "orders": HEADER
        + CLOSED
        + "".join(LINES[:3])
        + "SO-4,1,lamp,2019-02-02,9,open\nSO-6,1,desk,2019-02-03,1,open\n",
        "forecasts": "item,start,quantity\ndesk,2019-01-01,120\nlamp,2019-02-01,300\n",
        "customers": customers.removesuffix("Oak,Trade\n"),
    }
    assert "--replace needs --missing" in publish("--replace", status=2, **newer).stderr
    sent = len(records_on(cluster, "orders"))
    # No worker has run yet, so all that is held still waits in the feeds.
    dry = publish(*REPLACE, "--dry-run", **newer).stdout
    assert "orders: 1 added, 1 changed, 1 withdrawn as cancelled, 4 unchanged\n  to be withdrawn: SO-5 / 1\n" in dry
    assert "forecasts: 0 added, 1 changed, 1 withdrawn, 1 unchanged" in dry
    assert "customers: 0 added, 0 changed, 1 withdrawn, 2 unchanged" in dry
    assert len(records_on(cluster, "orders")) == sent

    workers.start(wait=False)
    workers.start()
    assert "Sent 1 customer, 2 forecasts, 3 orders." in publish(*REPLACE, **newer).stdout
    assert exported(cluster, tmp_path / "streamed") == planned(tmp_path / "input", tmp_path / "planned")
    assert "Sent nothing, as nothing differs." in publish(*REPLACE, **newer).stdout


def test_a_table_that_looks_cut_short_is_refused_and_a_skipped_row_is_not_withdrawn(cluster, workers, publish):
    workers.start()
    publish(orders=HEADER + "".join(LINES))
    short = HEADER + "".join(LINES[:2])
    assert "hold 3 open lines that the input lacks: SO-3 / 1" in publish(orders=short).stderr
    assert "withdraw 3 of the 5 open lines" in publish(*REPLACE, orders=short, status=2).stderr
    assert "withdraw 3 of the 3 rows of forecasts" in publish(
        *REPLACE, orders=HEADER + "".join(LINES), forecasts="item,start,quantity\n", status=2
    ).stderr  # fmt: skip
    skipping = (*REPLACE, "--skip-bad", "--rejected", workers.folder / "rejected.csv")
    spoiled = HEADER + "".join(LINES[:3]) + "SO-4,1,desk,soon,4,open\n"
    assert "would be withdrawn" in publish(*skipping, orders=spoiled + ",1,desk,2019-01-25,5,open\n", status=2).stderr
    publish(*skipping, orders=spoiled)
    assert current(cluster, "open_orders", "order_id") == [("SO-1",), ("SO-2",), ("SO-3",), ("SO-4",)]
    publish(*REPLACE, "--force", orders=HEADER + LINES[0])
    assert current(cluster, "open_orders", "order_id") == [("SO-1",)]


def test_a_withdrawal_has_the_held_version_and_a_lower_version_is_pointed_out(cluster, workers, publish):
    workers.start()
    line = {"item": "desk", "due": "2019-01-20", "quantity": 4, "version": 7}
    send(cluster, "orders", *({"order_id": name, **line} for name in ("SO-1", "gone")))
    assert "1 row of orders will be ignored" in publish(*REPLACE).stderr
    assert current(cluster, "open_orders", "order_id", "open_quantity") == [("SO-1", 4)]


def test_rows_without_line_numbers_count_once_and_the_line_that_went_is_closed(cluster, workers, publish):
    workers.start()
    header, rows = "order_id,item,due,quantity\n", ["SO-9,desk,2019-02-05,10\n", "SO-9,lamp,2019-02-05,70\n"]
    publish(orders=header + "".join(rows))
    assert "1 open line that the input lacks: SO-9 / 1" in publish(orders=header + rows[1]).stderr
    assert current(cluster, "open_orders", "line", "item") == [("1", "desk"), ("2", "lamp")]
    publish("--replace", "--missing", "closed", orders=header + "SO-9,sofa,2019-02-05,1\nSO-9,lamp,2019-02-09,70\n")
    assert current(cluster, "open_orders", "line", "item", "due") == [
        ("2", "lamp", "2019-02-09"),
        ("3", "sofa", "2019-02-05"),
    ]
    assert current(cluster, "net_forecast", "item", "consumed") == [("desk", 0), ("desk", 10), ("lamp", 70)]


def test_what_the_workers_have_forgotten_is_not_sent_again_until_the_policy_keeps_it(
    cluster, workers, publish, tmp_path
):
    workers.start()
    old = {
        "orders": HEADER + "SO-8,1,desk,2015-01-05,3,closed\n" + LINES[0],
        "forecasts": "item,start,quantity\ndesk,2015-01-01,9\ndesk,2019-01-01,100\n",
    }
    rest = "undo_days = 0\nfilter.enabled = true\n"
    assert "2 forecasts, 2 orders" in publish(*REPLACE, "--wait", policy=f"today = 2019-01-14\n{rest}", **old).stdout
    publish(*REPLACE, "--wait", policy=POLICY + rest, **old)
    forgotten = "0 added, 0 changed, 0 withdrawn, 1 unchanged, 1 left out as history"
    wait_for(lambda: publish(*REPLACE, policy=POLICY + rest, **old).stdout.count(forgotten) == 2)
    assert len(records_on(cluster, "orders")) == 2
    assert "1 forecast, 1 order" in publish(*REPLACE, policy=f"{POLICY}keep_days = 3000\n{rest}", **old).stdout
    assert exported(cluster, tmp_path / "streamed") == planned(tmp_path / "input", tmp_path / "planned")


def test_a_planners_override_outlasts_republishing(cluster, workers, publish):
    def override(*arguments, status=0):
        return run_cli("override", *arguments, cluster=cluster, status=status)

    def gross():
        return [row[2] for row in current(cluster, "net_forecast", "item", "start", "gross")]

    workers.start()
    given = "item,start,quantity,version\ndesk,2019-01-01,150,%d\n"
    publish(overrides=given % 2)
    assert "Gross forecast: 150 before, 222 after." in override("desk", "2019-01", 222).stdout
    assert "Gross forecast: 400 before, 360 after." in override("office", "2019-02", "--by", "-10%").stdout
    assert "an override of 460" in override("office", "2019-02", "--by", "+100").stdout
    assert "Kept a planner's override of 222 for desk / 2019-01-01" in publish(overrides=given % 2).stdout
    assert "Kept a planner's override of 460 for office" in publish(*REPLACE, overrides=given % 2).stdout
    send(cluster, "overrides", {"item": "desk", "start": "2019-01-01", "quantity": 1, "version": 2})
    assert gross() == [222, 115, 345]
    publish(overrides=given % 3)
    assert gross() == [150, 115, 345]

    assert "150 before, 100 after" in override("desk", "2019-01", "--lift").stdout
    assert "Kept a planner's lifting" in publish(overrides=given % 3).stdout
    publish("--force", overrides=given % 3)
    assert gross() == [150, 115, 345]
    publish(*REPLACE, "--force", overrides=(given % 3).replace("150", "160"))
    assert gross() == [160, 100, 300]

    assert "the item 'Ofice'; did you mean 'office'?" in override("Ofice", "2019-02", 5).stderr
    assert "nothing to change" in override("desk", "2019-07", "--by", 5, status=2).stderr
    assert "nothing was lifted" in override("lamp", "2019-02", "--lift").stdout
