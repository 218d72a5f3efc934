"""State of stored format 1 may have names with blanks around them."""

import pytest
from msgspec.structs import replace

from netforecast.engine.state.formats import to_inbox
from netforecast.model.values import to_when
from tests.engine.plain import to_fact
from tests.engine.solo import Solo, policy
from tests.engine.work import run
from tests.naive import differences
from tests.rules.examples import customer, forecast, item, location, order, override

POLICY = """keep_days = 40
undo_days = 0
filter = {enabled = true, average_days = 14, min_population = 2, auto_activate = true}
coverage.profiles.early.period = "month"
"""
RECORDS = [
    policy(f"today = 2027-04-20\n{POLICY}"),
    item(parent="office", forecast_model="seasonal", coverage_profile="early", statistical_forecast="track"),
    customer("Ash", "Trade"),
    location("Leeds", "North"),
    *(forecast(start, size, location="Leeds", customer="Trade") for start, size in [("05-01", 210), ("06-01", 330)]),
    forecast("2027-07-01T08:00:00Z", 50, location="Leeds", customer="Trade"),
    override("office", 440, start="06-01", location="North"),
    override("nothing", 1, start="06-01"),
    *(order(f"01-1{n}", 5, order_id=f"old-{n}", status="closed", location="Leeds") for n in range(4)),
    *(order("06-20", 4, order_id=f"SO-{n}", line="2", location="Leeds", customer="Ash") for n in range(6)),
]
LATER = policy(f"today = 2027-06-02\n{POLICY}")


def padded(record, *fields):
    fact = to_fact(*record)
    return replace(fact, **{name: f"{getattr(fact, name)}\u00a0 " for name in fields if getattr(fact, name, "")})


def upgraded(solo):
    for address, records in solo.changelogs.items():
        solo.changelogs[address] = [each for each in records if each[0] != b'["mark","format"]']
    solo.restart()
    solo.run()
    solo.restart()
    return solo


@pytest.mark.parametrize(
    "fields",
    [
        ("item", "parent", "location"),
        ("order_id",),
        ("line", "item", "location", "customer", "parent", "forecast_model"),
    ],
    ids=str,
)
def test_what_was_stored_under_padded_names_moves_to_the_clean_ones(fields):
    clean, solo = Solo(*RECORDS), Solo()
    clean.run(LATER)
    solo.run_facts([padded(record, *fields) for record in RECORDS])
    solo.run(LATER)
    assert differences(solo.ledger.results(), clean.ledger.results())
    wanted = clean.ledger.results()
    if "forecast_model" in fields:  # It was not seasonal when its target period ended.
        wanted["anticipated_demand"] = []
    assert differences(upgraded(solo).ledger.results(), wanted) == []
    assert solo.run(*RECORDS[1:9], *RECORDS[-6:]) == {}


def test_a_record_that_was_stored_under_both_spellings_counts_once_at_its_higher_version():
    records = [forecast("06-01", 100), order("06-20", 4, order_id="A"), order("06-20", 5, order_id="B")]
    newer = [forecast("06-01", 120, version=1), order("06-20", 6, order_id="A", version=1), records[2]]
    solo = Solo(LATER, *records)
    solo.run_facts([padded(record, "item", "order_id") for record in newer])
    assert differences(upgraded(solo).ledger.results(), Solo(LATER, *newer).ledger.results()) == []


def test_two_spellings_at_one_version_draw_a_warning():
    solo = Solo(LATER, forecast("06-01", 100))
    solo.run_facts([padded(forecast("06-01", 120), "item")])
    solo.changelogs = {at: [each for each in all if b'"format"' not in each[0]] for at, all in solo.changelogs.items()}
    solo.restart()
    solo.run()
    [warning] = solo.engine.take_warnings()
    assert "forecast 'desk' was stored under two spellings" in warning


def test_unread_inbox_records_of_format_1_are_cleaned_too():
    solo, records = Solo(LATER), [forecast("06-01", 100), order("06-20", 4, order_id="A")]
    mail = {}
    for stage, record in zip(("allocation", "intake"), records, strict=True):
        values = [b"[1," + value[3:] for value in to_inbox([padded(record, "item", "order_id")])]
        mail |= {(stage, partition): values for partition in solo.engine.owned}
    for (table, partition), changes in run(solo.engine, [], mail, to_when(solo.clock)).changes.items():
        for change in changes:
            solo.ledger.apply(table, partition, change)
    assert differences(solo.ledger.results(), Solo(LATER, *records).ledger.results()) == []
