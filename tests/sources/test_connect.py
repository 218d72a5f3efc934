from decimal import Decimal

import pytest
from msgspec.structs import replace

from netforecast.model.facts import (
    DELETE,
    HELD_VERSION,
    INSERT,
    Cancellation,
    Customer,
    Forecast,
    Item,
    Location,
    Override,
)
from tests.sources.debezium import COLUMNS, DECIMAL, KEY, ROW, envelope, wrapped, wrapped_row
from tests.sources.record_samples import (
    DUE,
    EPOCH_DAYS,
    INSTANT,
    ORDER,
    SECONDS,
    Schemas,
    accepted,
    decode,
    order,
    record_schema,
    refusal,
)

DAY = DUE.toordinal()
LINE, CANCELLED = order(line="2"), Cancellation("SO-7", "2")
BARE_ROW = {**ROW, "qty": "5.00"}


@pytest.mark.parametrize(
    "value",
    [
        *(wrapped(envelope(op, after=ROW)) for op in "cru"),
        wrapped(envelope("u", {**ROW, "qty": "AQ=="}, ROW)),
        wrapped_row(ROW),
        wrapped_row({**ROW, "qty": 5.0}),
        wrapped_row({**ROW, "__deleted": "false", "__op": "c"}),
        {"schema": None, "payload": BARE_ROW},
        envelope("c", after=BARE_ROW),
        envelope("c", after={**ROW, "qty": {"scale": 2, "value": "AfQ="}}),
        BARE_ROW,
    ],
)
def test_a_row_is_the_same_in_every_wrapping(value):
    assert replace(accepted(value, columns=COLUMNS), op="") == LINE


@pytest.mark.parametrize(
    ("name", "sent", "held"),
    [
        ("org.apache.kafka.connect.data.Date", EPOCH_DAYS, DAY),
        ("org.apache.kafka.connect.data.Timestamp", SECONDS * 10**3, DAY),
        ("io.debezium.time.Timestamp", SECONDS * 10**3, DAY),
        ("io.debezium.time.MicroTimestamp", SECONDS * 10**6, DAY),
        ("io.debezium.time.NanoTimestamp", SECONDS * 10**9, DAY),
        ("io.debezium.time.ZonedTimestamp", "2027-06-20T23:30:00.000000Z", INSTANT),
        ("io.debezium.time.IsoDate", "2027-06-20Z", DAY),
    ],
)
def test_only_a_column_with_a_zone_gives_an_instant_with_or_without_the_schema(name, sent, held):
    event = envelope("c", after={**BARE_ROW, "due_date": sent})
    assert accepted(event, columns=COLUMNS).due == held
    assert accepted(wrapped(event, due_date={"name": name}, qty={"type": "string"}), columns=COLUMNS).due == held


def test_an_iso_timestamp_of_a_column_without_a_zone_keeps_its_date():
    event = envelope("c", after={**ROW, "due_date": "2027-06-20T23:30:00Z"})
    assert accepted(wrapped(event, due_date={"name": "io.debezium.time.IsoTimestamp"}), columns=COLUMNS).due == DAY


