"""Our Avro column writer, cell splitter and general reader, each against fastavro a record at a time.

As a program it is `netforecast` with one of the STAND_INS: `python -m benchmarks.codecs writer worker`.
"""

import gc
import io
import json
import statistics
import sys
import time
from decimal import Decimal
from itertools import islice
from unittest.mock import patch

import fastavro
import psutil

from benchmarks.checking import check_stream, expect
from benchmarks.rig import Rig
from benchmarks.stream import checked_plan
from benchmarks.workload import policy
from netforecast import cli
from netforecast.engine.engine import Engine
from netforecast.formats.memo import Memo
from netforecast.kafka.connection import Cluster
from netforecast.mapping.feeds import fast_decoder
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.mapping.plain_records import to_fact
from netforecast.model.mapping import TableMapping
from netforecast.model.tables import INPUTS
from netforecast.model.values import EPOCH_DAY, UNIT, instant
from netforecast.sinks.kafka import encoder
from netforecast.sources.kafka import framing
from netforecast.worker.batch import Batch, TransactionBuilder
from tests.engine.work import run
from tests.sources.record_samples import DATE, Schemas, body, record_schema

ROUNDS = 3
_COMPARED_ORDERS = 5000
_BATCH = 500
_NOW = instant(1_800_000_000)
_ROW = record_schema(
    "Value",
    **dict.fromkeys(("order_id", "line", "item"), "string"),
    **{name: ["null", "string"] for name in ("location", "customer")},
    due=DATE,
    quantity={"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2},
    ordered_on=["null", DATE],
)
_SOURCE = {
    "version": "3.0.0.Final",
    "connector": "postgresql",
    "name": "erp",
    "ts_ms": 1_800_000_000_000,
    "snapshot": "false",
    "db": "erp",
    "schema": "public",
    "table": "order_lines",
    "txId": 10**6,
    "lsn": 10**9,
}
_ENVELOPE = record_schema(
    "Envelope",
    before=["null", _ROW],
    after=["null", "Value"],
    source=record_schema(
        "Source", **{name: "long" if type(each) is int else "string" for name, each in _SOURCE.items()}
    ),
    op="string",
    ts_ms=["null", "long"],
)


def _parsed(schema):
    """Without logical types, which fastavro would spend time converting."""
    bare = json.loads(json.dumps(schema), object_hook=lambda node: node["type"] if "logicalType" in node else node)
    return fastavro.parse_schema(bare)


class RecordWriter:
    """Stands in for AvroWriter, on output topics."""

    def __init__(self, fields, schema, header):
        converters = {"date": lambda day: day and day - EPOCH_DAY, "quantity": lambda amount: amount and amount / UNIT}
        self._memos = [Memo(converters[field.kind]) if field.kind in converters else None for field in fields]
        self._names, self._schema, self._header = [field.name for field in fields], _parsed(schema), header

    def write(self, columns):
        cells = [memo.column(each) if memo is not None else each for memo, each in zip(self._memos, columns)]  # noqa: B905
        for row in zip(*cells, strict=True):
            value = io.BytesIO()
            fastavro.schemaless_writer(value, self._schema, dict(zip(self._names, row)))  # noqa: B905
            yield self._header + value.getvalue()


def record_decoder(table, columns, header, reader):
    """Stands in for the fast decoder that splits cells. It checks no limits, which favours fastavro."""
    schema, start = _parsed(reader.schema), len(header)

    def split(values):
        for value in values:
            if not value.startswith(header):
                return
            yield fastavro.schemaless_reader(io.BytesIO(value[start:]), schema).values()

    cells = {field.name: (place, fast_decoder._json_cell(field)) for place, field in enumerate(INPUTS[table].fields)}
    return fast_decoder.FastDecoder(INPUTS[table], split, cells)


class UnboundedReader:
    """Stands in for AvroReader. It checks no limits, so it shows what they cost."""

    def __init__(self, schema, references):
        self.schema = fastavro.parse_schema(schema)

    def read(self, data, start):
        return fastavro.schemaless_reader(io.BytesIO(data[start:]), self.schema)


READERS = {"ours": framing.AvroReader, "fastavro": UnboundedReader}
STAND_INS = {
    "writer": patch.object(encoder, "AvroWriter", RecordWriter),
    "cells": patch.object(fast_decoder, "_avro_decoder", record_decoder),
}


def check_same_records(workload):
    """Byte for byte. In one process, since a worker's records depend on where its batches end."""
    tables = workload.tables() | {"orders": islice(workload.orders(), _COMPARED_ORDERS)}
    feed = encoder.Encoder("avro", None, str)
    sent = {table: feed.encode_facts(table, [to_fact(table, row) for row in rows]) for table, rows in tables.items()}

    def decoded():
        return [
            fact for table, records in sent.items() for fact in Decoder().decode(TableMapping(table), records).facts
        ]

    def encoded():
        output = encoder.Encoder("avro", None, str)
        return [output.encode_changes(table, changes) for (table, _), changes in work.changes.items()]

    facts = decoded()
    expect(len(facts) == sum(map(len, sent.values())), "a record was refused")
    with STAND_INS["cells"]:
        expect(decoded() == facts, "fastavro reads other facts")
    work = run(Engine(1, [0]), [to_fact("policy", {"toml": policy(filtered=True)}), *facts], {}, _NOW)
    records = encoded()
    with STAND_INS["writer"]:
        expect(any(records) and encoded() == records, "fastavro writes other records")


def _seconds_per_order(broker, workload, scratch, stand_in):
    with Rig(broker, scratch, "avro") as rig:
        rig.send("policy", [{"toml": policy(filtered=True)}])
        rig.send("customers", workload.customers())
        rig.send("forecasts", workload.forecasts())
        # Both sides start from this module, so that both have imported as much.
        program = [sys.executable, "-m", __name__, stand_in]
        worker = psutil.Process(rig.start("--format", "avro", program=program).pid)
        rig.seconds_until_done()
        before = sum(worker.cpu_times()[:2])
        rig.seconds_for("orders", workload.orders())
        seconds = sum(worker.cpu_times()[:2]) - before
        check_stream(rig.cluster, checked_plan(workload, scratch), rig.folder)
    return seconds / workload.order_count


def worker_cpu(broker, workload, scratch):
    """Median CPU seconds for an order: under "none" as it ships, and with each stand-in. The runs alternate."""
    check_same_records(workload)
    runs = {name: [] for name in ("none", *STAND_INS)}
    for _ in range(ROUNDS):
        for name, seconds in runs.items():
            seconds.append(_seconds_per_order(broker, workload, scratch, name))
    return {name: statistics.median(seconds) for name, seconds in runs.items()}


def envelope_cpu(workload):
    """CPU seconds for an order in Debezium's envelope, by reader, from its bytes to a transaction.

    In one process, since a worker would need a registry. The readers take each batch in turn.
    """
    schemas, schema, records = Schemas(), fastavro.parse_schema(_ENVELOPE), []
    header = schemas.header(_ENVELOPE)
    for row in islice(workload.orders(), 2 * _COMPARED_ORDERS):
        after = row | {"quantity": Decimal(row["quantity"])}
        event = {"before": None, "after": after, "source": _SOURCE, "op": "c", "ts_ms": _SOURCE["ts_ms"]}
        records.append((None, header + body(schema, event)))
    held = [to_fact("policy", {"toml": policy(filtered=True)})]
    held += [to_fact(table, row) for table in ("customers", "forecasts") for row in workload.tables()[table]]
    sides = {name: (Decoder(schemas), Engine(1, [0]), encoder.Encoder("avro", None, str)) for name in READERS}
    for _, engine, _ in sides.values():
        run(engine, held, {}, _NOW)
    seconds, cluster = dict.fromkeys(sides, 0), Cluster("unused", "benchmark")
    gc.freeze()  # Or one side would pay for a pass over the state of both.
    for first in range(0, len(records), _BATCH):
        batch, read = records[first : first + _BATCH], []
        for name, (decoder, engine, output) in sides.items():
            with patch.object(framing, "AvroReader", READERS[name]):
                began = time.process_time()
                facts = decoder.decode(TableMapping("orders"), batch).facts
                engine.run(facts, {}, _NOW, TransactionBuilder(Batch(), cluster, output, first))
                seconds[name] += time.process_time() - began
            read.append(facts)
        expect(len(facts) == len(batch) and all(each == facts for each in read), "fastavro reads other facts")
    gc.unfreeze()
    return {name: total / len(records) for name, total in seconds.items()}


if __name__ == "__main__":
    if (name := sys.argv.pop(1)) != "none":
        STAND_INS[name].start()
    cli.main()
