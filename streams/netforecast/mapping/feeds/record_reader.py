"""The plain path from one input record to its facts. It decides what is accepted, and words every refusal."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.topics import check_size
from netforecast.mapping.feeds.feed_fields import mapped, mapped_identity
from netforecast.mapping.feeds.old_row import Key, OldRow, PlaceholderIdentity
from netforecast.mapping.fields import fields_of_record, unmatched
from netforecast.mapping.plain_records import to_fact, to_withdrawal
from netforecast.model.facts import HELD_VERSION, INSERT, Cancellation, Fact, PolicyText
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown
from netforecast.sources.kafka.connect import Event, Row, event_of, unwrapped
from netforecast.sources.kafka.framing import Framing
from netforecast.sources.kafka.logical_types import BASE64_ADVICE, DescribedRow, is_base64_number

_OLD_ROW_ADVICE = "in PostgreSQL, set REPLICA IDENTITY FULL on the table"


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
        event = self._event(value)
        if event.after is None:
            return [self._delete(key, event)]
        row = self._with_paths(event, event.after)
        fact = to_fact(self._table.name, record := mapped(self._table, row, self._columns))
        if event.from_debezium and not isinstance(event.after, DescribedRow):
            self._refuse_base64_names(record)
        if event.is_insert and not isinstance(fact, PolicyText | Cancellation):
            fact.op = INSERT
        return [*self._left_behind(key, event, record), fact]

    def unmatched_mapping(self, parsed: Any) -> set[str] | None:
        """The fields whose mapped column is not in this record. It raises nothing.

        None if the record says nothing of that: a tombstone, a delete, one that holds no row, or one from `publish`.
        """
        try:
            event = self._event(unwrapped(parsed))
        except BadInput:
            return None
        if event.after is None:
            return None
        if not event.from_debezium and event.after.keys() == {field.name for field in self._table.fields}:
            return None
        return unmatched(self._with_paths(event, event.after), self._columns)

    def _event(self, value: Any) -> Event:
        is_flat = isinstance(value, dict) and all(each.name in value for each in self._table.fields if each.required)
        return event_of(value, is_flat)

    def _with_paths(self, event: Event, row: Row) -> Row:
        found = event.at_paths(self._columns.values())
        return {**found, **row} if found else row

    def _refuse_base64_names(self, record: Row) -> None:
        for field in self._table.fields:
            if field.kind == "name" and isinstance(name := record.get(field.name), str) and is_base64_number(name):
                raise BadInput(f"{field.name}: {shown(name)} is not a name; {BASE64_ADVICE}")

    def _left_behind(self, key: bytes | None, event: Event, record: Row) -> list[Fact]:
        """An update that changes our identity of a row, as one keyed by a serial number can, deletes the old one."""
        table = self._table.name
        if event.before and self._table.identity:
            with suppress(BadInput):
                old_record = mapped(self._table, self._with_paths(event, event.before), self._columns)
                if to_withdrawal(table, old_record) != to_withdrawal(table, record):
                    to_fact(table, old_record)  # Unless the old row is whole, its blanks may only be placeholders.
                    new_key = self._key(key)  # What it has of the identity is that of the new row.
                    old = self._old_row(event, Key() if new_key.identity else new_key)
                    return [to_withdrawal(table, old.identity(), old.version())]
        return []

    def _delete(self, key: bytes | None, event: Event) -> Fact:
        if not self._table.identity:
            return to_withdrawal(self._table.name, {})
        version, read_key = HELD_VERSION, self._key(key)
        try:
            old = self._old_row(event, read_key)
            version = old.version()
            if event.before:
                return to_withdrawal(self._table.name, old.identity(), version)
        except PlaceholderIdentity as error:
            raise BadInput(
                f"a delete does not name its row: {error} in the old row, which may be only a placeholder, "
                f"and the key does not have it; {_OLD_ROW_ADVICE}"
            ) from None
        except BadInput:
            pass  # The key may still name the row.
        try:
            return self._withdrawal_by_key(key, "a delete without its old row", version)
        except BadInput as error:
            raise BadInput(f"{error}; {_OLD_ROW_ADVICE}") from None

    def _old_row(self, event: Event, key: Key) -> OldRow:
        # A path into `before` or `after` is no more certain than the row.
        paths = [column for column in self._columns.values() if not column.startswith(("before.", "after."))]
        return OldRow(self._table, self._columns, event.before or {}, key, event.at_paths(paths))

    def _key(self, key: bytes | None) -> Key:
        parts = self._table.identity
        with suppress(BadInput):
            value = unwrapped(self.parse(key))
            if isinstance(value, list) and len(value) == len(parts):
                return Key({part.name: each for part, each in zip(parts, value, strict=True)})
            if isinstance(value, dict):
                columns = {part.name: self._columns[part.name] for part in parts if part.name in self._columns}
                found = fields_of_record(parts, value, columns)
                return Key({name: value[each] for name, each in found.items()}, frozenset(value) - {*found.values()})
        return Key()

    def _withdrawal_by_key(self, key: bytes | None, what: str, version: int = HELD_VERSION) -> Fact:
        names = [field.name for field in self._table.identity]
        if not names:
            return to_withdrawal(self._table.name, {})
        try:
            if not key:
                raise BadInput("it has none")
            identity = unwrapped(self.parse(key))
            if isinstance(identity, dict):
                row = mapped_identity(self._table, identity, self._columns)
            elif isinstance(identity, list) and len(identity) == len(names):
                row = mapped_identity(self._table, dict(zip(names, identity, strict=True)), {})
            else:
                raise BadInput(f"it is {shown(identity)}")
            return to_withdrawal(self._table.name, row, version)
        except BadInput as error:
            raise BadInput(f"{what} needs a key that names {', '.join(names)}: {error}") from None
