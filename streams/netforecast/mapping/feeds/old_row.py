"""Tells what the old row of a delete or an update really says.

Without REPLICA IDENTITY FULL, PostgreSQL logs only the key of an old row. Debezium still sends every column: null
where that is allowed, and otherwise a placeholder, which is the column's default, 0, "", false or the epoch. Nothing
marks such a row, so a value that could be a placeholder counts only if the key has it or the row is evidently whole.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from netforecast.errors import BadInput
from netforecast.mapping.feeds.feed_fields import FeedFields
from netforecast.mapping.fields import fields_of_record
from netforecast.model.facts import HELD_VERSION
from netforecast.model.tables import Field
from netforecast.model.values import BLANKS, shown
from netforecast.sources.kafka.connect import Row
from netforecast.sources.kafka.logical_types import DescribedRow, Logical, plain_value

# Zero as decimal text and as base64, the epoch in ISO text, and the empty JSON column.
_PLACEHOLDER_TEXT = re.compile(r"0(\.0+)?|AA==|1970-01-01(Z|T00:00(:00(\.0+)?)?Z?)?|\{\}")
_METADATA = "__"  # What flattening adds comes from the envelope, and not from the old row.


class PlaceholderIdentity(BadInput):
    """The old row has a column for a part of the identity, but its value is not known."""


@dataclass(frozen=True)
class Key:
    """A record's key, as far as it can be read."""

    identity: Row = field(default_factory=dict)
    """By field, the parts of our identity that it has."""
    others: frozenset[str] = frozenset()
    """Its other columns, such as a serial number."""


class OldRow:
    def __init__(self, fields: FeedFields, row: Row, key: Key, from_envelope: Row) -> None:
        """`from_envelope` has the mapped columns that are paths, or lists of columns. Raises BadInput."""
        table, columns = fields.table, fields.own_columns
        self._fields, self._table, self._columns, self._key = fields, table, columns, key
        self._row = {**from_envelope, **row}
        self._defaults = row.defaults if isinstance(row, DescribedRow) else {}
        self._sources = fields_of_record(table.fields, self._row, columns)
        self._metadata = {name for name in self._row if name.startswith(_METADATA) or name not in row}
        self._keyed = key.others | {self._sources[name] for name in key.identity if name in self._sources}
        self._is_partial = any(map(self._lacks, table.fields))
        self.is_whole = not self._is_partial and self._has_values_beyond_the_key()

    def identity(self, parts: Sequence[Field] | None = None) -> Row:
        """Under our names, with plain values. Raises BadInput."""
        row = dict(self._row)
        for part in parts or self._table.identity:
            column = self._sources.get(part.name)
            if column is not None and self._is_known(part, column):
                continue
            if part.name in self._key.identity:
                row[column or self._columns.get(part.name) or part.name] = self._key.identity[part.name]
            elif column is not None:
                raise PlaceholderIdentity(f"{part.name} is {shown(row[column])}")
        return self._fields.identity(row, parts)

    def version(self) -> int:
        """HELD_VERSION unless it is certain: too low a version would have the delete ignored."""
        column = self._sources.get("version")
        if column is not None and not _is_blank(self._row[column]) and self._is_version_known(column):
            declared = next(each for each in self._table.fields if each.name == "version")
            with suppress(BadInput):
                return int(declared.read(plain_value(declared, self._row[column])))
        return HELD_VERSION

    def _is_known(self, part: Field, column: str) -> bool:
        value, key = self._row[column], self._key
        if part.name in key.identity and self._is_placeholder(column):
            return False  # The key says it better.
        if self.is_whole or column in self._metadata:
            return True
        if self._is_partial and key.identity and key.others and part.name not in key.identity:
            return False  # It may be the column's default, which only a schema would show.
        if not self._is_placeholder(column):
            return True
        if part.required:
            return False
        if _is_blank(value) or str(value) == part.default:
            return True  # It says no more than a row without the column.
        # Line 0 is real in a row that has nothing else to be keyed by.
        unmapped = self._row.keys() - self._sources.values() - self._metadata
        return not (key.identity or key.others) and all(map(self._is_placeholder, unmapped))

    def _is_version_known(self, column: str) -> bool:
        if self.is_whole or column in self._metadata or column in self._keyed:
            return True
        if self._is_partial or self._is_placeholder(column):
            return False
        if column in self._defaults:
            return True  # The schema shows that it is not the default.
        # A sender that leaves columns out, instead of filling them, has not filled this one either.
        identity = {self._sources.get(part.name) for part in self._table.identity}
        return not any(map(self._is_placeholder, self._row.keys() - identity - self._metadata))

    def _lacks(self, needed: Field) -> bool:
        """Whether the row has a column for the field, with a value that no whole row would have there."""
        column = self._sources.get(needed.name)
        if (needed.nullable and needed.name != "due") or column is None or column in self._keyed:
            return False
        return (_is_blank(self._row[column]) and not needed.nullable) or (
            needed.kind == "date" and _is_zero(self._row[column])
        )

    def _has_values_beyond_the_key(self) -> bool:
        """Whether half of the columns that seldom have a default, and cannot be the key, hold real values."""
        has_key = bool(self._key.identity or self._key.others)
        columns = [
            column
            for each in self._table.fields
            if (each.required or each.name == "parent") and (has_key or not each.identity)
            if (column := self._sources.get(each.name)) is not None and column not in self._keyed | self._metadata
        ]
        return bool(columns) and 2 * sum(map(self._is_placeholder, columns)) <= len(columns)

    def _is_placeholder(self, column: str) -> bool:
        """Whether it could be one."""
        value = self._row[column]
        sent = value.value if isinstance(value, Logical) else value
        if isinstance(sent, bytes):
            sent = sent.decode("latin-1")  # As an Avro schema writes a default.
        return _is_blank(value) or _is_zero(value) or sent == self._defaults.get(column)


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip(BLANKS))


def _is_zero(value: object) -> bool:
    if isinstance(value, Logical):
        return _is_zero(value.value)
    if isinstance(value, str):
        return _PLACEHOLDER_TEXT.fullmatch(value) is not None
    if isinstance(value, bytes):
        return not any(value)
    if isinstance(value, dict) and value.keys() == {"scale", "value"}:
        return _is_zero(value["value"])
    if isinstance(value, dict) and "year" in value:
        return (value["year"], value.get("month"), value.get("day")) == (1970, 1, 1)
    return not value
