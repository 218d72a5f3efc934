"""Inserts, deletes and planners' overrides against the version that is held."""

import pytest
from msgspec.structs import replace

from netforecast.model.facts import DELETE, FORCE, HELD_VERSION, INSERT, PLANNER, Cancellation
from netforecast.model.values import UNIT
from tests.engine.plain import to_fact
from tests.engine.solo import Solo, policy
from tests.rules.examples import customer, forecast, item, order, override

TODAY = policy("today = 2027-01-15")
# Each table's record, the facts beside which it has an effect, and the net forecast with and without it.
CASES = {
    "orders": (order("01-20", 30, order_id="A"), [forecast("01-01", 100)], [70], [100]),
    "forecasts": (forecast("01-01", 100), [], [100], []),
    "timed forecasts": (forecast("2027-01-01T10:00:00Z", 100), [], [100], []),
    "overrides": (override("desk", 80), [forecast("01-01", 100)], [80], [100]),
    "items": (item(statistical_forecast="no"), [forecast("01-01", 100)], [0], [100]),
    "customers": (
        customer("Ash", "Trade"),
        [forecast("01-01", 100, customer="Trade"), order("01-20", 30, order_id="A", customer="Ash")],
        [70],
        [100],
    ),
}
NAMING = ("item", "customer", "start")


def change(record, op, version):
    table, row = record
    if op != DELETE:
        return replace(to_fact(table, row), op=op, version=version)
    if table == "orders":
        return Cancellation("A", "1", version)
    return replace(to_fact(table, {key: row[key] for key in NAMING if key in row}), op=op, version=version)


def nets_after(solo, facts):
    for fact in facts:
        solo.run_facts([fact])
        solo.restart()
    return [each / UNIT for each in solo.column("net_forecast", "net")]


@pytest.mark.parametrize("table", CASES)
@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ([("", 3), (DELETE, 3), (INSERT, 0)], True),
        ([("", 3), (DELETE, HELD_VERSION), (INSERT, 0), (DELETE, 0)], False),
        ([("", 3), (DELETE, 3), ("", 2)], False),
        ([("", 3), (DELETE, 5), ("", 4)], False),
        ([("", 3), (DELETE, 3), (INSERT, 1), (DELETE, 0)], True),
        ([(INSERT, 1), (INSERT, 2), (DELETE, 1)], True),
        ([("", 3), (INSERT, 0), (DELETE, 0)], True),
    ],
    ids=str,
)
def test_an_insert_after_a_delete_counts_and_a_delete_of_an_older_version_does_not(table, changes, counts):
    record, beside, with_it, without = CASES[table]
    facts = [change(record, *each) for each in changes]
    assert nets_after(Solo(TODAY, *beside), facts) == (with_it if counts else without)


@pytest.mark.parametrize("start", ["01-01", "2027-01-01T10:00:00Z"])
@pytest.mark.parametrize(
    ("later", "net"),
    [
        ([{"version": 2}], 80),
        ([{"version": HELD_VERSION, "op": DELETE, "quantity": None}], 80),
        ([{"version": 3}], 50),
        ([{"version": 2, "set_by": PLANNER}], 50),
        ([{"version": 2, "set_by": FORCE}, {"version": 2, "quantity": 60 * UNIT}], 60),
        ([{"version": 2, "set_by": PLANNER, "quantity": None}, {"version": 2}], 100),
    ],
    ids=str,
)
def test_a_planners_override_stays_until_a_planner_a_higher_version_or_force_replaces_it(start, later, net):
    planners = replace(to_fact(*override("desk", 80, version=2)), set_by=PLANNER)
    others = [replace(to_fact(*override("desk", 50, start)), **each) for each in later]
    assert nets_after(Solo(TODAY, forecast("01-01", 100)), [planners, *others]) == [net]
