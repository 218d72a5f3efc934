import io
import json
import re
import subprocess
import tarfile
from pathlib import Path

import avro.io
import avro.schema
import jsonschema
import pytest
from avro.compatibility import ReaderWriterCompatibilityChecker, SchemaCompatibilityType

from netforecast.formats import documents
from netforecast.formats.avro_schemas import TABLES, schema_of, schema_text, single_object_header, tables_by_header
from netforecast.formats.topics import SCHEMAS, TOPICS
from netforecast.model.tables import INPUTS, OUTPUTS
from netforecast.sinks.kafka.encoder import Encoder
from tests.harness import lacking, need
from tests.sources.record_samples import (
    DATE,
    DUE,
    EPOCH_DAYS,
    EVENING,
    INSTANT,
    ORDER,
    accepted,
    header_of,
    order,
    single_object,
)

RELEASED = sorted((Path(__file__).parent / "released").glob("*/*.avsc"))
AVRO_TYPES = {"quantity": "double", "int": "int", "long": "long", "flag": "boolean", "date": DATE}


def test_every_table_has_a_topic_and_no_schema_is_an_orphan():
    for role, tables in (("input", INPUTS), ("output", OUTPUTS)):
        assert {name for name, topic in TOPICS.items() if topic.role == role} == {
            each.topic for each in tables.values()
        }
    assert {file.name for file in SCHEMAS.glob("*.avsc")} == {topic.schema for topic in TOPICS.values()} - {None}


@pytest.mark.parametrize("table", TABLES)
def test_a_schema_has_its_tables_fields_each_with_a_doc(table):
    declared, fields = TABLES[table].fields, schema_of(table)["fields"]
    added = ["previous_net", "cause"] * (table == "net_forecast") + ["sequence"] * (table in OUTPUTS)
    assert [each["name"] for each in fields] == [each.name for each in declared] + added
    assert all(each["doc"].endswith(".") for each in [schema_of(table), *fields])
    for field, each in zip(declared, fields, strict=False):
        branches = each["type"] if isinstance(each["type"], list) else [each["type"]]
        assert branches[-1] == AVRO_TYPES.get(field.kind, "string")
        assert ("null" in branches) == (field.nullable and (field.default is None or "default" in each))
        assert ("default" in each) == (table in INPUTS and not field.required)


@pytest.mark.parametrize("table", TABLES)
def test_the_fingerprint_is_the_one_that_fastavro_computes(table):
    assert single_object_header(table) == header_of(schema_of(table))


@pytest.mark.parametrize(
    ("due", "held"),
    [
        (DUE, DUE.toordinal()),
        ("2027-06-20", DUE.toordinal()),
        (EPOCH_DAYS, DUE.toordinal()),
        ("2027-06-20T23:30:00", DUE.toordinal()),
        ("2027-06-21T01:30:00+02:00", INSTANT),
        (EVENING, INSTANT),
    ],
)
def test_a_fastavro_producer_writes_only_the_required_fields_and_any_kind_of_date(due, held):
    assert accepted(single_object("orders", {**ORDER, "due": due})) == order(due=held)


@pytest.mark.parametrize(("due", "held"), [(DUE, DUE.toordinal()), (EVENING.isoformat(), INSTANT)])
def test_a_producer_may_use_the_avro_library_and_its_fingerprint(due, held):
    schema, written = avro.schema.parse(schema_text("orders")), io.BytesIO()
    avro.io.DatumWriter(schema).write({**ORDER, "due": due}, avro.io.BinaryEncoder(written))
    assert accepted(b"\xc3\x01" + schema.fingerprint() + written.getvalue()) == order(due=held)


def compatible_both_ways(one, other):
    one, other = avro.schema.parse(one), avro.schema.parse(other)
    results = (ReaderWriterCompatibilityChecker().get_compatibility(*pair) for pair in ((one, other), (other, one)))
    return all(each.compatibility is SchemaCompatibilityType.compatible for each in results)


@pytest.mark.parametrize("released", RELEASED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_released_schema_stays_compatible_both_ways_and_its_fingerprint_known(released):
    assert compatible_both_ways(released.read_text(), schema_text(released.stem))
    assert tables_by_header()[header_of(json.loads(released.read_text()))] == released.stem


def test_every_schema_has_a_released_sample():
    assert {file.stem for file in RELEASED} == set(TABLES)


def test_a_new_field_is_compatible_only_with_a_default():
    def with_field(**field):
        schema = schema_of("orders")
        return json.dumps({**schema, "fields": [*schema["fields"], {"name": "colour", "type": "string", **field}]})

    assert compatible_both_ways(schema_text("orders"), with_field(default=""))
    assert not compatible_both_ways(schema_text("orders"), with_field())


def test_the_generated_documents_are_current():
    page = documents.TOPICS_PAGE.read_text()
    assert documents.topics_page(page) == page, "run python -m netforecast.formats.documents"
    assert documents.asyncapi_text() == documents.ASYNCAPI.read_text(), "run python -m netforecast.formats.documents"


def test_the_asyncapi_document_is_valid_by_the_official_schema(tmp_path):
    command = [need("npm"), "pack", "--silent", "--prefer-offline", "@asyncapi/specs@6.11.1"]
    if subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode:
        lacking("npm could not fetch AsyncAPI's schema")
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as package:
        validator = jsonschema.Draft7Validator(json.load(package.extractfile("package/schemas/3.0.0-without-$id.json")))
    document = json.loads(documents.asyncapi_text())
    assert [error.message[:300] for error in validator.iter_errors(document)] == []
    referred = {each["channel"]["$ref"].removeprefix("#/channels/") for each in document["operations"].values()}
    assert referred == set(document["channels"]) == {"dead-letters", *(each.topic for each in TABLES.values())}
    document["operations"]["send-alerts"]["action"] = "publish"
    assert not validator.is_valid(document)


def test_the_asyncapi_document_describes_the_json_that_we_send():
    payload = json.loads(documents.asyncapi_text())["channels"]["orders"]["messages"]["json"]["payload"]
    ((_, value),) = Encoder("json", None, str).encode_facts("orders", [order()])
    jsonschema.validate(json.loads(value), payload)
    assert not jsonschema.Draft7Validator(payload).is_valid({**ORDER, "quantity": None})


def test_the_producer_in_the_manual_writes_an_order(monkeypatch):
    monkeypatch.chdir(SCHEMAS.parent)
    names = {}
    exec(re.search(r"```python\n(.*?)```", documents.TOPICS_PAGE.read_text(), re.DOTALL)[1], names)
    assert accepted(names["value"].getvalue()).item == "round table"
