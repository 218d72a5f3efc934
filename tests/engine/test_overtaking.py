"""A worker may read its inboxes in any order."""

from collections import defaultdict
from datetime import date

import pytest

from netforecast.engine.engine import Engine
from netforecast.engine.routing import STAGES, partition_of, partition_of_start
from netforecast.model.values import UNIT, instant
from tests.engine.ledger import Ledger
from tests.engine.plain import to_fact
from tests.engine.solo import policy
from tests.engine.work import run
from tests.rules.examples import forecast, item, override

# Both on the worker that does not have the policy's partition.
ITEM = next(name for name in "abcdefgh" if partition_of(name, 2))
YEAR = next(year for year in range(2027, 2040) if partition_of_start(date(year, 7, 1).toordinal(), 2))
PROFILE = "[coverage.profiles.early]\nperiod = 'month'\n"


@pytest.mark.parametrize("inboxes", [STAGES, STAGES[::-1]])
def test_a_policy_that_moves_the_date_and_an_override_fixes_the_demand_as_it_was_before(inboxes):
    engines, mail, ledger = [Engine(2, [0]), Engine(2, [1])], defaultdict(list), Ledger()

    def step(at, records=(), stage=None):
        read = {(stage, at): mail.pop((stage, at))} if (stage, at) in mail else {}
        work = run(engines[at], [to_fact(*record) for record in records], read, instant(0))
        for (table, partition), changes in work.changes.items():
            for change in changes:
                ledger.apply(table, partition, change)
        for address, values in work.mail.items():
            mail[address] += values

    def send(*records):
        step(0, records)
        while mail:
            for stage in inboxes:
                step(1, stage=stage)
                step(0, stage=stage)

    send(
        policy(f"today = {YEAR}-06-15\n{PROFILE}"),
        item(ITEM, forecast_model="seasonal", coverage_profile="early"),
        forecast(f"{YEAR}-06-01", 0, item=ITEM),
        forecast(f"{YEAR}-07-01", 50, item=ITEM),
        override(ITEM, 100.25, start=f"{YEAR}-07-01"),
    )
    send(policy(f"today = {YEAR}-07-02\ndecimals = 0\n{PROFILE}"))
    assert [row.gross / UNIT for _, row in sorted(ledger.rows["net_forecast"].items())] == [0, 100]
    assert [row.quantity / UNIT for row in ledger.rows["anticipated_demand"].values()] == [100.25]
