"""A wrong date or policy that is put right within `undo_days` loses nothing."""

from datetime import timedelta
from random import Random

import pytest

from netforecast.model.values import UNIT, to_when
from tests.engine.histories import Author
from tests.engine.policies import to_toml
from tests.engine.solo import Solo, policy
from tests.engine.work import Work
from tests.naive import differences
from tests.rules.examples import forecast, item, months, order, override

RIGHT, WRONG = policy("today = 2027-01-15"), policy("today = 2037-01-15")
FACTS = [*months(100, 100), override("desk", 80, start="02-01"), order("01-20", 30, order_id="A", status="closed")]
PROFILE = "\ncoverage.profiles.early.period = 'month'"
SEASON = [item(forecast_model="seasonal", coverage_profile="early"), forecast("05-01", 210), forecast("06-01", 330)]


def at(solo, day, *records):
    solo.clock = f"2027-01-{day}Z"
    solo.restart()
    solo.run(*records)


def nets(solo):
    return [each / UNIT for each in solo.column("net_forecast", "net")]


@pytest.mark.parametrize(
    "mistake", [WRONG, policy("today = 2027-06-15\nkeep_days = 7"), policy("# no today\nkeep_days = 0")]
)
@pytest.mark.parametrize(("noticed", "after"), [("08T11:59:59", [70, 80]), ("08T12:00:00", [])])
def test_history_is_forgotten_only_after_undo_days_by_the_clock(mistake, noticed, after):
    def at_day(day, *records):
        solo.clock = f"2028-01-{day}Z"
        solo.restart()
        solo.run(*records)

    solo = Solo(RIGHT, *FACTS)
    at_day("01T12:00:00", mistake)
    assert nets(solo) == []
    at_day("05T00:00:00")
    at_day(noticed)
    solo.run(RIGHT)
    assert nets(solo) == after


def test_a_second_mistake_gets_a_whole_undo_period_of_its_own():
    solo = Solo(RIGHT, *FACTS)
    for day, text in (("01", WRONG), ("02", RIGHT), ("06", WRONG)):
        at(solo, f"{day}T12:00:00", text)
    at(solo, "12T12:00:00")
    solo.run(RIGHT)
    assert nets(solo) == [70, 80]


def test_records_that_arrive_under_a_wrong_date_get_a_whole_undo_period_too():
    solo = Solo(WRONG)
    at(solo, "20T12:00:00", *FACTS)
    at(solo, "21T12:00:00")
    at(solo, "26T12:00:00")
    solo.run(RIGHT)
    assert nets(solo) == [70, 80]


def test_nothing_is_forgotten_while_a_newer_policy_waits_to_be_read():
    solo = Solo(RIGHT, *FACTS, WRONG)
    size = solo.engine.size()
    solo.engine.run([], {}, to_when("2027-03-01T00:00:00Z"), Work(), is_newest=lambda _: False)
    assert solo.engine.size() == size
    solo.engine.run([], {}, to_when("2027-03-01T00:00:00Z"), Work(), is_newest=lambda _: True)
    assert solo.engine.size() == 2  # The policy, and a summary of the order.


def fixed_demands(solo, *dates):
    for date in dates:
        solo.restart()
        solo.run(policy(f"today = {date}{PROFILE}"))
    return [each / UNIT for each in solo.column("anticipated_demand", "quantity")]


@pytest.mark.parametrize(
    "mistakes", [["2027-04-20"], ["2017-06-02"], ["2037-06-02"], ["2037-06-02", "2017-06-02"], ["2027-05-31"]], ids=str
)
@pytest.mark.parametrize("right", ["2027-06-02", "2027-06-04"])
def test_an_overdue_fixed_demand_comes_back_as_it_was_after_a_wrong_date(mistakes, right):
    solo = Solo(policy(f"today = 2027-04-20{PROFILE}"), *SEASON)
    assert fixed_demands(solo, "2027-06-02") == [110]
    solo.run(forecast("06-01", 440))
    assert fixed_demands(solo, *mistakes, right) == [110]


def test_a_date_that_was_too_early_leaves_no_fixed_demand_behind():
    solo = Solo(policy(f"today = 2027-06-02{PROFILE}"), *SEASON)
    assert (fixed_demands(solo, "2027-04-20"), fixed_demands(solo, "2027-06-02")) == ([110], [])


@pytest.mark.parametrize(
    ("wrong", "then"), [("2037-01-01", ["2027-06-02"]), ("2027-06-01", ["2027-05-31", "2027-06-01"])]
)
def test_a_date_that_was_too_late_fixes_no_demand_for_good(wrong, then):
    solo = Solo(policy(f"today = 2027-05-30{PROFILE}"), *SEASON)
    fixed_demands(solo, wrong, "2027-05-30")
    solo.run(forecast("06-01", 440))
    assert fixed_demands(solo, *then) == [220]


@pytest.mark.parametrize("seed", range(30))
def test_a_history_with_mistakes_that_were_put_right_ends_as_one_without_them(seed):
    author, random = Author(f"mistakes {seed}", forgetting=True, pinned=True), Random(seed)
    author.settings["undo_days"] = 3
    careful, careless = Solo(), Solo()
    for _ in range(7):
        act = author.act(25)
        for solo in (careful, careless):
            solo.clock = act.clock
            solo.run(*act.opening)
            solo.run(*act.records)
        wrong = {"today": author.today + timedelta(random.choice([-3650, -200, 400, 3650]))}
        if random.random() < 0.3:
            wrong = {"today": author.today, "keep_days": 0}
        for settings in (wrong, {"today": author.today}):
            careless.run(("policy", {"toml": to_toml(author.settings | settings), "version": author.policies}))
            careless.restart()
        assert differences(careless.ledger.results(), careful.ledger.results()) == []
