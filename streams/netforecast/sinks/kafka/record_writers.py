"""Writes our own flat records as JSON or Avro, a column at a time.

Dates, quantities and most names repeat, so each distinct one is encoded once, and the rest of the work is done by
`map` in compiled code. Tests hold the bytes to what fastavro and the standard JSON writer give.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cache
from itertools import repeat
from typing import Any, TypeAlias

import msgspec

from netforecast.formats.memo import Memo
from netforecast.model.tables import INPUTS, Field
from netforecast.model.values import DAY_SECONDS, EPOCH_DAY, LAST_DAY, UNIT, from_when, quantity_text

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
    return Memo(_union(field, schema) if isinstance(schema, list) else _AVRO[field.kind]).__getitem__


def _union(field: Field, schemas: list[Any]) -> _Write:
    names = [each["logicalType"] if isinstance(each, dict) else each for each in schemas]
    branches = {name: _long(index) for index, name in enumerate(names)}
    usual, write = branches[names[-1]], _AVRO[field.kind]

    def write_branch(value: Any) -> bytes:
        if value is None:  # A line's `due` has no null, so that released readers can read it.
            return branches.get("null") or branches["string"] + _long(0)
        if "timestamp-millis" in branches and value > LAST_DAY:
            return branches["timestamp-millis"] + _long((value - EPOCH_DAY * DAY_SECONDS) * 1000)
        return usual + write(value)

    return write_branch


def _long(number: int) -> bytes:
    rest = (number << 1) ^ (number >> 63)
    encoded = bytearray()
    while rest > 0x7F:
        encoded.append(rest & 0x7F | 0x80)
        rest >>= 7
    encoded.append(rest)
    return bytes(encoded)


_LENGTHS = Memo(_long)


def _string(text: str) -> bytes:
    encoded = text.encode()
    length: bytes = _LENGTHS[len(encoded)]
    return length + encoded


_AVRO: dict[str, Callable[[Any], bytes]] = {
    "name": _string,
    "text": _string,
    "choice": _string,
    "int": _long,
    "long": _long,
    "flag": lambda flag: b"\x01" if flag else b"\x00",
    "date": lambda day: _long(day - EPOCH_DAY),
    "quantity": lambda quantity: _DOUBLE(quantity / UNIT),
}
