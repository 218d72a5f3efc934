"""Tells Avro from JSON by a value's first bytes, and finds the schema that it was written with."""

import json
from functools import cache, lru_cache
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.avro_schemas import (
    FRAMED,
    FRAMED_SIZE,
    SINGLE_OBJECT,
    SINGLE_OBJECT_SIZE,
    schema_of,
    tables_by_header,
)
from netforecast.formats.registry import Registry
from netforecast.sources.kafka.avro_reader import AvroReader
from netforecast.sources.kafka.json_reader import read_json
from netforecast.sources.kafka.logical_types import with_sender_marked


class Framing:
    def __init__(self, registry: Registry | None) -> None:
        self._registry = registry
        self._registered = lru_cache(maxsize=256)(self._fetch)
        self._refused: dict[int, str] = {}

    def forget_refusals(self) -> None:
        """An id that the registry did not know may have been registered since."""
        self._refused.clear()

    def read(self, table: str, data: bytes) -> Any:
        """Raises BadInput or Unavailable."""
        start, reader = self.writer(table, data)
        return reader.read(data, start) if reader else read_json(data[start:])

    def writer(self, table: str, data: bytes) -> tuple[int, AvroReader | None]:
        """Where the body starts, and its reader unless it is JSON. No JSON starts as either header does."""
        if data.startswith(SINGLE_OBJECT):
            header = data[:SINGLE_OBJECT_SIZE]
            owner = tables_by_header().get(header)
            if owner is None:
                raise BadInput(f"unknown schema: its Avro fingerprint {header[2:].hex()} is not that of {table}.avsc")
            if owner != table:
                raise BadInput(f"wrong schema: it was written with {owner}.avsc, not {table}.avsc")
            return SINGLE_OBJECT_SIZE, _own_reader(table)
        if data.startswith(FRAMED) and len(data) >= FRAMED_SIZE:
            schema_id = int.from_bytes(data[1:FRAMED_SIZE], signed=True)
            if schema_id not in self._refused:
                try:
                    return FRAMED_SIZE, self._registered(schema_id)
                except BadInput as error:
                    self._refused[schema_id] = f"schema id {schema_id}: {error}"
            raise BadInput(self._refused[schema_id])
        return 0, None

    def _fetch(self, schema_id: int) -> AvroReader | None:
        if self._registry is None:
            raise BadInput("unknown schema, as no --schema-registry is set")
        kind, texts = self._registry.schema(schema_id)
        if kind == "JSON":
            return None
        if kind != "AVRO":
            raise BadInput(f"its schema is {kind}, and only Avro and JSON are read")
        try:
            *references, schema = map(json.loads, texts)
        except (ValueError, RecursionError):
            raise BadInput("its writer schema is not valid Avro, or is nested too deeply") from None
        return AvroReader(with_sender_marked(schema), references)


@cache
def _own_reader(table: str) -> AvroReader:
    return AvroReader(schema_of(table))
