"""The plain path from one input record to its facts. It decides what is accepted, and words every refusal."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.facts import Fact
from netforecast.model.tables import INPUTS
from netforecast.model.values import MAX_POLICY_BYTES, MAX_RECORD_BYTES, shown
from netforecast.wire.columns import mapped, mapped_identity
from netforecast.wire.connect import Event, Row, event_of, unwrapped
from netforecast.wire.framing import Framing
from netforecast.wire.records import to_fact, to_withdrawal


def check_size(table: str, data: bytes) -> None:
    limit, name = (MAX_POLICY_BYTES, "1 MiB a policy") if table == "policy" else (MAX_RECORD_BYTES, "64 KiB a record")
    if len(data) > limit:
        raise BadInput(f"{len(data):,} bytes is past the limit of {name}")


class RecordReader:
    """Of one table, under one column mapping. Its methods raise BadInput, or Unavailable for a registry."""

    def __init__(self, table: str, columns: Mapping[str, str], framing: Framing) -> None:
        self._table, self._columns, self._framing = INPUTS[table], columns, framing

    def parse(self, data: bytes | None) -> Any:
        """A key or value, with its wrappers still on. None for a tombstone."""
        if data is None:
            return None
        check_size(self._table.name, data)
        if not data:
            raise BadInput("the value is empty")
        value = self._framing.read(self._table.name, data)
        if value is None:
            raise BadInput("the value is null, not a JSON object or an Avro record")
        return value

    def facts(self, key: bytes | None, parsed: Any) -> list[Fact]:
        value = unwrapped(parsed)
        if value is None:
            return [self._withdrawal_by_key(key, "a tombstone")]
        is_flat = isinstance(value, dict) and all(each.name in value for each in self._table.fields if each.required)
        event = event_of(value, is_flat)
        if event.after is None:
            return [self._delete(key, event.before)]
        return [*self._left_behind(event), self._fact(event.after, event.from_debezium)]

    def _fact(self, row: Row, from_debezium: bool) -> Fact:
        return to_fact(self._table.name, mapped(self._table, row, self._columns, from_debezium))

    def _withdrawal(self, row: Row) -> Fact:
        return to_withdrawal(self._table.name, mapped_identity(self._table, row, self._columns))

    def _left_behind(self, event: Event) -> list[Fact]:
        """An update that changes our identity of a row, as one keyed by a serial number can, deletes the old one."""
        if event.before and event.after and self._table.identity:
            with suppress(BadInput):
                self._fact(event.before, True)  # Unless the old row is whole, its blanks may only be placeholders.
                if (old := self._withdrawal(event.before)) != self._withdrawal(event.after):
                    return [old]
        return []

    def _delete(self, key: bytes | None, before: Row | None) -> Fact:
        with suppress(BadInput):
            return self._withdrawal(before or {})
        return self._withdrawal_by_key(key, "a delete without its old row")

    def _withdrawal_by_key(self, key: bytes | None, what: str) -> Fact:
        names = [field.name for field in self._table.identity]
        if not names:
            return to_withdrawal(self._table.name, {})
        try:
            if not key:
                raise BadInput("it has none")
            identity = unwrapped(self.parse(key))
            if isinstance(identity, dict):
                return self._withdrawal(identity)
            if isinstance(identity, list) and len(identity) == len(names):
                row = mapped_identity(self._table, dict(zip(names, identity, strict=True)), {})
                return to_withdrawal(self._table.name, row)
            raise BadInput(f"it is {shown(identity)}")
        except BadInput as error:
            raise BadInput(f"{what} needs a key that names {', '.join(names)}: {error}") from None
