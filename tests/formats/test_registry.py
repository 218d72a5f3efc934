import json
import sys
import uuid
from base64 import b64encode
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient, topic_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from netforecast.errors import BadInput, NetforecastError, Unavailable
from netforecast.formats.avro_schemas import schema_of
from netforecast.formats.registry import Registry
from netforecast.kafka.reader import read_to_end
from netforecast.kafka.topic_setup import setup
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.results import Change, PlanningDate
from netforecast.sinks.kafka.encoder import Encoder
from tests.formats.registries import USER_INFO, Gate, start_apicurio
from tests.harness import run_cli, wait_for
from tests.mapping.feeding import JUNE, POLICY, letters, mapping, nets, send
from tests.sources.record_samples import (
    DATE,
    DUE,
    EVENING,
    ORDER,
    accepted,
    as_json,
    decoded,
    order,
    order_schema,
    record_schema,
    refusal,
)

UNKNOWN_ID = b"\x00\x00\x0f\x00\x00"
BY_TOPIC = {"subject.name.strategy": topic_subject_name_strategy}


@pytest.fixture(scope="module")
def apicurio(tmp_path_factory):
    server, port = start_apicurio(tmp_path_factory.mktemp("registry"))
    yield port
    server.kill()


@pytest.fixture
def gate(apicurio):
    gate = Gate(apicurio)
    gate.open()
    yield gate
    gate.shut()


@pytest.fixture
def registry(gate):
    return Registry(gate.url, USER_INFO)


@pytest.fixture
def confluent(gate):
    return SchemaRegistryClient({"url": gate.url, "basic.auth.user.info": USER_INFO})


def serialized(confluent, schema, record, topic=None, part=MessageField.VALUE):
    serializer = AvroSerializer(confluent, json.dumps(schema), conf=BY_TOPIC)
    return serializer(record, SerializationContext(topic or uuid.uuid4().hex, part))


def deserialized(confluent, topic, value):
    return AvroDeserializer(confluent, conf=BY_TOPIC)(value, SerializationContext(topic, MessageField.VALUE))


def test_an_older_or_newer_writer_schema_is_read(confluent, registry):
    ours = schema_of("orders")
    older = {**ours, "fields": [each for each in ours["fields"] if "default" not in each]}
    newer = {**ours, "fields": [{"name": "colour", "type": "string", "default": "red"}, *reversed(ours["fields"])]}
    for schema in (older, ours, newer):
        assert accepted(serialized(confluent, schema, {**ORDER, "due": DUE}), registry=registry) == order()


@pytest.mark.parametrize("header", [UNKNOWN_ID, bytes(5), b"\x00\x7f\xff\xff\xff", b"\x00\xff\xff\xff\xff"])
def test_an_unknown_id_is_the_records_fault(registry, header):
    assert "unknown schema" in refusal(header + b"body", registry=registry)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((500, b'{"error_code": 50001, "message": "store"}'), "HTTP 500"),
        ((503, b"<html>"), "HTTP 503"),
        ((429, b""), "HTTP 429"),
        ((403, b"{}"), "--schema-registry-auth"),
        ((404, b'{"error_code": 404, "message": "HTTP 404 Not Found"}'), "check the URL"),
        ((200, b"<html>"), "schema registry"),
        ((200, b"{}"), "schema registry"),
    ],
)
def test_a_registry_in_trouble_is_not_the_records_fault(gate, confluent, registry, answer, said):
    decoder, records = Decoder(registry), [(None, serialized(confluent, order_schema(), ORDER))]
    gate.answer = answer
    with pytest.raises(Unavailable, match=said):
        decoded(decoder, "orders", records, {})
    gate.answer = None
    assert decoded(decoder, "orders", records, {}) == ([order()], [])


def test_a_wrong_password_is_not_the_records_fault_and_is_never_shown(gate):
    for registry in (Registry(gate.url, "planner:hunter2"), Registry(gate.url.replace("//", "//planner:hunter2@"))):
        with pytest.raises(Unavailable, match="HTTP 401: check --schema-registry-auth") as raised:
            decoded(Decoder(registry), "orders", [(None, UNKNOWN_ID)], {})
        assert "hunter2" not in str(raised.value)
        assert b64encode(b"planner:hunter2").decode() not in str(raised.value)


def test_a_schema_may_refer_to_another(confluent, registry):
    subject = uuid.uuid4().hex
    status = {"type": "enum", "name": "erp.Status", "symbols": ["OPEN", "QUOTE"]}
    confluent.register_schema(subject, Schema(json.dumps(status), "AVRO"))
    schema = Schema(json.dumps(order_schema(status="erp.Status")), "AVRO", [SchemaReference("erp.Status", subject, 1)])
    context = SerializationContext(uuid.uuid4().hex, MessageField.VALUE)
    value = AvroSerializer(confluent, schema, conf=BY_TOPIC)({**ORDER, "status": "QUOTE"}, context)
    assert accepted(value, registry=registry) == order(status="quote")


