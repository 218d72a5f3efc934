"""The four methods, through real workers on real Kafka."""

from datetime import date

from netforecast.engine.routing import partition_of
from netforecast.model.tables import RESULTS
from netforecast.model.values import UNIT
from tests.engine.solo import policy
from tests.harness import run_cli, wait_for
from tests.rules.examples import forecast, item, months, order
from tests.system.business import busy_author, write_input
from tests.system.rigging import shares, start_rigged, tell
from tests.system.stream import PARTITIONS


def column(stream, table, field):
    return [getattr(row, field) for _, row in sorted(stream.ledger.rows[table].items())]


def test_export_equals_plan_after_a_shuffled_history_a_moving_date_kills_and_a_joining_worker(
    cluster, workers, stream, tmp_path
):
    author = busy_author("together", items=12)
    start_rigged(workers)
    for number in range(6):
        act = author.act(size=240, full=True)
        stream.send(act.opening)
        stream.settle()
        half = len(act.records) // 2
        stream.send(act.records[:half])
        if number in (1, 4):
            workers.running[0].kill()
        if number in (1, 2):
            start_rigged(workers, "--format", "json" if number == 2 else "avro", wait=False)
        stream.send(act.records[half:])
        if number == 2:
            wait_for(lambda: len(shares(cluster)) == 2)
        stream.check()

    run_cli("export", "--out", tmp_path / "streamed", cluster=cluster, status=0)
    write_input(tmp_path / "input", stream.sent, stream.overdue_candidates)
    run_cli("plan", tmp_path / "input", "--out", tmp_path / "planned", status=0)
    for table in RESULTS.keys() - {"pegging"}:
        streamed, planned = ((tmp_path / each / f"{table}.csv").read_text("utf-8") for each in ("streamed", "planned"))
        assert streamed == planned
        assert streamed.count("\n") > 3, f"the history gave hardly any {table}"
    assert any(row["demand_end"] <= author.today for row in stream.overdue_candidates)


def test_an_override_on_the_total_reaches_the_items_of_both_workers(cluster, workers, stream):
    names = [f"item {number}" for number in range(12)]
    start_rigged(workers, wait=False)
    start_rigged(workers, wait=False)
    stream.send([policy("today = 2027-01-01"), *(item(name, parent="Total") for name in names)])
    stream.send([forecast("01-01", 10, item=name) for name in names])
    wait_for(lambda: len(shares(cluster)) == 2)
    assert all(share & {partition_of(name, PARTITIONS) for name in names} for share in shares(cluster))

    def gross_after(*args):
        run_cli("override", *args, cluster=cluster, status=0)
        stream.settle()
        return [each / UNIT for each in column(stream, "net_forecast", "gross")]

    assert gross_after("Total", "2027-01-01", 240) == [20] * 12
    assert gross_after("item 0", "2027-01-01", 75) == [75] + [15] * 11
    assert gross_after("Total", "2027-01-01", "--lift") == [75] + [10] * 11


def test_the_date_turns_at_midnight_in_the_policys_zone_and_catches_up_after_downtime(workers, stream):
    def wait_until(today):
        wait_for(lambda: stream.read().planning_dates() == [today.toordinal()] * PARTITIONS, what=f"the date {today}")
        stream.check(today)

    text = """
        timezone = "Asia/Tokyo"
        filter = {enabled = true, min_population = 4, auto_activate = true}
        coverage.profiles.early.periods = 1
    """
    usual = [order(f"01-{day}", 10, order_id=f"SO-{day}") for day in (11, 13, 19, 21, 26)]
    tracked = item(statistical_forecast="track", forecast_model="seasonal", coverage_profile="early")
    worker = start_rigged(workers, clock="2027-01-31T23:59:59+09:00")
    stream.send([policy(text), tracked, *months(100, 100, 460), *usual, order("03-10", 90, order_id="freak")])
    wait_until(date(2027, 1, 31))
    assert column(stream, "net_forecast", "net") == [0, 0, 0]
    assert column(stream, "outliers", "population") == [5]

    tell(worker, "clock", "2027-02-01T00:00:00+09:00")
    wait_until(date(2027, 2, 1))
    assert column(stream, "alerts", "kind") == ["activated"]
    assert column(stream, "net_forecast", "net") == [0, 100 * UNIT, 370 * UNIT]

    assert worker.stop() == 0
    start_rigged(workers, clock="2027-03-02T08:00:00+09:00")
    wait_until(date(2027, 3, 2))
    assert column(stream, "net_forecast", "net") == [0, 0, 370 * UNIT]
    assert column(stream, "outliers", "population") == [9]  # Four weeks without an order.
    assert date(2027, 2, 22).toordinal() in column(stream, "anticipated_demand", "demand_start")  # It fell overdue.
