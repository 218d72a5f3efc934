"""Reads the records of output topics back."""

import json
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from operator import getitem
from typing import Any

import msgspec

from netforecast.errors import BadInput
from netforecast.formats.memo import Memo
from netforecast.model.results import Change
from netforecast.model.tables import OUTPUTS, change_fields
from netforecast.model.values import EPOCH_DAY, UNIT, shown
from netforecast.sources.kafka.avro_cells import Cells, cells_of
from netforecast.sources.kafka.avro_reader import AvroReader
from netforecast.sources.kafka.framing import Framing
from netforecast.sources.kafka.logical_types import Logical

_JSON = msgspec.json.Decoder(float_hook=Decimal)  # A sum may have more digits than a float.


def read_change(framing: Framing, table: str, key: bytes, value: bytes | None) -> tuple[tuple[Any, ...], Change | None]:
    """Raises BadInput or Unavailable."""
    try:
        identity = _JSON.decode(key)
        if not isinstance(identity, list) or len(identity) != len(OUTPUTS[table].identity):
            raise BadInput(f"the key {shown(key)} is not the identity of a row")
        if value is None:
            return tuple(identity), None
        values, size = _values(framing, table, value), len(OUTPUTS[table].fields)
        extras = dict(zip(_extras(table), values[size:], strict=True))
        return tuple(identity), Change(OUTPUTS[table].record(*values[:size]), **extras)
    except BadInput:
        raise
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, ArithmeticError, RecursionError) as error:
        raise BadInput(f"not a record that a worker wrote ({type(error).__name__}: {shown(str(error))})") from None


def _values(framing: Framing, table: str, value: bytes) -> list[Any]:
    start, reader = framing.writer(table, value)
    if reader and (flat := _flat(table, value[:start], reader)) and (match := flat[0].match(value)):
        return list(map(getitem, flat[1], match.groups()))
    record = reader.read(value, start) if reader else _JSON.decode(value[start:])
    return [read(record[name]) for name, read in _readers(table).items()]


@lru_cache(maxsize=16)
def _flat(table: str, header: bytes, reader: AvroReader) -> tuple[Cells, list[Memo]] | None:
    """The fast path for Avro with just our fields: each distinct cell is read once, by the same functions."""
    cells, readers = cells_of(header, reader), _readers(table)
    if cells is None or list(cells.types) != list(readers):
        return None

    def memo(name: str) -> Memo:
        cell_reader = AvroReader(json.loads(cells.types[name]))
        return Memo(lambda cell: readers[name](cell_reader.read(cell)))

    return cells, list(map(memo, readers))


@cache
def _extras(table: str) -> list[str]:
    return [field.name for field in change_fields(table)]


@cache
def _readers(table: str) -> dict[str, Callable[[Any], Any]]:
    """Without the limits on input: sums pass them, and so does the end of a bucket in 2199."""
    kinds: dict[str, Callable[[Any], Any]] = {"date": _day, "quantity": _quantity, "int": int, "long": int}
    readers = [(field, kinds.get(field.kind, _text)) for field in (*OUTPUTS[table].fields, *change_fields(table))]
    return {field.name: _or_null(read) if field.nullable and field.default is None else read for field, read in readers}


def _or_null(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else read(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise BadInput(f"{shown(value)} is not text")
    return value


def _day(value: Any) -> int:
    if isinstance(value, Logical) and isinstance(value.value, int):
        return date.fromordinal(value.value + EPOCH_DAY).toordinal()
    return date.fromisoformat(value).toordinal()


def _quantity(value: Any) -> int:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value) * UNIT
    number = Decimal(str(value))
    if not number.is_finite() or number.adjusted() > 100:
        raise BadInput(f"{shown(value)} is not a quantity")
    return round(number * UNIT)