def test_framed_json_is_read_and_protobuf_refused(gate, registry):
    gate.answer = 200, as_json({"schemaType": "JSON", "schema": "{}"})
    assert accepted(UNKNOWN_ID + as_json(ORDER), registry=registry) == order()
    gate.answer = 200, as_json({"schemaType": "PROTOBUF", "schema": "message Order {}"})
    assert "PROTOBUF" in refusal(b"\x00\x00\x00\x00\x01\x00", registry=registry)


def test_registered_outputs_need_the_registry_no_more(gate, confluent, registry):
    encoder = Encoder("avro", registry, "plant-{}".format)
    encoder.register_outputs()
    gate.shut()
    ((_, value),) = encoder.encode_changes("planning_date", [Change(PlanningDate(0, DUE.toordinal()), sequence=4)])
    with pytest.raises(Unavailable):
        Encoder("avro", registry, "other-{}".format).register_outputs()
    gate.open()
    assert deserialized(confluent, "plant-planning-date", value) == {"partition": 0, "today": DUE, "sequence": 4}
    assert "plant-net-forecast-value" in confluent.get_subjects()


def test_a_subject_that_will_not_take_our_schema_is_named(confluent, registry):
    confluent.register_schema("taken-net-forecast-value", Schema(json.dumps(order_schema()), "AVRO"))
    confluent.set_compatibility("taken-net-forecast-value", "BACKWARD")
    with pytest.raises(NetforecastError, match="taken-net-forecast-value is not compatible") as raised:
        Encoder("avro", registry, "taken-{}".format).register_outputs()
    assert not isinstance(raised.value, Unavailable)


def test_publishing_leaves_a_feeds_own_subject_alone(confluent, registry):
    ((_, value),) = Encoder("avro", registry, lambda _: "erp.lines").encode_facts("orders", [order()])
    assert deserialized(confluent, "erp.lines", value)["due"] == DUE
    assert [each for each in confluent.get_subjects() if "erp.lines" in each] == ["erp.lines-netforecast.Order"]


def test_a_registry_needs_a_url_and_the_extra(monkeypatch):
    with pytest.raises(BadInput, match="takes a URL"):
        Registry("127.0.0.1:8081")
    monkeypatch.setitem(sys.modules, "confluent_kafka.schema_registry", None)
    with pytest.raises(NetforecastError, match=r"\.\[registry\]"):
        Registry("http://127.0.0.1:8081")


def test_a_worker_waits_out_a_registry_that_is_down(gate, confluent, cluster, workers, tmp_path):
    cluster = replace(cluster, schema_registry=gate.url, schema_registry_auth=USER_INFO)
    setup(cluster, partitions=2)
    amount = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    theirs = record_schema(
        no="long", item="string", due={"type": "long", "logicalType": "timestamp-micros"}, qty=amount
    )
    # Half an hour before July in UTC, and July already in Berlin.
    in_july = {"no": 1, "item": "table", "due": EVENING.replace(day=30), "qty": Decimal("40.00")}
    policy = POLICY + 'timezone = "Europe/Berlin"\n' + mapping({"order_id": "no", "quantity": "qty"})
    send(cluster, "policy", {"toml": policy})
    send(cluster, "forecasts", serialized(confluent, schema_of("forecasts"), JUNE))
    send(
        cluster,
        "orders",
        *(serialized(confluent, theirs, each) for each in (in_july, {**in_july, "no": 2, "due": EVENING})),
    )
    unseen = serialized(confluent, order_schema(due=DATE), {**ORDER, "due": DUE})
    key = serialized(confluent, record_schema("Key", no="long"), {"no": 2}, part=MessageField.KEY)

    gate.shut()
    worker = workers.start(cluster=cluster, wait=False)
    wait_for(lambda: "schema registry" in worker.output())
    gate.open()
    worker.wait_until_ready()
    assert nets(cluster) == {"table": 60}

    gate.shut()
    warnings = worker.output().count("schema registry")
    send(cluster, "orders", unseen, UNKNOWN_ID)
    send(cluster, "orders", None, key=key)
    wait_for(lambda: worker.output().count("schema registry") > warnings)
    assert letters(cluster) == []
    gate.open()
    assert nets(cluster) == {"table": 95}
    assert [letter.value for letter in letters(cluster)] == [UNKNOWN_ID]

    topic = cluster.topic("net-forecast")
    last = deserialized(confluent, topic, list(read_to_end(cluster, topic))[-1].value)
    assert (last["start"], last["net"]) == (date(2027, 6, 1), 95)
    run_cli("export", "--out", tmp_path, cluster=cluster, status=0)
    assert ",95," in (tmp_path / "net_forecast.csv").read_text()
    assert USER_INFO.partition(":")[2] not in worker.output()
