import io
import json
import re
from datetime import date
from decimal import Decimal

import avro.io
import avro.schema
import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netforecast.errors import BadInput
from netforecast.formats.avro_schemas import schema_of, schema_text
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.mapping.plain_records import to_fact
from netforecast.model.facts import PolicyText
from netforecast.model.results import Alert, Change, NetForecast
from netforecast.model.tables import INPUTS, OUTPUTS, to_plain
from netforecast.model.values import UNIT
from netforecast.sinks.kafka.encoder import Encoder
from tests.sources.record_samples import body, changes, decoded, facts, header_of, seeded

FORMATS = ["avro", "json"]
JANUARY, FEBRUARY = date(2019, 1, 1).toordinal(), date(2019, 2, 1).toordinal()


def encoder(format):
    return Encoder(format, None, str)


def bucket(item="round table", net=220 * UNIT):
    return NetForecast(
        item, "factory", "All customers", JANUARY, FEBRUARY, JANUARY, 350 * UNIT, 350 * UNIT, 0, net, 0, 0
    )


def plain(table, change):
    extras = {"previous_net": change.previous_net / UNIT, "cause": change.cause} if table == "net_forecast" else {}
    return {**to_plain(table, change.row), **extras, "sequence": change.sequence}


@pytest.mark.parametrize("table", OUTPUTS)
@seeded(25)
@given(data=st.data())
def test_a_change_is_what_the_libraries_would_write_and_reads_back(table, data):
    sent = data.draw(st.lists(changes(table), max_size=3))
    schema, reader = schema_of(table), avro.io.DatumReader(avro.schema.parse(schema_text(table)))
    encoded = (encoder(format).encode_changes(table, sent) for format in FORMATS)
    for change, (key, binary), (json_key, text) in zip(sent, *encoded, strict=True):
        record = plain(table, change)
        identity = [record[field.name] for field in OUTPUTS[table].identity]
        assert key == json_key == json.dumps(identity, separators=(",", ":"), ensure_ascii=False).encode()
        assert json.loads(text) == record
        assert binary == header_of(schema) + body(schema, record)
        by_avro = reader.read(avro.io.BinaryDecoder(io.BytesIO(binary[10:])))
        assert by_avro == fastavro.schemaless_reader(io.BytesIO(binary[10:]), schema)
        for value in (binary, text):
            assert Decoder().decode_change(table, key, value) == (tuple(identity), change)


@pytest.mark.parametrize("table", [table for table in INPUTS if table != "policy"])
@seeded(25)
@given(data=st.data())
def test_a_published_fact_arrives_unchanged(table, data):
    sent = data.draw(st.lists(facts(table), max_size=4))
    for format in FORMATS:
        assert decoded(Decoder(), table, encoder(format).encode_facts(table, sent), {}) == (sent, [])
    for fact, (_, value) in zip(sent, encoder("avro").encode_facts(table, sent), strict=True):
        assert to_fact(table, fastavro.schemaless_reader(io.BytesIO(value[10:]), schema_of(table))) == fact
        assert to_fact(table, to_plain(table, fact)) == fact


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("text", ["", "bucket = 'week'", "# long\n" * 100_000], ids=len)
def test_a_published_policy_arrives_unchanged(format, text):
    sent = [PolicyText(text, 3)]
    assert decoded(Decoder(), "policy", encoder(format).encode_facts("policy", sent), {}) == (sent, [])


def test_a_policy_that_a_worker_would_refuse_for_its_size_is_not_sent():
    with pytest.raises(BadInput, match="1 MiB a policy"):
        encoder("json").encode_facts("policy", [PolicyText("\n" * 600_000)])


@pytest.mark.parametrize("format", FORMATS)
def test_a_row_that_is_gone_gets_a_tombstone_under_its_key(format):
    sent = [Change(bucket(f"item {n}"), gone=n % 500 == 7) for n in range(1100)] + [Change(bucket(), gone=True)]
    records = encoder(format).encode_changes("net_forecast", sent)
    assert [value is None for _, value in records] == [change.gone for change in sent]
    assert records[-1] == (b'["round table","factory","All customers","2019-01-01"]', None)
    assert Decoder().decode_change("net_forecast", *records[7]) == (
        ("item 7", "factory", "All customers", "2019-01-01"),
        None,
    )


def test_an_alert_with_no_start_has_null_in_its_key():
    ((key, value),) = encoder("json").encode_changes("alerts", [Change(Alert("cycle", "a", "", "", None, "A loop."))])
    assert key == b'["cycle","a","","",null]'
    assert json.loads(value)["start"] is None


@pytest.mark.parametrize("text", ["0.000001", "0.3", "-0.00005", "350", "123456789012345678.000001"])
def test_json_has_neither_float_noise_nor_exponents(text):
    change = Change(bucket(net=int(Decimal(text) * UNIT)))
    (record,) = encoder("json").encode_changes("net_forecast", [change])
    assert re.search(rb'"net":(.*?),', record[1])[1].decode() == text
    assert Decoder().decode_change("net_forecast", *record)[1] == change


@pytest.mark.parametrize(
    ("key", "value"),
    [(b"", None), (b"{}", None), (b"[1,2]", None), (b"[0]", b""), (b"[0]", b"[]"), (b"[0]", b'{"partition":0}'),
     (b"[0]", b'{"partition":0,"today":null,"sequence":1}'), (b"[0]", b"\xc3\x01" + bytes(12)), (b"[" * 100_000, None)],
    ids=lambda each: repr(each)[:20],
)  # fmt: skip
def test_a_strangers_record_on_an_output_topic_is_refused(key, value):
    with pytest.raises(BadInput):
        Decoder().decode_change("planning_date", key, value)
