"""Dates, timestamps and decimals in the forms that Avro, Kafka Connect and Debezium give them."""

from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation

from netforecast.errors import BadInput
from netforecast.model.tables import Field
from netforecast.model.values import DAY_SECONDS, EPOCH_DAY, FIRST_DAY, LAST_DAY, shown

DATE, DECIMAL = "date", "decimal"
DAYS_OR_MILLIS = "timestamp-millis, in a union with date"
_CONNECT_TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"

_MILLIS, _MICROS, _NANOS = 10**3, 10**6, 10**9
_DATES = {DATE, "org.apache.kafka.connect.data.Date", "io.debezium.time.Date"}
_INSTANTS = {
    "timestamp-millis": _MILLIS,
    "timestamp-micros": _MICROS,
    "timestamp-nanos": _NANOS,
    DAYS_OR_MILLIS: _MILLIS,
    _CONNECT_TIMESTAMP: _MILLIS,
}
_WALL_CLOCKS = {
    "local-timestamp-millis": _MILLIS,
    "local-timestamp-micros": _MICROS,
    "local-timestamp-nanos": _NANOS,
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


@dataclass(frozen=True, slots=True)
class Logical:
    """A value with the type that its schema gives it. It is converted only if a field of ours needs it, so that
    9999-12-31 in some other column does no harm."""

    type: str
    value: object
    scale: object = None

    def __repr__(self) -> str:
        return f"{shown(self.value)} of type {self.type}"


def is_logical(name: object) -> bool:
    """Whether values of this Avro logical type or Connect schema name should be wrapped in Logical."""
    return isinstance(name, str) and name in _TYPES


def plain_value(field: Field, value: object, from_debezium: bool = False) -> object:
    """The value as `field.read` takes it. Raises BadInput."""
    if isinstance(value, Logical):
        value = _converted(value, from_debezium)
    elif isinstance(value, dict) and value.keys() == {"scale", "value"}:  # Debezium's VariableScaleDecimal.
        value = _decimal(value["value"], value["scale"])
    if field.kind == "date" and isinstance(value, str) and value[10:] == "Z":
        return value[:10]  # Debezium's IsoDate.
    if field.kind == "date":
        return _unlabelled_date(value, from_debezium) if type(value) is int else value
    if field.kind == "quantity" and isinstance(value, str) and _is_base64(value):
        raise BadInput(
            f"{shown(value)} is not a number; a base64 decimal has its scale only in the schema, so turn the "
            "converter's schemas.enable on, or set Debezium's decimal.handling.mode to string"
        )
    if field.kind in ("name", "flag") and isinstance(value, Decimal) and value.as_tuple().exponent == 0:
        return int(value)  # A database's NUMBER column.
    return value


def _converted(logical: Logical, from_debezium: bool) -> object:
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
    # Debezium uses Connect's timestamp only for columns without a zone; those with one become ISO text.
    has_zone = kind in _INSTANTS and not (from_debezium and kind == _CONNECT_TIMESTAMP)
    return moment.replace(tzinfo=UTC) if has_zone else moment


def _unlabelled_date(number: int, from_debezium: bool) -> object:
    if number in _DAYS:
        return _moment(number * DAY_SECONDS, number).date()
    if from_debezium:
        # Its timestamps that are numbers have no zone, and from 1973 to 2199 the size of one tells its unit.
        for unit in (_MILLIS, _MICROS, _NANOS):
            if number // unit in _SINCE_1973:
                return _moment(number // unit, number)
    raise BadInput(f"{shown(number)} days since 1970 is past the limit of years 1900 to 2199; or send ISO text")


def _moment(seconds: int, sent: int) -> datetime:
    if seconds // DAY_SECONDS not in _DAYS:
        raise BadInput(f"{shown(sent)}, counted from 1970, is past the limit of years 1900 to 2199")
    return _EPOCH + timedelta(seconds=seconds)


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
