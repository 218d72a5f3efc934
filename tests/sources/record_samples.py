"""Records as other programs write them, and strategies for rows."""

import io
import json
from datetime import UTC, date, datetime

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from netforecast.errors import BadInput
from netforecast.formats.avro_schemas import schema_of
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import NO_PRIORITY, Forecast, Order
from netforecast.model.mapping import TableMapping
from netforecast.model.results import Change
from netforecast.model.tables import INPUTS, OUTPUTS
from netforecast.model.values import FIRST_DAY, LAST_DAY, UNIT, clean_name, instant

DUE = date(2027, 6, 20)
EPOCH_DAYS = (DUE - date(1970, 1, 1)).days
EVENING = datetime(2027, 6, 20, 23, 30, tzinfo=UTC)
SECONDS = int(EVENING.timestamp())
INSTANT = instant(SECONDS)
ORDER = {"order_id": "SO-7", "item": "table", "due": "2027-06-20", "quantity": 5}
FORECAST = {"item": "table", "start": "2027-06-20", "quantity": 5}
DATE = {"type": "int", "logicalType": "date"}
OWN_FAULT = "a fault in netforecast"


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def order(**fields):
    """The fact of ORDER."""
    usual = {"order_id": "SO-7", "line": "1", "item": "table", "location": "", "customer": ""}
    usual |= {"status": "", "priority": NO_PRIORITY, "consumes": None}  # Left to a header, or else to the defaults.
    return Order(**{**usual, "due": DUE.toordinal(), "quantity": 5 * UNIT, **fields})


def as_json(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def body(schema, record):
    written = io.BytesIO()
    fastavro.schemaless_writer(written, schema, record)
    return written.getvalue()


def header_of(schema):
    return b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


def single_object(table, record):
    return header_of(schema_of(table)) + body(schema_of(table), record)


def record_schema(name="Row", /, **types):
    return {"type": "record", "name": name, "fields": [{"name": each, "type": kind} for each, kind in types.items()]}


def order_schema(**types):
    return record_schema(**{"order_id": "string", "item": "string", "due": "string", "quantity": "double", **types})


class Schemas:
    """Stands in for a Registry."""

    def __init__(self):
        self.texts = []

    def header(self, schema):
        self.texts.append(schema if isinstance(schema, str) else json.dumps(schema))
        return b"\x00" + len(self.texts).to_bytes(4)

    def framed(self, schema, record):
        return self.header(schema) + body(schema, record)

    def schema(self, schema_id):
        if not 0 < schema_id <= len(self.texts):
            raise BadInput("unknown schema")
        return "AVRO", [self.texts[schema_id - 1]]


def decoded(decoder, table, records, columns):
    """The facts and the refusals."""
    facts, _, refused = decoder.decode(TableMapping(table, columns), records)
    return facts, refused


def decode(value, table="orders", key=None, columns=None, registry=None):
    """Of one record. It is sent twice, so that the second meets any shortcut that the first has made."""
    facts, refused = decoded(Decoder(registry), table, [(as_json(key), as_json(value))] * 2, columns or {})
    assert facts[: len(facts) // 2] == facts[len(facts) // 2 :]
    assert len(refused) in (0, 2)
    assert not any(OWN_FAULT in reason for _, reason in refused), refused
    return facts[: len(facts) // 2], [reason for _, reason in refused[:1]]


def accepted(value, table="orders", **options):
    facts, reasons = decode(value, table, **options)
    assert not reasons
    (fact,) = facts
    return fact


def refusal(value, table="orders", **options):
    facts, reasons = decode(value, table, **options)
    assert not facts
    return reasons[0]


def _cells(field, is_input):
    days = st.integers(FIRST_DAY, LAST_DAY + (0 if is_input else 31))
    cells = {
        "date": days | st.integers(-(2 * 10**9), 7 * 10**9).filter(lambda at: abs(at) > 90).map(instant)
        if is_input
        else days,
        "quantity": st.integers(-(10**15) if field.signed else 0, 10**15) | st.integers(0, 20),
        "int": st.integers(1 - 2**31, 2**31 - 1),
        "long": st.integers(1 - 2**63, 2**63 - 1),
        "flag": st.booleans(),
        "choice": st.sampled_from(sorted(field.choices.values()) or [""]),
    }.get(field.kind, st.text(min_size=1, max_size=8).map(clean_name).filter(bool) | st.just("é" * 256))
    return cells | st.just(field.default) if field.nullable else cells


def facts(table):
    made = st.builds(INPUTS[table].record, *(_cells(field, True) for field in INPUTS[table].fields))
    return made.filter(lambda fact: not isinstance(fact, Forecast) or fact.end is None or _is_after(fact))


def _is_after(forecast):
    return (forecast.start > LAST_DAY) == (forecast.end > LAST_DAY) and forecast.end > forecast.start


def changes(table):
    rows = st.builds(OUTPUTS[table].record, *(_cells(field, False) for field in OUTPUTS[table].fields))
    extras = {"previous_net": st.integers(0, 10**15), "cause": st.text()} if table == "net_forecast" else {}
    return st.builds(Change, rows, st.just(False), sequence=st.integers(0, 2**62), **extras)