@pytest.mark.parametrize(
    ("text", "scale", "held"), [("/gw=", "2", -5_000_000), ("AIA=", "0", 128_000_000), ("BQ==", "-2", 500_000_000)]
)
def test_a_decimal_is_signed_and_scaled(text, scale, held):
    value = wrapped_row({**ROW, "qty": text}, qty={**DECIMAL, "parameters": {"scale": scale}})
    assert accepted(value, columns=COLUMNS).quantity == held


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (envelope("c", after=ROW), "schemas.enable"),
        (wrapped_row(ROW, qty={**DECIMAL, "parameters": {}}), "not the scale"),
        (wrapped_row(ROW, qty={**DECIMAL, "parameters": {"scale": "-999999999"}}), "not the scale"),
        (wrapped_row({**ROW, "qty": "not base64"}), "not a decimal"),
        (wrapped_row({**ROW, "qty": "AQAA" * 10_000}), "not a decimal"),
        (wrapped_row({**ROW, "due_date": 2932896}), "years 1900 to 2199"),
        ({**BARE_ROW, "due_date": 20270620}, "years 1900 to 2199"),
        ({**BARE_ROW, "due_date": SECONDS}, "years 1900 to 2199"),
        (envelope("c", after={**BARE_ROW, "due_date": 9223372036825200000}), "years 1900 to 2199"),
        ({"source": {}, "op": "t"}, "truncate"),
        (envelope("c"), "after is None"),
    ],
)
def test_what_cannot_be_known_is_not_guessed(value, reason):
    assert reason in refusal(value, columns=COLUMNS)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        (None, wrapped(envelope("d", ROW))),
        ({"id": 5}, envelope("d", ROW)),
        (None, envelope("d", {**KEY, "sku": "", "due_date": 0, "qty": None})),
        (KEY, envelope("d")),
        (KEY, envelope("d", {"id": 5})),
        (None, {**ROW, "__deleted": "true"}),
        (None, wrapped_row({**ROW, "__op": "d"})),
        (KEY, None),
        (KEY, {"schema": None, "payload": None}),
        (wrapped_row(KEY), None),
        ({"order_id": "SO-7", "line": "2"}, None),
        (["SO-7", "2"], None),
    ],
)
def test_a_delete_or_a_tombstone_that_names_the_line_cancels_it(key, value):
    assert accepted(value, key=key, columns=COLUMNS) == CANCELLED


def test_a_key_with_no_line_names_line_one_unless_the_feed_has_lines():
    assert accepted(None, key={"order_id": 7}) == Cancellation("7", "1")
    assert "'line_no' is missing" in refusal(None, key={"order_no": "SO-7"}, columns=COLUMNS)


@pytest.mark.parametrize(
    "key",
    [None, b"", b"SO-7", b"7", b'"SO-7"', {"id": 5}, ["SO-7"], [None, "1"], bytes(8), b"[" * 50_000],
    ids=lambda key: repr(key)[:20],
)
def test_any_other_tombstone_is_refused(key):
    assert refusal(None, key=key).startswith("a tombstone needs a key that names order_id, line: ")
    assert refusal(envelope("d"), key=key).startswith("a delete without its old row needs a key")


@pytest.mark.parametrize(
    ("table", "key", "fact"),
    [
        ("forecasts", {"item": "a", "start": EPOCH_DAYS}, Forecast("a", "", "", DAY, None, None, HELD_VERSION)),
        ("overrides", ["a", "b", "c", "2027-06-20"], Override("a", "b", "c", DAY, None, HELD_VERSION)),
        ("items", {"item": "a", "location": "b", "parent": "c"}, Item("a", "b", version=HELD_VERSION)),
        ("customers", ["a"], Customer("a", version=HELD_VERSION)),
        ("locations", {"location": "a"}, Location("a", version=HELD_VERSION)),
    ],
)
def test_other_rows_are_withdrawn_likewise(table, key, fact):
    assert accepted(None, table, key=key) == accepted(envelope("d"), table, key=key) == replace(fact, op=DELETE)


def test_the_policy_cannot_be_deleted():
    assert "cannot be deleted" in refusal(None, "policy", key=[])


def test_an_update_that_changes_the_identity_deletes_the_old_row():
    assert decode(envelope("u", {**ORDER, "line": 2}, ORDER)) == ([CANCELLED, order()], [])


def test_placeholders_in_a_partial_old_row_delete_nothing():
    assert accepted(envelope("u", {**ORDER, "line": 0, "item": ""}, ORDER)) == order()


def test_debezium_in_avro_is_read_likewise():
    schemas = Schemas()
    row = record_schema(
        "Value",
        order_no="string",
        line_no="int",
        sku="string",
        due_date={"type": "int", "connect.name": "io.debezium.time.Date"},
        qty={"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2, "connect.name": DECIMAL["name"]},
    )
    schema = {
        **record_schema("Envelope", before=["null", row], after=["null", "Value"], op="string"),
        "namespace": "erp",
    }
    sent, options = {**ROW, "qty": Decimal("5.00")}, {"columns": COLUMNS, "registry": schemas}
    assert accepted(schemas.framed(schema, envelope("c", after=sent)), **options) == replace(LINE, op=INSERT)
    assert accepted(schemas.framed(schema, envelope("d", sent)), **options) == CANCELLED
    key = schemas.framed(record_schema("Key", order_no="string", line_no="int"), KEY)
    assert accepted(None, key=key, **options) == CANCELLED
