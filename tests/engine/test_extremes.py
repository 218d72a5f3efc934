"""The largest values that the limits let in still give the naive answer, and survive the trip over the wire."""

from datetime import date
from random import Random

import pytest

from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.tables import OUTPUTS
from netforecast.sinks.kafka.encoder import Encoder
from tests.engine.histories import facts_of
from tests.engine.plain import planned
from tests.engine.solo import Solo, after, policy
from tests.naive import calculate, differences
from tests.rules.examples import forecast, item, order, override

POLICY = """
decimals = 6
overrides.allow_negative = true
netting = {backward_days = 3650, forward_days = 3650, day_unit = "work", fence_days = %d, prorate = true}
filter = {enabled = true, min_population = 2, z_limit = 0.5, forecast_days = 30, consume = "capped"}
coverage = {horizon_days = 3650, profiles.early = {period = "month", periods = 1}}
"""
LARGEST, SMALLEST = "999999999.999999", "0.000001"


@pytest.mark.parametrize(("first", "fence_days"), [("1900-01-01", 0), ("2199-10-01", 0), ("2199-10-01", 3650)])
def test_the_first_and_last_dates_and_the_largest_and_smallest_quantities(first, fence_days):
    random, last = Random(first), after(first, 91)
    records = [policy(f"today = {after(first, 20)}\n{POLICY % fence_days}")]
    records += [item(forecast_model="seasonal", coverage_profile="early")]
    for days, quantity in [(0, SMALLEST), (31, 1), (61, LARGEST), (91, LARGEST)]:
        records += [forecast(after(first, days), quantity, customer=name) for name in ("", "Ash")]
    records += [override("desk", f"-{LARGEST}", start=first), override("desk", LARGEST, start=last)]
    for number, days in enumerate([0, 1, 2, 3, 30, 31, 60, 90, 91, 91]):
        quantity = (
            LARGEST if number == 3 else random.choice([SMALLEST, "0.000002", LARGEST]) if number > 3 else SMALLEST
        )
        records.append(order(after(first, days), quantity, order_id=str(number)))

    solo = Solo(clock="2027-01-01T00:00:00Z")
    changes, wanted = solo.run(*records), calculate(*facts_of(records))
    assert differences(planned(*facts_of(records)), wanted) == []
    assert differences(solo.ledger.results(), {table: wanted[table] for table in solo.ledger.results()}) == []
    assert set(changes) >= OUTPUTS.keys() - {"alerts"}
    assert solo.ledger.planning_dates()[0] == date.fromisoformat(after(first, 20)).toordinal()
    solo.restart()
    assert solo.run(*records) == {}

    for format in ("avro", "json"):
        for table, sent in changes.items():
            pairs = Encoder(format, None, str).encode_changes(table, sent)
            assert [Decoder(None).decode_change(table, *pair)[1].row for pair in pairs] == [each.row for each in sent]
