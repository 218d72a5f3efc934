from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from netforecast.errors import BadInput
from netforecast.model.tables import INPUTS, OUTPUTS, RESULTS, check_period
from netforecast.model.values import day_in, quantity_text, to_integer, to_name, to_quantity, to_when


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (0.1 + 0.2, "0.3"),
        ("0.0000005", "0.000001"),
        (-0.0000005, "-0.000001"),
        (2.5e-7, "0"),
        ("1e-999999999", "0"),
        (Decimal("999999999.9999994"), "999999999.999999"),
        (-1_000_000_000, "-1000000000"),
        ("1E3", "1000"),
    ],
)
def test_a_quantity_is_exact_to_six_decimals_and_halves_go_away_from_zero(given, text):
    assert quantity_text(to_quantity(given)) == text


@pytest.mark.parametrize(
    ("read", "given", "cause"),
    [
        (to_quantity, True, "not a number"),
        (to_quantity, float("nan"), "not a number"),
        (to_quantity, Decimal("Infinity"), "not a number"),
        (to_quantity, "1_000", "not a number"),
        (to_quantity, "1000000000.01", "limit of 1,000,000,000"),
        (to_quantity, "1e99999999999999999999", "out of range"),
        pytest.param(to_quantity, 10**5000, "limit of 1,000,000,000", id="five thousand digits"),
        (lambda value: to_integer(value, 64), 2**63, "limit of 9,223,372,036,854,775,807"),
        (lambda value: to_integer(value, 32), 1.5, "not a whole number"),
        (to_name, "x" * 257, "limit of 256 characters"),
        (to_name, "\ud800", "not valid Unicode"),
        (to_name, ["a"], "not text"),
        (to_when, "1899-12-31", "1900 to 2199"),
        (to_when, "2200-01-01T00:00Z", "1900 to 2199"),
        (to_when, "2027-02-30", "not an ISO date"),
        (to_when, 20270101, "not an ISO date"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(read, given, cause):
    with pytest.raises(BadInput, match=cause):
        read(given)


def test_only_a_timestamp_with_an_offset_follows_the_time_zone():
    tokyo = ZoneInfo("Asia/Tokyo")
    assert day_in(tokyo, to_when("2027-03-01T20:00:00Z")) == date(2027, 3, 2).toordinal()
    assert day_in(tokyo, to_when("2027-03-01T20:00:00")) == date(2027, 3, 1).toordinal()


def test_a_bucket_must_end_after_it_starts():
    check_period(to_when("2027-03-01T20:00:00Z"), to_when("2027-03-02"))
    with pytest.raises(BadInput, match="not after start"):
        check_period(to_when("2027-03-01"), to_when("2027-03-01"))


@pytest.mark.parametrize("table", (INPUTS | RESULTS | OUTPUTS).values(), ids=lambda table: table.name)
def test_a_table_lists_the_fields_of_its_record_in_order(table):
    kept_by_the_engine = ("revision", "public_holidays", "op", "set_by", "filled")
    held = [name for name in table.record.__struct_fields__ if name not in kept_by_the_engine]
    assert [field.name for field in table.fields] == held
