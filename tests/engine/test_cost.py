"""Work follows the change, not the size. It is counted in lines of the product that run, so load cannot sway it."""

import sys
from collections import Counter
from pathlib import Path
from random import Random

import netforecast
from netforecast.model.values import UNIT
from tests.engine.plain import to_fact
from tests.engine.solo import Solo, after, policy
from tests.rules.examples import customer, forecast, item, order, override

PRODUCT = str(Path(netforecast.__file__).parent)
POLICY = "today = 2027-04-01\nbucket = 'week'\nnetting.backward_days = 30\nfilter.enabled = true\n"
WEEKS = [after("2027-03-29", 7 * week) for week in range(10)]


def lines_run(solo, *records, settle=True):
    """By file of the product."""
    facts, counts = [to_fact(*record) for record in records], Counter()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PRODUCT):
            return None
        counts[frame.f_code.co_filename.removeprefix(PRODUCT)] += event == "line"
        return trace

    former = sys.gettrace()
    sys.settrace(trace)
    try:
        solo.run_facts(facts, settle)
    finally:
        sys.settrace(former)
    assert counts.total()
    return counts


def orders(count, **fields):
    random = Random(count)
    for number in range(count):
        entered, due = after("2027-01-01", 90 * number // count), after("2027-04-01", random.randrange(60))
        yield order(due, random.randint(5, 15), order_id=f"{fields.get('item')}-{number}", ordered_on=entered, **fields)


def test_one_more_order_costs_no_more_on_an_item_with_thirty_times_as_many():
    costs = []
    for count in (1000, 30_000):
        solo = Solo(policy(POLICY), *(forecast(week, count * 1.25) for week in WEEKS), *orders(count))
        costs.append(lines_run(solo, order("04-20", 500, order_id="freak", ordered_on="2027-04-01")).total())
        assert solo.column("outliers", "population")[-1] == count
    assert costs[1] <= 1.2 * costs[0]


def test_one_more_order_costs_no_more_among_a_hundred_items():
    costs = []
    for count in (1, 100):
        solo = Solo(policy(POLICY), *(forecast(week, 9, item=f"i{n}") for week in WEEKS for n in range(count)))
        costs.append(lines_run(solo, order("04-20", 5, order_id="A", item="i0")).total())
    assert costs[1] <= 1.2 * costs[0]


def test_a_new_customer_or_item_does_not_plan_everything_again():
    names = [f"i{n}" for n in range(40)]
    forecasts = [forecast(week, 9, item=name, customer="Trade") for week in WEEKS for name in names]
    solo = Solo(policy(POLICY), *forecasts, *(each for name in names for each in orders(30, item=name, customer="Ash")))
    everything = lines_run(solo, policy(f"{POLICY}netting.forward_days = 7")).total()
    assert lines_run(solo, customer("Elm", "Trade")).total() < everything / 20
    assert lines_run(solo, item("lamp", parent="Total")).total() < everything / 20


def test_an_order_does_not_run_coverage():
    seasonal = item(forecast_model="seasonal", coverage_profile="early")
    rising = [forecast(week, 10 * number) for number, week in enumerate(WEEKS)]
    solo = Solo(policy(f"{POLICY}coverage.profiles.early.periods = 1"), seasonal, *rising)
    assert lines_run(solo, forecast(WEEKS[5], 99))["/rules/coverage.py"]
    assert not lines_run(solo, order("04-20", 5, order_id="A"))["/rules/coverage.py"]


def test_a_reload_under_a_total_is_allocated_once_and_not_row_by_row():
    names, costs = [f"i{n}" for n in range(200)], []
    for totals in ([], [override("Total", 5000, start=week) for week in WEEKS]):
        loaded = [forecast(week, 9, item=name) for name in names for week in WEEKS]
        solo = Solo(policy(POLICY), *(item(name, parent="Total") for name in names), *loaded, *totals)
        sent = solo.ledger.counts["net_forecast"]
        reload = [forecast(week, 10 + number, item=name) for number, name in enumerate(names) for week in WEEKS]
        batches = [lines_run(solo, *reload[at : at + 100], settle=False) for at in range(0, len(reload), 100)]
        costs.append(sum(batches, lines_run(solo)).total())
        assert solo.ledger.counts["net_forecast"] - sent == len(reload)
    assert sum(solo.column("net_forecast", "gross")) == 5000 * len(WEEKS) * UNIT
    assert costs[1] <= 3 * costs[0]


def test_a_row_that_no_override_covers_is_not_held_up():
    solo = Solo(policy(POLICY), forecast(WEEKS[1], 9, item="lamp"), override("lamp", 20, start=WEEKS[1]))
    assert len(solo.run(forecast(WEEKS[1], 7), settle=False)["net_forecast"]) == 1


def test_sums_do_not_drift_however_much_is_added_and_taken_away():
    usual = [order(f"03-{day}", 0.1 * (day % 3 + 1), order_id=f"{day}") for day in range(10, 25)]
    solo, random = Solo(policy(POLICY), *usual, order("03-30", 5, order_id="freak")), Random(1)
    before = solo.ledger.results()
    assert before["outliers"]
    for _ in range(40):
        solo.run(*(order("03-20", random.uniform(0, 1e9), order_id=f"x{n}") for n in range(250)))
    solo.run(*(order("03-20", 1, order_id=f"x{n}", status="cancelled") for n in range(250)))
    assert solo.ledger.results()["outliers"] == before["outliers"]
