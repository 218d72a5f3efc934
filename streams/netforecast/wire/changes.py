"""Reads the records of output topics back."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec

from netforecast.errors import BadInput
from netforecast.model.results import Change
from netforecast.model.tables import OUTPUTS, Field
from netforecast.model.values import EPOCH_DAY, UNIT, shown
from netforecast.wire.framing import Framing
from netforecast.wire.logical import Logical

_SEQUENCE = Field("sequence", "long", nullable=False)
_NET_EXTRAS = (Field("previous_net", "quantity", nullable=False), Field("cause", "text", nullable=False))
_JSON = msgspec.json.Decoder(float_hook=Decimal)  # A sum may have more digits than a float.


def change_fields(table: str) -> tuple[Field, ...]:
    """What an output record holds after its row, under the names that Change has."""
    return (*_NET_EXTRAS, _SEQUENCE) if table == "net_forecast" else (_SEQUENCE,)


def read_change(framing: Framing, table: str, key: bytes, value: bytes | None) -> tuple[tuple[Any, ...], Change | None]:
    try:
        identity = _JSON.decode(key)
        if not isinstance(identity, list) or len(identity) != len(OUTPUTS[table].identity):
            raise BadInput(f"the key {shown(key)} is not the identity of a row")
        if value is None:
            return tuple(identity), None
        start, reader = framing.writer(table, value)
        record = reader.read(value, start) if reader else _JSON.decode(value[start:])
        row = OUTPUTS[table].record(*[read(record[name]) for name, read in _readers(OUTPUTS[table].fields)])
        extras = {name: read(record[name]) for name, read in _readers(change_fields(table))}
        return tuple(identity), Change(row, **extras)
    except BadInput:
        raise
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, ArithmeticError, RecursionError) as error:
        raise BadInput(f"not a record that a worker wrote ({type(error).__name__}: {shown(str(error))})") from None


@cache
def _readers(fields: tuple[Field, ...]) -> list[tuple[str, Callable[[Any], Any]]]:
    """Without the limits on input: sums pass them, and so does the end of a bucket in 2199."""
    kinds: dict[str, Callable[[Any], Any]] = {"date": _day, "quantity": _quantity, "int": int, "long": int}
    readers = [(field, kinds.get(field.kind, _text)) for field in fields]
    return [(field.name, _or_null(read) if is_nullable(field) else read) for field, read in readers]


def is_nullable(field: Field) -> bool:
    """On an output topic, where a missing name is blank."""
    return field.nullable and field.default is None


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
