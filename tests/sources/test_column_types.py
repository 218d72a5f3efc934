"""Names, dates and numbers as databases hold them."""

from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest

from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import Cancellation
from netforecast.model.mapping import TableMapping
from netforecast.sinks.kafka.encoder import Encoder
from tests.sources.debezium import DECIMAL, envelope, wrapped, wrapped_row
from tests.sources.record_samples import (
    DUE,
    INSTANT,
    ORDER,
    SECONDS,
    Schemas,
    accepted,
    as_json,
    decoded,
    order,
    order_schema,
    record_schema,
    refusal,
    single_object,
)

DAY = DUE.toordinal()
TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
PARTS = {"year": 2027, "month": 6, "day": 20, "specialValue": None}
EVENING = {**PARTS, "hour": 18, "minute": 30, "second": 0, "nanos": 0, "precision": 6}


@pytest.mark.parametrize("write", [as_json, lambda record: single_object("orders", record)])
@pytest.mark.parametrize(
    ("sent", "held"),
    [("A  ", "A"), ("\tA", "A"), ("A\x00", "A"), ("A\u00a0B", "A B"), ("e\u0301", "é"), ("A" + " " * 300, "A")],
)
def test_names_are_cleaned_on_the_fast_path_too(write, sent, held):
    records = [(None, write(each)) for each in (ORDER, {**ORDER, "order_id": sent}, {**ORDER, "item": sent})]
    assert decoded(Decoder(), "orders", records, {}) == ([order(), order(order_id=held), order(item=held)], [])
    assert accepted(None, key=[sent, " "]) == accepted(None, key={"order_id": sent}) == Cancellation(held, "1")


@pytest.mark.parametrize("write", [as_json, lambda record: single_object("orders", record)])
@pytest.mark.parametrize(
    ("name", "reason"), [("  ", "it needs a value"), ("__debezium_unavailable_value", "REPLICA IDENTITY FULL")]
)
@pytest.mark.parametrize("field", ["order_id", "item"])
def test_what_is_no_name_is_refused_on_the_fast_path_too(write, field, name, reason):
    _, refused = decoded(Decoder(), "orders", [(None, write(each)) for each in (ORDER, {**ORDER, field: name})], {})
    assert reason in dict(refused)[1]


def test_padding_is_dropped_from_every_kind_of_column():
    padded = {"due": "2027-06-20Z ", "quantity": " 5 ", "status": "closed  ", "consumes": "N ", "priority": "3 "}
    blank = dict.fromkeys(("line", "shipped_on", "shipped_quantity", "version"), "  ")
    assert accepted({**ORDER, **padded, **blank}) == order(status="closed", consumes=False, priority=3)


@pytest.mark.parametrize("spellings", [("Gro\u0308ße Nr", "Größe\u00a0Nr"), ("Größe\u00a0Nr", "Gro\u0308ße Nr")])
def test_a_mapped_column_matches_in_another_unicode_form(spellings):
    assert accepted({**ORDER, spellings[0]: 2}, columns={"line": spellings[1]}).line == "2"


def named(value, name):
    return {**value, "schema": {**value["schema"], "name": name}}


