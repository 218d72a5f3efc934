"""Which row a delete names, and at which version."""

import json

import pytest

from netforecast.model.facts import DELETE, HELD_VERSION, INSERT, Cancellation
from tests.sources.debezium import envelope, struct
from tests.sources.file_samples import SHARED
from tests.sources.record_samples import EPOCH_DAYS, FORECAST, ORDER, Schemas, accepted, decode, record_schema, refusal

TRYTON = SHARED / "data/tryton-debezium.jsonl"
ADVICE = "REPLICA IDENTITY FULL"
ID, LINE = {"id": 7}, {"order_id": "A", "line": 1}
FILLED = {"item": "", "due": 0, "quantity": 0}
REAL = {"item": "table", "due": EPOCH_DAYS, "quantity": 5}
SERIES = {"item": "table", "start": EPOCH_DAYS}
ROWS = {
    "orders": ORDER,
    "forecasts": FORECAST,
    "overrides": FORECAST,
    "items": {"item": "a"},
    "customers": {"customer": "a"},
    "locations": {"location": "a"},
}


def with_schemas(before, defaults):
    """The delete in the envelope and flattened, as JSON with a schema and as Avro, each with its registry."""
    columns = {name: {"default": defaults[name]} if name in defaults else {} for name in before}
    flat, schemas = {**before, "__deleted": "true"}, Schemas()
    yield {"schema": struct(before=struct(**columns)), "payload": envelope("d", before)}, None
    yield {"schema": struct(**columns), "payload": flat}, None
    kinds = {str: "string", int: "long", type(None): "null"}
    fields = [{"name": name, "type": kinds[type(value)], **columns[name]} for name, value in before.items()]
    row = {**record_schema("Value"), "fields": fields}
    yield schemas.framed(record_schema("Envelope", before=row, op="string"), envelope("d", before)), schemas
    yield schemas.framed({**row, "fields": [*fields, {"name": "__deleted", "type": "string"}]}, flat), schemas


def deletes(before):
    yield envelope("d", before), None
    yield {**before, "__op": "d"}, None
    yield from with_schemas(before, {})


@pytest.mark.parametrize("table", ROWS)
@pytest.mark.parametrize(("op", "held"), [("c", INSERT), ("r", ""), ("u", "")])
def test_only_an_insert_is_marked_as_one(table, op, held):
    assert accepted(envelope(op, after=ROWS[table]), table).op == held
    assert accepted({**ROWS[table], "__op": op}, table).op == held


@pytest.mark.parametrize("table", [table for table in ROWS if table != "orders"])
def test_a_delete_of_another_table_is_marked_and_has_its_version(table):
    for value, registry in deletes({**ROWS[table], "version": 4}):
        fact = accepted(value, table, registry=registry)
        assert (fact.op, fact.version) == (DELETE, 4)


@pytest.mark.parametrize("key", [None, ID])
@pytest.mark.parametrize(
    ("table", "before"),
    [
        ("orders", {"order_id": 0, "line": 0}),
        ("orders", {"order_id": 0, "line": 0, "item": 0, "due": 0, "quantity": 1, "status": "open"}),
        ("orders", {"order_id": "0.00", "line": 13, "item": None, "due": None, "quantity": None}),
        ("orders", {"order_id": "", "line": 0, **FILLED}),
        ("orders", {"order_id": "A", "line": 0, **FILLED}),
        ("orders", {}),
        ("forecasts", {"item": 0, "start": 0, "quantity": 0}),
        ("forecasts", {"item": "table", "start": "1970-01-01T00:00:00Z", "quantity": 0}),
        ("overrides", {"item": 0, "start": 0, "quantity": None}),
        ("items", {"item": 0, "location": 0, "parent": None, "group": "usual"}),
        ("customers", {"customer": 0, "parent": None}),
        ("locations", {"location": 0}),
    ],
)
def test_a_delete_that_only_placeholders_name_is_refused(table, before, key):
    for value, registry in deletes({**ID, **before}):
        assert ADVICE in refusal(value, table, key=key, registry=registry)


@pytest.mark.parametrize("zero", [{"scale": 0, "value": "AA=="}, "AA==", 0.0])
def test_a_decimal_zero_is_a_placeholder_too(zero):
    assert ADVICE in refusal(envelope("d", {**ID, "order_id": zero}), key=ID)


def test_a_default_that_the_schema_shows_is_a_placeholder():
    for value, registry in with_schemas({**ID, "customer": "unknown"}, {"customer": "unknown"}):
        assert ADVICE in refusal(value, "customers", key=ID, registry=registry)


def test_a_line_beside_a_key_that_lacks_it_may_be_the_columns_default():
    key = {"order_id": "A", "position": 3}
    assert ADVICE in refusal(envelope("d", {**key, "line": 1, **FILLED}), key=key)


