from datetime import datetime
from decimal import Decimal
from uuid import UUID

import pytest

from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import PolicyText
from netforecast.model.values import UNIT
from netforecast.sinks.kafka.encoder import Encoder
from tests.sources.record_samples import (
    DATE,
    DUE,
    EVENING,
    INSTANT,
    ORDER,
    OWN_FAULT,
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

COLUMNS = {"order_id": "Order No", "item": "sku", "quantity": "qty", "location": "plant"}
THEIRS = {"Order No": "SO-7", "sku": "table", "due": "2027-06-20", "qty": 5}


def test_avro_and_json_are_told_apart_record_by_record_and_bad_ones_keep_their_place():
    schemas = Schemas()
    writers = [as_json, lambda each: single_object("orders", each), lambda each: schemas.framed(order_schema(), each)]
    values = [writers[n % 3]({**ORDER, "order_id": f"SO-{n}"}) if n % 7 else b"oops" for n in range(40)]
    facts, refused = decoded(Decoder(schemas), "orders", [(None, value) for value in values], {})
    assert facts == [order(order_id=f"SO-{n}") for n in range(40) if n % 7]
    assert [index for index, _ in refused] == list(range(0, 40, 7))


@pytest.mark.parametrize(
    ("fields", "held"),
    [
        ({"line": None, "status": "", "priority": None, "consumes": None, "version": None}, {}),
        ({"colour": "red", "tags": [{"a": 1}], "Status": "odd", "_version": 9, "qty": 1, "op": "d", "after": 1}, {}),
        ({"note": float("nan")}, {}),
        ({"order_id": 7, "line": 20}, {"order_id": "7", "line": "20"}),
        ({"quantity": 0.1 + 0.2}, {"quantity": 300_000}),
        ({"quantity": -0.0000005}, {"quantity": -1}),
        ({"quantity": "12.50"}, {"quantity": 12_500_000}),
        ({"status": "Canceled", "consumes": False}, {"status": "cancelled", "consumes": False}),
        ({"due": "2027-06-20T23:30:00"}, {}),
        ({"due": "2027-06-20T23:30:00Z"}, {"due": INSTANT}),
    ],
)
def test_json_is_read_as_its_sender_meant(fields, held):
    assert accepted({**ORDER, **fields}) == order(**held)


def test_json_may_start_with_a_byte_order_mark_or_spaces():
    assert accepted(b"\xef\xbb\xbf" + as_json(ORDER)) == accepted(b"\n " + as_json(ORDER) + b"\n") == order()


def test_a_policy_is_checked_on_arrival():
    assert accepted({"toml": "decimals = 3", "version": 2}, "policy") == PolicyText("decimals = 3", 2)
    assert "netting.backwards is an unknown key" in refusal({"toml": "[netting]\nbackwards = 3"}, "policy")
    assert "working day" in refusal({"toml": "[calendar]\nworkdays = []"}, "policy")


def test_the_policy_maps_a_feeds_names_in_any_case_or_spacing():
    assert accepted({**THEIRS, "plant": "north"}, columns=COLUMNS) == order(location="north")
    assert accepted({"ORDER_NO": "SO-7", "SKU": "table", "DUE": "2027-06-20", "QTY": 5}, columns=COLUMNS) == order()


def test_our_own_names_may_be_in_capitals():
    row = {name.upper(): value for name, value in {**ORDER, "status": "quote", "_version": 4}.items()}
    assert accepted(row) == order(status="quote")


def test_a_mapped_column_wins_over_our_name_and_may_feed_two_fields():
    columns = {"quantity": "qty", "due": "day", "ordered_on": "day"}
    row = {**ORDER, "qty": 2, "day": "2027-06-20", "due": "never"}
    assert accepted(row, columns=columns) == order(quantity=2 * UNIT, ordered_on=DUE.toordinal())


@pytest.mark.parametrize("format", ["avro", "json"])
def test_our_own_records_get_through_a_mapping_that_reuses_our_names(format):
    columns = {"line": "item", "item": "material"}
    ((_, published),) = Encoder(format, None, str).encode_facts("orders", [order()])
    assert accepted(published, columns=columns) == accepted(ORDER, columns=columns) == order()
    assert accepted({**ORDER, "item": 10, "material": "table"}, columns=columns) == order(line="10")


def test_a_new_mapping_holds_at_once():
    decoder, records = Decoder(), [(None, as_json({**ORDER, "plant": "north"}))] * 2
    assert decoded(decoder, "orders", records, {})[0] == [order()] * 2
    assert decoded(decoder, "orders", records, {"location": "plant"})[0] == [order(location="north")] * 2


def test_a_missing_or_doubtful_column_is_named():
    assert "[columns.orders]" in refusal(THEIRS)
    assert refusal({**THEIRS, "qty": None}, columns=COLUMNS) == (
        'quantity: it needs a value; the policy can have [where_not.orders] qty = [""]'
    )
    assert "quantity: the field 'units' is missing;" in refusal(THEIRS, columns={**COLUMNS, "quantity": "units"})
    assert "both 'Plant' and 'PLANT'" in refusal({**THEIRS, "Plant": "a", "PLANT": "b"}, columns=COLUMNS)


def logical(base, name, /, **more):
    return {"type": base, "logicalType": name, **more}


@pytest.mark.parametrize(
    ("field", "kind", "sent", "held"),
    [
        ("due", DATE, DUE, DUE.toordinal()),
        ("due", logical("long", "timestamp-millis"), EVENING, INSTANT),
        ("due", ["null", logical("long", "timestamp-micros")], EVENING, INSTANT),
        ("due", logical("long", "timestamp-nanos"), SECONDS * 10**9, INSTANT),
        ("due", logical("long", "local-timestamp-millis"), datetime(2027, 6, 20, 23, 30), DUE.toordinal()),
        ("due", {"type": "long", "connect.name": "io.debezium.time.MicroTimestamp"}, SECONDS * 10**6, DUE.toordinal()),
        ("quantity", logical("bytes", "decimal", precision=9, scale=3), Decimal("-12.345"), -12_345_000),
        ("quantity", logical("fixed", "decimal", name="D", size=8, precision=9, scale=1), Decimal("1.5"), 1_500_000),
        ("quantity", record_schema("V", scale="int", value="bytes"), {"scale": 2, "value": b"\x04\xe2"}, 12_500_000),
        ("quantity", "float", 1234.56, 1_234_560_000),
        ("quantity", "long", 7, 7 * UNIT),
        ("order_id", logical("bytes", "decimal", precision=9), Decimal(1001), "1001"),
        ("order_id", logical("fixed", "uuid", name="Id", size=16), UUID(int=1).bytes, str(UUID(int=1))),
        ("status", {"type": "enum", "name": "Status", "symbols": ["OPEN", "SHIPPED"]}, "SHIPPED", "closed"),
    ],
)  # fmt: skip
def test_a_users_avro_types_are_understood(field, kind, sent, held):
    schemas = Schemas()
    value = schemas.framed(order_schema(**{field: kind}), {**ORDER, field: sent})
    assert accepted(value, registry=schemas) == order(**{field: held})


def test_avro_fields_that_we_do_not_use_may_hold_anything():
    schemas = Schemas()
    address = {**record_schema("Address", street="string"), "namespace": "erp"}
    schema = order_schema(
        valid_to=DATE, ship_to=address, others={"type": "map", "values": {"type": "array", "items": "erp.Address"}}
    )
    extra = {"valid_to": 2**31 - 1, "ship_to": {"street": "x"}, "others": {"a": [{"street": "y"}] * 3, "b": []}}
    assert accepted(schemas.framed(schema, {**ORDER, **extra}), registry=schemas) == order()


def test_a_time_of_day_is_no_date():
    schemas = Schemas()
    value = schemas.framed(order_schema(due=logical("int", "time-millis")), {**ORDER, "due": 20_000})
    assert refusal(value, registry=schemas).startswith("due: 20000 of type time-millis is not")


def test_a_schema_that_was_unknown_is_asked_for_again():
    schemas = Schemas()
    decoder, records = Decoder(schemas), [(None, Schemas().framed(order_schema(), ORDER))]
    assert decoded(decoder, "orders", records, {}) == ([], [(0, "schema id 1: unknown schema")])
    schemas.header(order_schema())
    assert decoded(decoder, "orders", records, {}) == ([order()], [])


def test_even_a_fault_of_our_own_is_a_dead_letter_that_says_so(monkeypatch):
    monkeypatch.setattr("netforecast.mapping.feeds.feed_fields.to_fact", lambda *_: 1 / 0)
    facts, ((_, reason),) = decoded(Decoder(), "orders", [(None, as_json(ORDER))], {})
    assert not facts
    assert OWN_FAULT in reason
    assert "ZeroDivisionError" in reason