@pytest.mark.parametrize(("millis", "held"), [(SECONDS * 1000, INSTANT), (SECONDS // 86_400 * 86_400_000, DAY)])
def test_connects_timestamp_from_another_connector_is_an_instant_unless_it_is_midnight(millis, held):
    schemas, row = Schemas(), {"item": "a", "start": millis, "quantity": 5}
    start = ["null", {"type": "long", "logicalType": "timestamp-millis", "connect.name": TIMESTAMP}]
    for value in (
        named(wrapped_row(row, start={"name": TIMESTAMP}), "forecasts"),
        schemas.framed(record_schema("forecasts", item="string", start=start, quantity="int"), row),
    ):
        facts, _ = decoded(Decoder(schemas), "forecasts", [(None, as_json(value))] * 3, {})
        assert [fact.start for fact in facts] == [held] * 3


def test_a_flattened_timestamp_keeps_its_day_in_the_value_and_in_the_key():
    schemas, key = Schemas(), {"item": "a", "start": SECONDS * 1000}
    row, start = {**key, "quantity": 5}, {"type": "long", "logicalType": "timestamp-millis", "connect.name": TIMESTAMP}
    schema = record_schema("Value", item="string", start=start, quantity=["null", "int"])
    for write in (
        lambda record: record,
        lambda record: {**record, "start": SECONDS * 10**6},
        lambda record: named(wrapped_row(record, start={"name": TIMESTAMP}), "erp.public.forecasts.Value"),
        lambda record: schemas.framed(schema, record),
    ):
        assert accepted(write(row), "forecasts", registry=schemas).start == DAY
        assert accepted(None, "forecasts", key=write(key), registry=schemas).start == DAY


@pytest.mark.parametrize(
    ("sent", "held"), [(PARTS, DAY), (EVENING, DAY), ({**EVENING, "offsetSeconds": -18000}, INSTANT)]
)
def test_a_structured_date_is_an_instant_only_with_an_offset(sent, held):
    assert accepted({**ORDER, "due": sent}).due == held


@pytest.mark.parametrize("change", [{"month": 13}, {"day": None}, {"year": 10**30}, {"offsetSeconds": "x"}])
def test_a_structured_date_that_is_none_is_refused(change):
    assert "is not a date" in refusal({**ORDER, "due": {**PARTS, **change}})


def days(*parts):
    return (date(*parts) - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("name", "sent"),
    [
        *(("", text) for text in ("9999-12-31", "1753-01-01T00:00:00Z", "0001-01-01Z", "0000-00-00", "-infinity")),
        *(("io.debezium.time.Date", count) for count in (days(9999, 12, 31), days(4712, 12, 31), -2147472692)),
        (TIMESTAMP, days(1753, 1, 1) * 86_400_000),
        (TIMESTAMP, days(9999, 12, 31) * 86_400_000),
        ("io.debezium.time.MicroTimestamp", 253402300799999999),
        ("io.debezium.time.MicroTimestamp", 9223372036825200000),
        ("io.debezium.time.NanoTimestamp", 253402300799999999900 - 14 * 2**64),
        ("", {**PARTS, "year": 9999}),
        ("", {**dict.fromkeys(PARTS), "specialValue": "POSITIVE_INFINITY"}),
    ],
)
def test_a_date_that_means_no_date_is_empty_unless_one_is_needed(name, sent):
    for wrap in (lambda row: row, lambda row: wrapped_row(row, shipped_on={"name": name}, due={"name": name})):
        assert accepted(wrap({**ORDER, "shipped_on": sent})) == order()
        assert refusal(wrap({**ORDER, "due": sent})).startswith("due: ")


@pytest.mark.parametrize("sent", ["2727-06-20", "1899-12-31", "2200-01-01", 20270620])
def test_a_mistyped_optional_date_is_refused(sent):
    assert "1900 to 2199" in refusal({**ORDER, "shipped_on": sent})


def test_a_whole_number_with_a_scale_is_a_name():
    schemas, scaled = Schemas(), {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 3}
    row = {**ORDER, "order_id": 1001.0}
    for value in (
        {**row, "line": {"scale": 3, "value": "B9A="}},
        wrapped_row({**row, "line": "AMg="}, line=DECIMAL),
        schemas.framed(order_schema(order_id="double", line=scaled), {**row, "line": Decimal("2.000")}),
    ):
        assert accepted(value, registry=schemas) == order(order_id="1001", line="2")


@pytest.mark.parametrize("number", [1.5, 1e17, float("inf"), {"scale": 1, "value": "Dw=="}])
def test_a_fraction_or_a_number_that_has_lost_digits_is_no_name(number):
    assert "is not text" in refusal({**ORDER, "order_id": number})


@pytest.mark.parametrize("text", ["A+k=", "AQ==", "ZA==", "B1vNFQ=="])
def test_a_base64_decimal_without_its_schema_is_no_name(text):
    event = envelope("u", after={**ORDER, "order_id": text})
    assert "schemas.enable" in refusal(event)
    assert accepted(wrapped(event)).order_id == accepted(event["after"]).order_id == text


@pytest.mark.parametrize("name", ["QUJD", "1001", "A100", "CPU=", "Bag=", "PWR-350=", "T3JkZXI6MQ==", "a2V5cw==", "="])
def test_a_name_that_only_looks_like_base64_is_kept(name):
    assert accepted(envelope("u", after={**ORDER, "item": name})).item == name


def unmatched(value):
    columns = {"status": "state", "location": "Plant No", "version": "source.lsn", "priority": ""}
    record = SimpleNamespace(value=as_json(value), headers=[])
    return Decoder().unmatched_mapping(TableMapping("orders", columns), record)


def test_the_reader_says_which_mapped_columns_a_record_lacks():
    assert unmatched(ORDER) == {"status", "location", "version"}
    assert unmatched(wrapped_row({**ORDER, "plant_no": None})) == {"status", "version"}
    assert unmatched({**envelope("c", after={"state": "x", "PLANTNO": 1}), "source": {"lsn": 1}}) == set()


def test_deletes_and_our_own_records_say_nothing_of_the_mapping():
    ours = [Encoder(form, None, str).encode_facts("orders", [order()])[0][1] for form in ("avro", "json")]
    for value in (None, wrapped(None), envelope("d", ORDER), {**ORDER, "__deleted": "true"}, envelope("t"), [], *ours):
        assert unmatched(value) is None
