"""Five years of steady business."""

from datetime import date, timedelta
from random import Random

import pytest

from tests.engine.histories import facts_of
from tests.engine.plain import planned
from tests.engine.solo import Solo, policy
from tests.naive import differences
from tests.rules.examples import forecast, item, order, override

POLICY = """
bucket = "week"
keep_days = 120
netting = {backward_days = 14, forward_days = 7, past = "%s"}
filter = {enabled = true, average_days = 42, z_limit = 2, consume = "capped", auto_activate = true}
coverage.profiles.early.periods = 3
"""
ITEMS = [
    item("desk", parent="Total", statistical_forecast="track"),
    item("parasol", parent="Total", forecast_model="seasonal", coverage_profile="early"),
    item("lamp", demand_source="shipments"),
]
FIRST = date(2027, 1, 4)


def business(random):
    """Each day, and its records. Lines are entered, shipped ten days later, and now and then cancelled or moved."""
    shipping = {}
    for number in range(5 * 365):
        today, records = FIRST + timedelta(number), []
        if today.weekday() == 0:
            start = str(today + timedelta(56))
            records += [forecast(start, random.choice([50, 50, 90]), item=row["item"]) for _, row in ITEMS]
            records += [override("Total", random.choice([130, None]), start=start)]
        for line in range(3):
            fields = {"order_id": f"SO-{number}", "line": str(line), "ordered_on": str(today)}
            quantity = random.choice([4, 5, 6, 7] * 8 + [60])
            records.append(order(str(today + timedelta(10)), quantity, item=random.choice(ITEMS)[1]["item"], **fields))
            ending = random.choice(
                [{"status": "closed"}] * 9 + [{"status": "cancelled"}, {"status": "closed", "item": "lamp"}]
            )
            shipping.setdefault(number + 10, []).append(("orders", records[-1][1] | ending | {"version": 1}))
        yield today, records + shipping.pop(number, [])


@pytest.mark.parametrize("past", ["drop", "keep"])
def test_state_levels_off_and_results_equal_plan_over_the_whole_history(past):
    history = [policy(POLICY % past), *ITEMS]
    solo, sizes = Solo(*history, clock=f"{FIRST}T12:00:00Z"), []
    for number, (today, records) in enumerate(business(Random(past)), 1):
        solo.clock = f"{today}T12:00:00Z"
        solo.run(*records)
        history += records
        if number % 365 == 0:
            in_memory, streamed = solo.engine.size(), solo.ledger.results()
            solo.restart()
            sizes.append((in_memory, sum(map(len, solo.changelogs.values())), sum(map(len, streamed.values()))))
            tables, text = facts_of(history)
            wanted = planned(tables | {"anticipated_demand": streamed["anticipated_demand"]}, text, today)
            assert differences(streamed, {table: wanted[table] for table in streamed}) == []
            assert all(streamed.values())
    for first_year, fifth_year in zip(sizes[0], sizes[-1], strict=True):
        assert fifth_year < 1.1 * first_year, sizes
