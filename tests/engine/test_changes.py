"""What goes out, and when."""

from datetime import date

import pytest

from netforecast.model.values import UNIT
from tests.engine.solo import Solo, policy
from tests.rules.examples import customer, forecast, item, months, order, override

START = [policy("today = 2027-01-15"), *months(100, 100), *months(100, 100, item="lamp")]
LINE = {"order_id": "SO-7", "line": "1"}


def nets(changes):
    rows = changes.get("net_forecast", [])
    return sorted(
        (each.row.item, each.previous_net / UNIT, None if each.gone else each.row.net / UNIT) for each in rows
    )


def test_an_order_and_the_net_that_it_moves_go_out_in_one_batch_with_their_cause():
    changes = Solo(*START).run(order("01-20", 30, **LINE))
    assert set(changes) == {"open_orders", "net_forecast"}
    assert nets(changes) == [("desk", 100, 70)]
    assert changes["net_forecast"][0].cause == "order SO-7/1"


@pytest.mark.parametrize(
    ("record", "tables", "moved"),
    [
        (order("01-20", 30, **LINE, version=1), [], []),
        (order("01-20", 99, **LINE, version=0), [], []),
        (order("01-20", 30, **LINE, version=1, shipped_quantity=10), ["open_orders"], []),
        (order("01-20", 30, **LINE, version=1, status="cancelled"), ["open_orders"], [("desk", 70, 100)]),
        (("orders", LINE | {"deleted": True}), ["open_orders"], [("desk", 70, 100)]),
        (order("01-20", 30, **LINE, version=1, item="lamp"), ["open_orders"], [("desk", 70, 100), ("lamp", 100, 70)]),
        (forecast("01-01", 100), [], []),
        (forecast("01-01", 120), [], [("desk", 70, 90)]),
        (forecast("02-01", None), [], [("desk", 100, None)]),
        (override("lamp", 40), [], [("lamp", 100, 40)]),
        (customer("Ash", "Trade"), [], []),
        (item(group="spares"), [], []),
        (policy("today = 2027-01-15\nnetting.backward_days = 9"), [], []),
        (policy("today = 2027-01-16"), ["planning_date"], []),
        (policy("today = 2027-02-01"), ["planning_date"], [("desk", 70, 0), ("lamp", 100, 0)]),
    ],
)
def test_only_the_rows_that_changed_go_out_even_after_a_restart(record, tables, moved):
    solo = Solo(*START, order("01-20", 30, **LINE, version=1))
    solo.restart()
    changes = solo.run(record)
    assert (sorted(set(changes) - {"net_forecast"}), nets(changes)) == (tables, moved)


def test_the_date_turns_at_midnight_in_the_policys_zone_with_no_record():
    solo = Solo(policy("timezone = 'Asia/Tokyo'"), *months(100), clock="2027-01-31T14:59:59Z")
    assert solo.run() == {}
    solo.clock = "2027-01-31T15:00:00Z"
    assert nets(solo.run()) == [("desk", 100, 0)]


def test_a_clock_that_is_a_little_behind_does_not_turn_the_date_back():
    solo = Solo(policy(""), *months(100), clock="2027-02-01T00:00:01Z")
    solo.restart()
    solo.clock = "2027-01-31T23:59:50Z"
    assert solo.run() == {}
    assert set(solo.ledger.planning_dates()) == {date(2027, 2, 1).toordinal()}


def test_nothing_is_forgotten_before_a_policy_says_how_much_to_keep():
    solo = Solo(forecast("2019-01-01", 350), order("2019-01-15", 300, **LINE, status="closed"))
    solo.clock = "2027-01-09T12:00:00Z"
    solo.run()
    assert nets(solo.run(policy("today = 2019-01-15"))) == [("desk", 0, 50)]


def test_a_forgotten_line_counts_as_new_whatever_its_version():
    solo = Solo(policy("today = 2027-01-15\nkeep_days = 10"), order("01-05", 1, **LINE, status="closed", version=9))
    assert solo.run(order("12-01", 5, **LINE)) == {}
    solo.run(policy("today = 2027-11-01\nkeep_days = 10\nundo_days = 0"))
    solo.run(order("12-01", 5, **LINE))
    assert solo.column("open_orders", "open_quantity") == [5 * UNIT]


def test_an_overdue_fixed_demand_outlasts_revisions_and_restarts():
    profile = "\ncoverage.profiles.early.period = 'month'"
    seasonal = item(forecast_model="seasonal", coverage_profile="early")
    solo = Solo(policy(f"today = 2027-04-20{profile}"), seasonal, forecast("05-01", 210), forecast("06-01", 330))
    solo.run(forecast("06-01", 440), policy(f"today = 2027-06-02{profile}"))
    solo.restart()
    solo.run(forecast("06-01", 5), item(forecast_model="trend"), policy("today = 2027-06-03"))
    solo.restart()
    assert "anticipated_demand" not in solo.run(forecast("06-01", None), forecast("05-01", None))
    assert solo.column("anticipated_demand", "quantity") == [220 * UNIT]
