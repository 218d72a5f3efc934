"""Takes Kafka Connect's wrapper and Debezium's envelope off a row."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from netforecast.errors import BadInput
from netforecast.model.values import shown
from netforecast.sources.kafka.logical_types import DescribedRow, Logical, is_logical, with_sender_marked

Row: TypeAlias = dict[str, Any]

FLATTENED_MARKS = ("__deleted", "__op")
"""What Debezium's ExtractNewRecordState adds to a row in place of the envelope."""
ENVELOPE_MARKS = ("op", "payload")


@dataclass(slots=True)
class Event:
    before: Row | None
    after: Row | None
    """None for a delete."""
    from_debezium: bool
    """False for a flattened row that has no mark of it."""
    is_insert: bool = False
    envelope: Row = field(default_factory=dict)


def unwrapped(value: Any) -> Any:
    """The payload of `{"schema": ..., "payload": ...}`, with its logical types marked. Any other value as it is."""
    if isinstance(value, dict) and "payload" in value and value.keys() <= {"schema", "payload"}:
        return _marked(with_sender_marked(value.get("schema")), value["payload"])
    return value


def event_of(value: Any, is_flat: bool) -> Event:
    """What an unwrapped value says happened. One known to be flat may have a column called `op`. Raises BadInput."""
    row = _row(value, "the value")
    if not is_flat and "op" in row and ("before" in row or "after" in row or isinstance(row.get("source"), dict)):
        before = row.get("before") if isinstance(row.get("before"), dict) else None
        if row["op"] == "d":
            return Event(before, None, True, envelope=row)
        if row["op"] in ("c", "r", "u"):
            return Event(before, _row(row.get("after"), "after"), True, row["op"] == "c", row)
        raise BadInput(f"op: {shown(row['op'])} is not c, r, u or d; a truncate or a message names no row")
    if row.get("__deleted") in (True, "true") or row.get("__op") == "d":
        return Event(row, None, True)
    return Event(None, row, any(mark in row for mark in FLATTENED_MARKS), row.get("__op") == "c")


def _row(value: Any, name: str) -> Row:
    if not isinstance(value, dict):
        raise BadInput(f"{name} is {shown(value)}, not a JSON object or an Avro record")
    return value


def _marked(schema: Any, value: Any) -> Any:
    if not isinstance(schema, dict) or value is None:
        return value
    if is_logical(schema.get("name")):
        parameters = schema.get("parameters")
        return Logical(schema["name"], value, parameters.get("scale") if isinstance(parameters, dict) else None)
    if isinstance(value, dict) and isinstance(schema.get("fields"), list):
        fields = {str(each.get("field")): each for each in schema["fields"] if isinstance(each, dict)}
        row = DescribedRow({name: _marked(fields.get(name), each) for name, each in value.items()})
        row.defaults = {name: each.get("default") for name, each in fields.items()}
        return row
    return value
