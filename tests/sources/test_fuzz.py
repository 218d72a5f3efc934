"""Whatever arrives, the fast path gives what the plain path gives, and neither fails by a fault of its own."""

import copy
import io
import os
import random

import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netforecast.mapping.feeds.decoder import Decoder
from netforecast.mapping.feeds.record_reader import RecordReader
from netforecast.model.tables import INPUTS
from netforecast.sources.kafka.avro_reader import AvroReader
from tests.sources import debezium
from tests.sources.record_samples import (
    DATE,
    DUE,
    FORECAST,
    ORDER,
    OWN_FAULT,
    Schemas,
    as_json,
    body,
    decoded,
    order_schema,
    record_schema,
    seeded,
    single_object,
)

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1500"))
ODD = [
    *(None, True, False, 0, 1, -1, 1.0, 0.0, 2.5, 5e-7, 20_989, 10**9 + 1, 2**31, 2**63, 10**30, 1e300, float("nan")),
    *("", " ", "1", "1.0", "true", "d", "open", "é", "\ud800", "x" * 257, "AfQ=", "2027-06-19", "2027-06-21Z", "sNaN"),
    *("2027-06-20T23:30:00+14:00", "0001-01-01T00:00+23:59", "record", "long", "null", "decimal", "timestamp-millis"),
    *(" A", "A ", "A\x00", "e\u0301", "A\u00a0B", "__debezium_unavailable_value", "9999-12-31", 1_813_534_200_000),
    *([], {}, [[]], ["null"], {"scale": 1, "value": "AQ=="}, {"type": "fixed"}, {"name": "io.debezium.time.Date"}),
]
NAMES = [
    *(field.name for table in ("orders", "forecasts") for field in INPUTS[table].fields),
    *("op", "after", "payload", "schema", "__deleted", "qty", "QTY", "Item", 'a"b', "", "type", "name", "namespace"),
    *("logicalType", "scale", "connect.parameters", "size", "symbols"),
]
FULL = {**ORDER, "line": "2", "status": "open", "priority": 1, "consumes": True, "version": 1, "shipped_quantity": 1.0}
FLAT = order_schema(due=["null", DATE], quantity="float", consumes="boolean", version="long", blob="bytes")
NESTED = order_schema(
    tags={"type": "array", "items": {"type": "enum", "name": "Tag", "symbols": ["A", "B"]}},
    more={"type": "map", "values": ["null", "Tag", {"type": "fixed", "name": "Pair", "size": 2}]},
    part=record_schema("Part", cost={"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 1}),
)


def reshaped(chance, value):
    """With one part replaced, added or taken out, at any depth."""
    value = node = copy.deepcopy(value)
    while True:
        inner = [each for each in (node.values() if isinstance(node, dict) else node) if isinstance(each, dict | list)]
        if not inner or chance.random() < 0.25:
            break
        node = chance.choice(inner)
    odd = copy.deepcopy(chance.choice(ODD))
    if isinstance(node, list):
        node[chance.randrange(len(node) + 1) :] = [odd]
    elif node and chance.random() < 0.2:
        del node[chance.choice(list(node))]
    else:
        node[chance.choice(chance.choice([NAMES, list(node) or NAMES]))] = odd
    return value


def damaged(chance, data):
    at = chance.randrange(len(data))
    patch = chance.choice([b"", b"\x00", b"\x01", b"\x02", b"\xff", b"\x80\x00", b'"', b"\\", chance.randbytes(1)])
    return data[:at] + patch + data[at + chance.choice([0, 1, 1, 1, 3]) :]


def check(table, records, columns, registry=None):
    facts, refused = [], []
    for index, record in enumerate(records):
        alone = decoded(Decoder(registry), table, [record], columns)  # A decoder's first record takes the plain path.
        facts += alone[0]
        refused += [(index, reason) for _, reason in alone[1]]
    assert [(records[index], reason) for index, reason in refused if OWN_FAULT in reason] == []
    decoder, together, missed = Decoder(registry), [], []
    for first in range(0, len(records), 20):
        some, others = decoded(decoder, table, records[first : first + 20], columns)
        together += some
        missed += [(first + index, reason) for index, reason in others]
    assert missed == refused
    assert repr(together) == repr(facts)  # As text, since True == 1.
    assert facts
    assert refused


@pytest.mark.parametrize(
    ("table", "sample", "columns"),
    [
        ("orders", FULL, {}),
        ("orders", {**FULL, "qty": 3}, {"quantity": "qty", "ordered_on": "due"}),
        ("orders", ORDER, {"line": "item", "priority": "quantity"}),
        ("orders", {**ORDER, "qty": 3}, {"line": "qty", "shipped_quantity": "qty"}),
        ("forecasts", {**FORECAST, "end": "2027-07-01"}, {}),
        ("orders", debezium.wrapped(debezium.envelope("u", debezium.ROW, debezium.ROW)), debezium.COLUMNS),
        ("orders", debezium.wrapped(debezium.envelope("d", debezium.ROW)), debezium.COLUMNS),
        ("policy", {"toml": "today = 2027-06-20\n[netting]\nfence_days = 3", "version": 1}, {}),
    ],
)
def test_changed_json(table, sample, columns):
    chance, records = random.Random(1), []
    for _ in range(ROUNDS):
        value = sample
        for _ in range(chance.choice([0, 1, 1, 2])):
            value = reshaped(chance, value)
        data = damaged(chance, as_json(value)) if chance.random() < 0.2 else as_json(value)
        records.append((data, None) if chance.random() < 0.05 else (None, data))
    check(table, records, columns)


def avro_samples(schemas):
    return [
        schemas.framed(FLAT, {**FULL, "due": DUE, "blob": b"x"}),
        schemas.framed(NESTED, {**ORDER, "tags": ["A"], "more": {"a": "B", "b": b"xy"}, "part": {"cost": b"\x01"}}),
        single_object("orders", {**FULL, "due": DUE}),
    ]


@pytest.mark.parametrize("which", range(3))
def test_damaged_avro(which):
    chance, schemas = random.Random(2), Schemas()
    sample = avro_samples(schemas)[which]
    check("orders", [(None, damaged(chance, sample)) for _ in range(ROUNDS)], {}, schemas)


def test_changed_writer_schemas():
    chance, schemas, records = random.Random(3), Schemas(), []
    for schema, sample in zip((FLAT, NESTED), avro_samples(schemas), strict=False):
        for _ in range(ROUNDS // 3):
            records += [(None, schemas.header(reshaped(chance, schema)) + sample[5:])] * 2
    check("orders", records, {}, schemas)


def test_clean_records_do_take_the_fast_path(monkeypatch):
    schemas = Schemas()
    flat, _, own = avro_samples(schemas)
    for value, columns in [
        (as_json(FULL), {}),
        (as_json({**ORDER, "qty": 1}), {"quantity": "qty"}),
        (flat, {}),
        (own, {}),
    ]:
        decoder = Decoder(schemas)
        (fact,), _ = decoded(decoder, "orders", [(None, value)], columns)
        with monkeypatch.context() as patch:
            patch.delattr(RecordReader, "parse")
            assert decoded(decoder, "orders", [(None, value)] * 2000, columns) == ([fact] * 2000, [])


_VALUE = record_schema(
    "Value",
    value=[
        *("null", "boolean", "long", "double", "string", "bytes"),
        {"type": "array", "items": "Value"},
        {"type": "map", "values": "Value"},
    ],
)
_LEAVES = (
    st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | st.text() | st.binary()
)


def _held(values):
    return st.fixed_dictionaries({"value": values})


@seeded(150)
@given(
    st.recursive(
        _held(_LEAVES), lambda inner: _held(st.lists(inner) | st.dictionaries(st.text(), inner)), max_leaves=10
    )
)
def test_the_avro_reader_agrees_with_fastavro(value):
    data = body(_VALUE, value)
    assert AvroReader(_VALUE).read(data) == fastavro.schemaless_reader(io.BytesIO(data), _VALUE)
