"""The plain path from one input record to its facts. It decides what is accepted, and words every refusal."""

from contextlib import suppress
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.topics import check_size
from netforecast.mapping.feeds.feed_fields import FeedFields
from netforecast.mapping.feeds.old_row import Key, OldRow, PlaceholderIdentity
from netforecast.mapping.fields import fields_of_record, unmatched
from netforecast.mapping.nested import line_rows
from netforecast.mapping.plain_records import read_field, to_withdrawal
from netforecast.model.facts import DELETE, HELD_VERSION, INSERT, Cancellation, Fact, Order, OrderDocument, PolicyText
from netforecast.model.mapping import TableMapping
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown
from netforecast.sources.kafka.connect import Event, Row, event_of, unwrapped
from netforecast.sources.kafka.framing import Framing
from netforecast.sources.kafka.logical_types import BASE64_ADVICE, DescribedRow, is_base64_number

_OLD_ROW_ADVICE = "in PostgreSQL, set REPLICA IDENTITY FULL on the table"


class RecordReader:
    """Of one table, under one mapping. Its methods raise BadInput, or Unavailable for a registry."""

    def __init__(self, mapping: TableMapping, framing: Framing) -> None:
        self._fields, self._framing = FeedFields(mapping), framing
        self._mapping, self.table = mapping, self._fields.table

    def parse(self, data: bytes | None) -> Any:
        """A key or value, with its wrappers still on. None for a tombstone."""
        if data is None:
            return None
        check_size(self.table.name, data)
        if not data:
            raise BadInput("the value is empty")
        value = self._framing.read(self.table.name, data)
        if value is None:
            raise BadInput("the value is null, not a JSON object or an Avro record")
        return value

    def facts(self, key: bytes | None, parsed: Any) -> list[Fact]:
        """There are none for a record that the filters leave out, unless it takes the place of one that passed."""
        value = unwrapped(parsed)
        if value is None:
            return self._withdrawal_by_key(key, "a tombstone")
        event = self._event(value)
        if event.after is None:
            return self._delete(key, event)
        if document := self._document(event):
            return [document]
        row = self._fields.prepared(event.after, event.envelope)
        if not self._fields.passes(row):
            return self._left_out(key, event, row)
        fact = self._fields.fact(record := self._fields.record(row))
        if event.from_debezium and not isinstance(event.after, DescribedRow):
            self._refuse_base64_names(record)
        if event.is_insert and not isinstance(fact, PolicyText | Cancellation):
            fact.op = INSERT
        return [*self._left_behind(key, event, self._fields.withdrawal(record) if event.before else None), fact]

    def identify(self, parsed: Any) -> Fact:
        """For a record that is refused: a fact with only its identity and its version."""
        event = self._event(unwrapped(parsed))
        row = self._fields.prepared(event.after or {}, event.envelope)
        return self._whole_order(row, self._version(row)) if self._mapping.lines else self._named(row)

    def unmatched_mapping(self, parsed: Any) -> set[str] | None:
        """The fields whose mapped column is not in this record.

        None if the record says nothing of that: a tombstone, a delete, or one that has just our own fields.
        """
        event = self._event(unwrapped(parsed))
        if event.after is None or (
            not event.from_debezium and event.after.keys() == {f.name for f in self.table.fields}
        ):
            return None
        rows = line_rows(event.after, self._mapping) if self._mapping.lines else None
        if rows == []:
            return None
        return unmatched(self._fields.prepared(rows[0] if rows else event.after, event.envelope), self._fields.columns)

    def row(self, parsed: Any) -> Row:
        return self._event(unwrapped(parsed)).after or {}

    def _event(self, value: Any) -> Event:
        needed = (each.name for each in INPUTS[self.table.name].fields if each.required)
        return event_of(value, is_flat=isinstance(value, dict) and all(name in value for name in needed))

    def _version(self, row: Row) -> int:
        """HELD_VERSION if it cannot be read."""
        field = self.table.fields[-1]
        with suppress(BadInput):
            return int(read_field(field, self._fields.identity(row, [field])))
        return HELD_VERSION

    def _named(self, row: Row) -> Fact:
        return self._fields.withdrawal(self._fields.identity(row), self._version(row))

    def _whole_order(self, row: Row, version: int, op: str = "") -> OrderDocument:
        field = self.table.identity[0]
        return OrderDocument(read_field(field, self._fields.identity(row, [field])), [], version, op)

    def _document(self, event: Event) -> OrderDocument | None:
        if not self._mapping.lines or not event.after or (rows := line_rows(event.after, self._mapping)) is None:
            return None
        whole, field = self._fields.prepared(event.after, event.envelope), self.table.fields[-1]
        version = read_field(field, self._fields.identity(whole, [field]))
        lines: dict[str, Order] = {}
        for position, row in enumerate(rows, 1):
            try:
                if self._fields.passes(row := self._fields.prepared(row, event.envelope)):
                    line = self._fields.fact(self._fields.record(row))
                    assert isinstance(line, Order)
                    if lines.setdefault(line.line, line) != line:
                        raise BadInput(f"the order has two different lines numbered {shown(line.line)}")
            except BadInput as error:
                raise BadInput(f"entry {position} of {shown(self._mapping.lines)}: {error}") from None
        document = self._whole_order(rows[0] if rows else whole, version, INSERT * event.is_insert)
        document.lines = list(lines.values())
        return document

    def _refuse_base64_names(self, record: Row) -> None:
        for field in self.table.fields:
            if field.kind == "name" and isinstance(name := record.get(field.name), str) and is_base64_number(name):
                raise BadInput(f"{field.name}: {shown(name)} is not a name; {BASE64_ADVICE}")

    def _left_out(self, key: bytes | None, event: Event, row: Row) -> list[Fact]:
        """Rows that a filter tells apart, such as a budget and a final forecast, often share an identity. So only an
        order line is withdrawn for failing it, and another row only if it passed before this change."""
        if self.table.name == "orders":
            with suppress(BadInput):  # A comment line may name nothing.
                line = self._named(row)
                assert isinstance(line, Cancellation)
                line.is_void = True
                return [*self._left_behind(key, event, Cancellation(line.order_id, line.line)), line]
        return self._left_behind(key, event, None)

    def _left_behind(self, key: bytes | None, event: Event, new: Fact | None) -> list[Fact]:
        """An update deletes the old row if it changes our identity of it, as one keyed by a serial number can."""
        if event.before and self.table.identity:
            with suppress(BadInput):
                row = self._fields.prepared(event.before, event.envelope)
                if self._fields.passes(row) and self._fields.withdrawal(record := self._fields.record(row)) != new:
                    self._fields.fact(record)  # Unless the old row is whole, its blanks may only be placeholders.
                    new_key = self._key(key)  # What it has of the identity is that of the new row.
                    old = self._old_row(event, Key() if new_key.identity else new_key)
                    return [self._fields.withdrawal(record | old.identity(), old.version())]
        return []

    def _delete(self, key: bytes | None, event: Event) -> list[Fact]:
        if not self.table.identity:
            return [to_withdrawal(self.table.name, {})]
        version, read_key = HELD_VERSION, self._key(key)
        try:
            old = self._old_row(event, read_key)
            version, row = old.version(), self._fields.prepared(event.before or {})
            if old.is_whole and not self._fields.passes(row, is_whole=False):
                return []
            if event.before and self._mapping.lines:
                return [self._whole_order(old.identity(self.table.identity[:1]), version, DELETE)]
            if event.before:
                return [self._fields.withdrawal(old.identity(), version)]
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
        envelope = {name: value for name, value in event.envelope.items() if name not in ("before", "after")}
        before = event.before or {}
        added = {name: value for name, value in self._fields.prepared(before, envelope).items() if name not in before}
        return OldRow(self._fields, before, key, added)

    def _key(self, key: bytes | None) -> Key:
        parts = self.table.identity
        with suppress(BadInput):
            value = unwrapped(self.parse(key))
            if isinstance(value, list) and len(value) == len(parts):
                return Key({part.name: each for part, each in zip(parts, value, strict=True)})
            if isinstance(value, dict):
                value, columns = self._fields.prepared(value), self._fields.columns
                found = fields_of_record(
                    parts, value, {each.name: columns[each.name] for each in parts if each.name in columns}
                )
                return Key({name: value[each] for name, each in found.items()}, frozenset(value) - {*found.values()})
        return Key()

    def _withdrawal_by_key(self, key: bytes | None, what: str, version: int = HELD_VERSION) -> list[Fact]:
        names = [field.name for field in self.table.identity]
        if not names:
            return [to_withdrawal(self.table.name, {})]
        try:
            if not key:
                raise BadInput("it has none")
            identity = self._order_key(key) if self._mapping.lines else unwrapped(self.parse(key))
            if isinstance(identity, list) and len(identity) == len(names):  # Our own key, which no mapping is for.
                plain = FeedFields(TableMapping(self.table.name))
                return [plain.withdrawal(plain.identity(dict(zip(names, identity, strict=True))), version)]
            if not isinstance(identity, dict):
                raise BadInput(f"it is {shown(identity)}")
            row = self._fields.prepared(identity)
            if not self._fields.passes(row, is_whole=False):
                return []
            if self._mapping.lines:
                return [self._whole_order(row, version, DELETE)]
            return [self._fields.withdrawal(self._fields.identity(row), version)]
        except BadInput as error:
            needs = names[:1] if self._mapping.lines else names
            raise BadInput(f"{what} needs a key that names {', '.join(needs)}: {error}") from None

    def _order_key(self, key: bytes) -> Any:
        """The key of a whole order may be just its id."""
        try:
            value = unwrapped(self.parse(key))
        except BadInput:
            value = key.decode(errors="surrogateescape")
        return {"order_id": value} if isinstance(value, str | int) else value
