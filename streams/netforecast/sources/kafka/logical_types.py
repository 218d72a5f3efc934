"""Dates, timestamps and decimals in the forms that Avro, Kafka Connect and Debezium give them."""

from base64 import b64decode, b64encode
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal, InvalidOperation
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.tables import Field
from netforecast.model.values import BLANKS, DAY_SECONDS, EPOCH_DAY, FIRST_DAY, LAST_DAY, is_sentinel_date, shown

DATE, DECIMAL = "date", "decimal"
DAYS_OR_MILLIS = "timestamp-millis, in a union with date"
UNAVAILABLE_VALUE = "__debezium_unavailable_value"
"""What Debezium sends for a long value that an update left as it was."""
BASE64_ADVICE = (
    "a base64 decimal has its scale only in the schema, so turn the converter's schemas.enable on, or set Debezium's "
    "decimal.handling.mode to string"
)
_CONNECT_TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
_OTHER_TIMESTAMP = "Connect's Timestamp, from another connector than Debezium"
_DEBEZIUM_ROWS = ("Value", "Key", "Envelope")
_DEBEZIUM_FIELDS = {"op", "__op", "__deleted"}
_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"

_MILLIS, _MICROS, _NANOS = 10**3, 10**6, 10**9
_DATES = {DATE, "org.apache.kafka.connect.data.Date", "io.debezium.time.Date"}
_INSTANTS = {
    "timestamp-millis": _MILLIS,
    "timestamp-micros": _MICROS,
    "timestamp-nanos": _NANOS,
    DAYS_OR_MILLIS: _MILLIS,
    _OTHER_TIMESTAMP: _MILLIS,
}
_WALL_CLOCKS = {
    "local-timestamp-millis": _MILLIS,
    "local-timestamp-micros": _MICROS,
    "local-timestamp-nanos": _NANOS,
    _CONNECT_TIMESTAMP: _MILLIS,  # Debezium uses it only for columns without a zone.
    "io.debezium.time.Timestamp": _MILLIS,
    "io.debezium.time.MicroTimestamp": _MICROS,
    "io.debezium.time.NanoTimestamp": _NANOS,
}
_ISO_WALL_CLOCK = "io.debezium.time.IsoTimestamp"  # It ends in Z, although its column has no zone.
_NO_DATES = {
    "time-millis",
    "time-micros",
    "org.apache.kafka.connect.data.Time",
    *(f"io.debezium.time.{name}" for name in ("Time", "MicroTime", "NanoTime", "Year", "MicroDuration")),
}
_TYPES = {DECIMAL, _CONNECT_DECIMAL, *_DATES, *_INSTANTS, *_WALL_CLOCKS, _ISO_WALL_CLOCK, *_NO_DATES}

_EPOCH = datetime(1970, 1, 1)
_DAYS = range(FIRST_DAY - EPOCH_DAY, LAST_DAY - EPOCH_DAY + 1)
_SINCE_1973 = range(10**8, _DAYS.stop * DAY_SECONDS)
_MAX_DECIMAL_BYTES, _MAX_SCALE = 512, 1000
_EXACT_FLOATS = 2**53
_INFINITE_DAYS = range(-(2**31), -2_147_000_000)  # PostgreSQL's infinite dates, of either sign, as Debezium has them.
_INFINITE_TIMESTAMPS = (9223372036825200000, -9223372036832400000)
_NANOS_OVERFLOW = 14 * 2**64  # What the end of the year 9999 loses when its nanoseconds are put in 64 bits.


class _SentinelDate(BadInput):
    """It means "no date", so only a field that needs one refuses it."""


@dataclass(frozen=True, slots=True)
class Logical:
    """A value with the type that its schema gives it. It is converted only if a field of ours needs it, so that
    9999-12-31 in some other column does no harm."""

    type: str
    value: object
    scale: object = None

    def __repr__(self) -> str:
        return f"{shown(self.value)} of type {self.type}"


class DescribedRow(dict[str, Any]):
    """A row that came with its schema."""

    __slots__ = ("defaults",)
    defaults: dict[str, object]
    """For each column of the schema, its default there, or None."""


def is_logical(name: object) -> bool:
    """Whether values of this Avro logical type or Connect schema name should be wrapped in Logical."""
    return isinstance(name, str) and name in _TYPES