@pytest.mark.parametrize(
    ("key", "before", "line"),
    [
        (ID, {**ID, "order_id": 0, "line": 0, **REAL}, ("0", "0")),
        (None, {**ID, "order_id": 0, "line": 0, **REAL, "quantity": 0}, ("0", "0")),
        ({"order_id": 0, "line": 0}, {"order_id": 0, "line": 0, **FILLED}, ("0", "0")),
        (None, {"order_id": "A", "line": 0, **FILLED}, ("A", "0")),
        (["A", "2"], {**ID, "order_id": 0, "line": 0}, ("A", "2")),
        ({"order_id": "A", "line": 2}, {"order_id": "A"}, ("A", "2")),
        ({"id": 0}, {"id": 0, "order_id": "A", "line": 2, **FILLED}, ("A", "2")),
    ],
)
def test_a_whole_row_or_the_key_names_any_line(key, before, line):
    for value, registry in deletes(before):
        assert accepted(value, key=key, registry=registry) == Cancellation(*line)


@pytest.mark.parametrize(
    ("table", "key", "before", "version"),
    [
        ("orders", None, {**LINE, "version": 1}, 1),
        ("orders", LINE, {**LINE, "version": 1}, 1),
        ("orders", ID, {**ID, **LINE, **REAL, "customer": None, "version": 0}, 0),
        ("orders", LINE, {**LINE, **REAL, "version": 3}, 3),
        ("orders", LINE, {**LINE, **REAL, "version": None}, HELD_VERSION),
        ("orders", LINE, {**LINE, **REAL, "version": "new"}, HELD_VERSION),
        ("orders", LINE, {**LINE, "version": 0}, HELD_VERSION),
        ("orders", LINE, {**LINE, **FILLED, "version": 1}, HELD_VERSION),
        ("orders", None, {**LINE, "item": None, "due": None, "quantity": 1, "version": 1}, HELD_VERSION),
        ("forecasts", SERIES, {**SERIES, "quantity": 5, "version": 0}, 0),
        ("forecasts", None, {**SERIES, "quantity": 0, "version": 0}, HELD_VERSION),
        ("customers", ID, {**ID, "customer": "a", "parent": None, "version": 2}, 2),
        ("customers", None, {"customer": 0, "parent": "b", "version": 2}, 2),
    ],
)
def test_a_delete_has_the_version_of_its_old_row_unless_that_may_be_a_placeholder(table, key, before, version):
    for value, registry in deletes(before):
        assert accepted(value, table, key=key, registry=registry).version == version


def test_only_the_schema_tells_a_version_from_the_default_in_a_row_that_is_otherwise_empty():
    before = {**SERIES, "quantity": 0, "version": 1}
    assert accepted(envelope("d", before), "forecasts", key=SERIES).version == HELD_VERSION
    for default, version in ((1, HELD_VERSION), (0, 1)):
        for value, registry in with_schemas(before, {"version": default}):
            assert accepted(value, "forecasts", key=SERIES, registry=registry).version == version


def test_the_row_that_an_update_leaves_is_deleted_at_its_own_version():
    before = {**LINE, **REAL, "version": 3}
    (old, new), _ = decode(envelope("u", before, {**before, "line": 2, "version": 4}), key=ID)
    assert (old, new.version) == (Cancellation("A", "1", 3), 4)
    assert accepted(envelope("u", before, {**before, "version": 4})).version == 4


def test_an_update_with_numeric_placeholders_deletes_nothing():
    before = {**ID, "order_id": 0, "line": 0, "item": 0, "due": 0, "quantity": 0}
    assert accepted(envelope("u", before, {**ID, **LINE, **REAL}), key=ID).order_id == "A"


@pytest.mark.parametrize(
    "event",
    [
        envelope("c", after=ORDER),
        envelope("u", {**ORDER, "line": 2}, ORDER),
        envelope("d", {**LINE, **FILLED}),
        envelope("d"),
    ],
)
def test_the_version_may_be_a_path_into_the_envelope(event):
    facts, _ = decode({**event, "source": {"lsn": 900}}, key=LINE, columns={"version": "source.lsn"})
    assert {fact.version for fact in facts} == {900}


def test_what_flattening_adds_is_no_placeholder():
    value = {**LINE, **FILLED, "__deleted": "true", "__lsn": 900}
    assert accepted(value, columns={"version": "__lsn"}) == Cancellation("A", "1", 900)


@pytest.mark.skipif(not TRYTON.is_file(), reason="the real data is not there")
def test_trytons_delete_needs_the_full_replica_identity():
    columns = {"order_id": "sale", "line": "id", "item": "product", "due": "create_date"}
    records = map(json.loads, TRYTON.read_text().splitlines())
    found = {
        each["key"]["payload"]["id"]: each
        for each in records
        if each["topic"].endswith("sale_line") and each["value"] and each["value"]["payload"]["op"] == "d"
    }
    for keyed in (True, False):
        assert ADVICE in refusal(found[13]["value"], key=found[13]["key"] if keyed else None, columns=columns)
        whole = accepted(found[17]["value"], key=found[17]["key"] if keyed else None, columns=columns)
        assert whole == Cancellation("12", "17")
