"""A driver's values as plain ones, which MessagePack keeps exactly, and those as cells."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from types import NoneType
from typing import Any

from netforecast.sources.grid import Cell, SpecialCell, flag_cell

_PLAIN = {str, int, float, bool, bytes, date, NoneType}
_MIDNIGHT = time()


def plain_column(values: Sequence[Any]) -> Sequence[Any]:
    if _PLAIN.issuperset(map(type, values)):
        return values
    return [value if type(value) in _PLAIN else _plain(value) for value in values]


def _plain(value: object) -> object:
    if isinstance(value, Decimal):  # As text, 1.200 could be taken for 1200.
        if not value.is_finite():
            return str(value)
        if value != value.to_integral_value():
            return float(value)
        return int(value) if abs(value) < 1 << 63 else f"{value.to_integral_value():f}"
    if isinstance(value, datetime):
        return value.date() if value.time() == _MIDNIGHT else value.isoformat()
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, list | tuple | dict):
        return [str(value)]
    return str(value)


def cell_of(value: Any) -> Cell:
    """Of a plain value."""
    kind = type(value)
    if kind is str or kind is int or kind is float:
        return value  # type: ignore[no-any-return]
    if value is None:
        return ""
    if kind is bool:
        return flag_cell(value)
    if kind is bytes:
        return _text_of_bytes(value)
    if kind is list:
        return SpecialCell(value[0], "an array or a JSON value cannot be used here; select one part of it")
    return str(value)


def _text_of_bytes(value: bytes) -> str:
    """Text where it is that, and else hexadecimal digits, as for a binary key."""
    if value in (b"\0", b"\1"):  # MySQL's BIT(1).
        return str(value[0])
    try:
        text = value.decode()
    except UnicodeDecodeError:
        return value.hex()
    return text if text.isprintable() else value.hex()