def with_sender_marked(schema: Any) -> Any:
    """The Connect or Avro schema of a record, with Connect's timestamps marked as instants unless Debezium wrote it.

    A flattened row shows that only by the name of its schema.
    """
    if not isinstance(schema, dict) or not isinstance(fields := schema.get("fields"), list):
        return schema
    names = {str(each.get("field", each.get("name"))) for each in fields if isinstance(each, dict)}
    if str(schema.get("name")).rpartition(".")[2] in _DEBEZIUM_ROWS or names & _DEBEZIUM_FIELDS:
        return schema
    return {**schema, "fields": [_as_instant(each, 3) for each in fields]}


def _as_instant(node: Any, depth: int) -> Any:
    """A field, its union and a branch of that are three levels."""
    if isinstance(node, list) and depth:
        return [_as_instant(each, depth - 1) for each in node]
    if not isinstance(node, dict) or not depth:
        return node
    marked = {key: _OTHER_TIMESTAMP for key in ("name", "connect.name") if node.get(key) == _CONNECT_TIMESTAMP}
    return {**node, **marked, "type": _as_instant(node.get("type"), depth - 1)}


def plain_value(field: Field, value: object) -> object:
    """The value as `field.read` takes it. Raises BadInput."""
    try:
        if isinstance(value, Logical):
            value = _converted(value)
        elif isinstance(value, dict) and value.keys() == {"scale", "value"}:  # Debezium's VariableScaleDecimal.
            value = _decimal(value["value"], value["scale"])
        if isinstance(value, str) and field.kind != "text":
            return _plain_text(field, value.strip(BLANKS))
        if field.kind == "date" and isinstance(value, dict) and value.keys() >= {"year", "month", "day"}:
            return _structured(value)
        if field.kind == "date" and type(value) is int:
            return _unlabelled_date(value)
    except _SentinelDate:
        if field.kind == "date" and field.nullable:
            return None
        raise
    if field.kind in ("name", "flag") and isinstance(value, Decimal | float) and _is_whole(value):
        return int(value)  # A database's NUMBER column.
    return value


