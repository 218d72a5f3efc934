"""Writes our own flat records as JSON or Avro, a column at a time.

Dates, quantities and most names repeat, so each distinct one is encoded once, and the rest of the work is done by
`map` in compiled code. Tests hold the bytes to what fastavro and the standard JSON writer give.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cache, partial
from io import BytesIO
from itertools import repeat
from typing import Any, TypeAlias

import msgspec

from netforecast.formats.memo import Memo
from netforecast.model.tables import INPUTS, Field
from netforecast.model.values import UNIT, from_when, quantity_text

Columns: TypeAlias = Sequence[Sequence[Any]]
_Write: TypeAlias = Callable[[Any], Any]

_JSON = msgspec.json.Encoder().encode
_DOUBLE = struct.Struct("<d").pack
_SELDOM_REPEATED = ("order_id", "cause", "detail", "toml")


class JsonWriter:
    """Objects, or with `as_array` the arrays that keys are."""

    def __init__(self, table: str, fields: Sequence[Field], as_array: bool = False) -> None:
        self._shape = msgspec.defstruct("Record", [field.name for field in fields], array_like=as_array, gc=False)
        self._cells = [_json_cell(field.kind, table in INPUTS) for field in fields]

    def write(self, columns: Columns) -> Iterator[bytes]:
        cells = [map(write, column) if write else column for write, column in zip(self._cells, columns, strict=True)]
        return map(_JSON, map(self._shape, *cells))


class AvroWriter:
    """Joins cells, most of which fastavro has encoded. A worker takes 35% less CPU for an order than with fastavro
    writing each record (`benchmarks codecs`, 1,000 series)."""

    def __init__(self, fields: Sequence[Field], schema: dict[str, Any], header: bytes) -> None:
        self._header = header
        self._cells = [_avro_cell(field, each["type"]) for field, each in zip(fields, schema["fields"], strict=True)]

    def write(self, columns: Columns) -> Iterator[bytes]:
        cells: list[Iterable[bytes]] = [repeat(self._header)]
        for write, column in zip(self._cells, columns, strict=True):
            if write:
                cells.append(map(write, column))
            else:
                texts = list(map(str.encode, column))
                cells += map(_LENGTHS.__getitem__, map(len, texts)), texts
        return map(b"".join, zip(*cells, strict=False))


@cache
def _json_cell(kind: str, has_instants: bool) -> _Write | None:
    if kind == "quantity":
        return Memo(lambda quantity: None if quantity is None else msgspec.Raw(quantity_text(quantity))).__getitem__
    if kind == "date":
        moment = from_when if has_instants else date.fromordinal
        return Memo(lambda when: None if when is None else moment(when).isoformat()).__getitem__
    return None


def _avro_cell(field: Field, schema: Any) -> _Write | None:
    """None for text that is not worth remembering."""
    if field.name in _SELDOM_REPEATED and schema == "string":
        return None
    if schema == "double":  # With fractions these seldom repeat either, and a call to fastavro is slow.
        return Memo(lambda quantity: _DOUBLE(quantity / UNIT)).__getitem__
    moment = from_when if "timestamp-millis" in str(schema) else date.fromordinal
    plain: dict[str, _Write] = {"date": moment, "quantity": lambda quantity: quantity / UNIT}
    convert = plain.get(field.kind)
    # A line's `due` has no null, so that released readers can read it.
    blank = "" if isinstance(schema, list) and "null" not in schema else None
    return Memo(
        lambda value: _avro(schema, blank if value is None else convert(value) if convert else value)
    ).__getitem__


def _avro(schema: Any, value: Any) -> bytes:
    import fastavro  # Slow to import, and JSON does without.

    fastavro.schemaless_writer(encoded := BytesIO(), schema, value)
    return encoded.getvalue()


_LENGTHS = Memo(partial(_avro, "long"))
