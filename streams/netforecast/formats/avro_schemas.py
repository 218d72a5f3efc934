"""Our Avro schemas, and the headers that name a schema in front of a value."""

import json
from functools import cache
from typing import Any

from netforecast.formats.topics import SCHEMAS, TOPICS
from netforecast.model.tables import INPUTS, OUTPUTS

TABLES = INPUTS | OUTPUTS
"""The tables that have a topic."""

SINGLE_OBJECT = b"\xc3\x01"
"""Followed by the schema's fingerprint."""
SINGLE_OBJECT_SIZE = 10
FRAMED = b"\x00"
"""Followed by the schema's id in a registry."""
FRAMED_SIZE = 5


@cache
def schema_text(table: str) -> str:
    file = TOPICS[TABLES[table].topic].schema
    assert file
    return (SCHEMAS / file).read_text("utf-8")


def schema_of(table: str) -> dict[str, Any]:
    schema: dict[str, Any] = json.loads(schema_text(table))
    return schema


@cache
def single_object_header(table: str) -> bytes:
    """With the fingerprint that the Avro specification defines, and that Java and fastavro compute.

    The avro library leaves `{"type": "int"}` for a date in the canonical form, where the specification has `"int"`.
    So logical types are taken off before it sees them.
    """
    bare = json.loads(schema_text(table), object_hook=lambda node: node["type"] if "logicalType" in node else node)
    return _header(json.dumps(bare))


@cache
def tables_by_header() -> dict[bytes, str]:
    """Also under the avro library's own fingerprint, which a producer that uses it will send."""
    return {header: table for table in TABLES for header in (single_object_header(table), _header(schema_text(table)))}


def framed_header(schema_id: int) -> bytes:
    return FRAMED + schema_id.to_bytes(FRAMED_SIZE - 1)


def _header(text: str) -> bytes:
    import avro.schema  # Slow to import, and JSON does without.

    return SINGLE_OBJECT + avro.schema.parse(text).fingerprint()