def is_base64_number(text: str) -> bool:
    """Whether a name is just what Connect writes for a decimal of up to 8 bytes, and is unlike a code or a word."""
    if len(text) > 12 or not text.endswith("=") or not _is_base64(text):
        return False
    unscaled, stem = b64decode(text), text[:-1]
    number = int.from_bytes(unscaled, signed=True)
    if number < 0 or b64encode(number.to_bytes(number.bit_length() // 8 + 1)).decode() != text:
        return False
    is_encoded_text = len(unscaled) > 1 and unscaled.isascii() and unscaled.decode().isprintable()
    is_word = stem.isalnum() and stem in (stem.upper(), stem.lower(), stem.capitalize())  # Spare parts may end in "=".
    return not (is_encoded_text or is_word)


def _plain_text(field: Field, text: str) -> str:
    if text == UNAVAILABLE_VALUE:
        raise BadInput(
            f"Debezium sent {UNAVAILABLE_VALUE} in place of the value; in PostgreSQL, set REPLICA IDENTITY FULL"
        )
    if field.kind == "quantity" and _is_base64(text):
        raise BadInput(f"{shown(text)} is not a number; {BASE64_ADVICE}")
    return text[:10] if field.kind == "date" and text[10:] == "Z" else text  # Debezium's IsoDate.


def _is_whole(number: Decimal | float) -> bool:
    if isinstance(number, float):
        return number.is_integer() and abs(number) < _EXACT_FLOATS  # A larger one may have lost digits.
    return number == number.to_integral_value()


def _converted(logical: Logical) -> object:
    kind, value = logical.type, logical.value
    if kind in (DECIMAL, _CONNECT_DECIMAL):
        # Connect's decimal.format=NUMERIC writes a plain number.
        return _decimal(value, logical.scale) if isinstance(value, bytes | str) else value
    if kind in _NO_DATES:
        return logical
    if kind == _ISO_WALL_CLOCK:
        return value.removesuffix("Z") if isinstance(value, str) else value
    if type(value) is not int:
        return value
    # fastavro puts a bare number in the first branch that takes it. Nobody means the first minutes of 1970.
    if kind in _DATES or (kind == DAYS_OR_MILLIS and value and value in _DAYS):
        return _moment(value * DAY_SECONDS, value).date()
    moment = _moment(value // (_INSTANTS.get(kind) or _WALL_CLOCKS[kind]), value)
    is_a_date = kind == _OTHER_TIMESTAMP and moment.time() == time()
    return moment.replace(tzinfo=UTC) if kind in _INSTANTS and not is_a_date else moment


def _structured(parts: dict[str, Any]) -> datetime:
    """From Debezium's StructuredDate, StructuredTimestamp or StructuredZonedTimestamp."""
    if parts.get("specialValue") in ("POSITIVE_INFINITY", "NEGATIVE_INFINITY") or parts["year"] == 0:
        raise _SentinelDate("an infinite or zero date is past the limit of years 1900 to 2199")
    try:
        offset = parts.get("offsetSeconds")
        zone = None if offset is None else timezone(timedelta(seconds=offset))
        hour, minute, second = (parts.get(name) or 0 for name in ("hour", "minute", "second"))
        return datetime(parts["year"], parts["month"], parts["day"], hour, minute, second, tzinfo=zone)
    except (TypeError, ValueError, OverflowError):
        raise BadInput(f"{shown(parts)} is not a date") from None


def _unlabelled_date(number: int) -> object:
    if number in _DAYS:
        return _moment(number * DAY_SECONDS, number).date()
    reason = f"{shown(number)} days since 1970 is past the limit of years 1900 to 2199; or send ISO text"
    timestamps = [number // unit for unit in (_MILLIS, _MICROS, _NANOS)]
    # The milliseconds of 9999-12-31 are also microseconds in 1978, so only a day's first or last second counts.
    edges = [seconds for seconds in timestamps if seconds % DAY_SECONDS in (0, DAY_SECONDS - 1)]
    if any(_is_sentinel(seconds, number) for seconds in (number * DAY_SECONDS, *edges)):
        raise _SentinelDate(reason)
    # Debezium's timestamps that are numbers have no zone, and from 1973 to 2199 the size of one tells its unit.
    for seconds in timestamps:
        if seconds in _SINCE_1973:
            return _moment(seconds, number)
    raise BadInput(reason)


def _moment(seconds: int, sent: int) -> datetime:
    if seconds // DAY_SECONDS not in _DAYS:
        refusal = _SentinelDate if _is_sentinel(seconds, sent) else BadInput
        raise refusal(f"{shown(sent)}, counted from 1970, is past the limit of years 1900 to 2199")
    return _EPOCH + timedelta(seconds=seconds)


def _is_sentinel(seconds: int, sent: int) -> bool:
    if sent in _INFINITE_DAYS or sent in _INFINITE_TIMESTAMPS:
        return True
    days = (
        each // DAY_SECONDS + EPOCH_DAY for each in (seconds, (sent + _NANOS_OVERFLOW) // _NANOS if sent < 0 else 0)
    )
    return any(0 < day <= date.max.toordinal() and is_sentinel_date(date.fromordinal(day)) for day in days)


def _decimal(unscaled: object, scale: object) -> Decimal:
    """From a big-endian two's complement integer, which JSON carries as base64."""
    with suppress(ValueError):
        unscaled = b64decode(unscaled, validate=True) if isinstance(unscaled, str) else unscaled
    if not isinstance(unscaled, bytes) or not 0 < len(unscaled) <= _MAX_DECIMAL_BYTES:
        raise BadInput(f"{shown(unscaled)} is not a decimal of 1 to {_MAX_DECIMAL_BYTES} bytes")
    with suppress(ValueError):
        scale = int(scale) if isinstance(scale, str) else scale  # Connect's schema parameters are text.
    if type(scale) is not int or abs(scale) > _MAX_SCALE:
        raise BadInput(f"{shown(scale)} is not the scale of a decimal")
    return Decimal(f"{int.from_bytes(unscaled, signed=True)}E{-scale}")


def _is_base64(text: str) -> bool:
    """And not a number as well."""
    with suppress(InvalidOperation):
        Decimal(text)
        return False
    try:
        return bool(b64decode(text, validate=True))
    except ValueError:
        return False
