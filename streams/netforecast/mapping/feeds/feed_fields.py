"""Takes one row of a feed through the mapping's steps."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from netforecast.errors import BadInput
from netforecast.mapping.fields import fields_of_record, is_ours, name_in
from netforecast.mapping.nested import paths_of, with_paths
from netforecast.mapping.plain_records import read_field, to_fact, to_withdrawal
from netforecast.mapping.steps import Steps, setting
from netforecast.model.facts import HELD_VERSION, Fact
from netforecast.model.mapping import TableMapping, comparable
from netforecast.model.tables import Field
from netforecast.model.values import BLANKS, shown
from netforecast.sources.kafka.connect import Row
from netforecast.sources.kafka.logical_types import Logical, plain_value

_ANY_VALUE = Field("", "name")


class FeedFields:
    """Its methods raise BadInput."""

    def __init__(self, mapping: TableMapping) -> None:
        self.mapping, self._steps, self._paths = mapping, Steps(mapping), paths_of(mapping)
        self.table = self._steps.table
        self.columns = {
            name: " or ".join([column, *mapping.fallbacks.get(name, ())]) for name, column in mapping.columns.items()
        }
        """By field, its name in a `prepared` row."""
        self.own_columns = {
            each.name: self.columns[each.name] for each in self.table.fields if each.name in self.columns
        }
        """The same, less the extra fields."""
        self._filters_version = "version" not in mapping.columns and any(
            comparable(column) == "version" for column in mapping.filtered_columns
        )
        optional = (each.name for each in self.table.fields if not each.required)
        self._when_missing = {name for name in optional if self._steps.replacement(name, "")}
        """JSON often leaves a null field out."""

    def prepared(self, row: Row, envelope: Row | None = None) -> Row:
        """With a column for each path, and one for the first filled of each list of columns."""
        row = with_paths(row, self._paths, envelope) if self._paths else row
        for field in self._steps.fields if self.mapping.fallbacks else ():
            if fallbacks := self.mapping.fallbacks.get(field.name):
                names = (name_in(row, each) for each in (self.mapping.columns[field.name], *fallbacks))
                if values := [row[name] for name in names if name is not None]:
                    row = {**row, self.columns[field.name]: next((v for v in values if _is_filled(field, v)), None)}
        return row

    def passes(self, row: Row, is_whole: bool = True) -> bool:
        """Whether it passes the filters. Of a row that is not whole, only the columns with a value can fail."""
        for column in self.mapping.filtered_columns:
            name = name_in(row, column)
            text = "" if name is None else _text(row[name])
            if (text or is_whole) and not self._steps.keeps(column, text):
                if name is not None or column in self.mapping.where_not:
                    return False
                if not row.keys() <= {each.name for each in self.table.fields}:  # Or it is not from the feed.
                    raise BadInput(f"[where.{self.table.name}] needs the field {shown(column)}, which is missing")
        return True

    def record(self, row: Row) -> Row:
        """The row under our names, with plain values."""
        record = self._picked(self.table.fields, row, self.own_columns)
        for extra in self._steps.extras:
            name = name_in(row, self.columns.get(extra.name, ""))
            record[extra.name] = self._value(extra, None if name is None else row[name])
        return record

    def fact(self, record: Row) -> Fact:
        try:
            fact = to_fact(self.table, record)
        except BadInput as error:
            raise BadInput(f"{error}{self._cure(str(error).partition(':')[0], record)}") from None
        if self._steps.adjusts:
            self._steps.adjust(fact, {extra.name: read_field(extra, record) for extra in self._steps.extras})
        return fact

    def identity(self, row: Row, parts: Collection[Field] | None = None) -> Row:
        """`record` for a key, or what a delete has left of a row. A mapped part of the identity must be there: to fall
        back on line 1 would cancel the wrong line."""
        parts = parts or self.table.identity
        columns = {field.name: self.columns[field.name] for field in parts if field.name in self.columns}
        identity = self._picked(parts, row, columns)
        if not is_ours(parts, row, columns):
            for field, column in columns.items():
                if field not in identity and column:
                    raise BadInput(f"{field}: the field {shown(column)} is missing")
        return identity

    def withdrawal(self, record: Row, version: int = HELD_VERSION) -> Fact:
        fact = to_withdrawal(self.table.name, record, version)
        has_end = record.get("end") or self.mapping.columns.get("end")  # Then `last_day` is said of the end.
        if self._steps.adjusts and not (self.mapping.read.dated == "last_day" and has_end):
            self._steps.adjust(fact, {})
        return fact

    def _picked(self, fields: Collection[Field], row: Row, columns: Mapping[str, str]) -> Row:
        found, record = fields_of_record(fields, row, columns), {}
        if self._filters_version:
            found.pop("version", None)
        for field in fields:
            if field.name in found or field.name in self._when_missing:
                record[field.name] = self._value(field, row[found[field.name]] if field.name in found else None)
            elif field.name in columns and field.required:
                raise BadInput(
                    f"{field.name}: the field {shown(columns[field.name])} is missing{self._cure(field.name)}"
                )
            elif field.required:
                raise BadInput(f"{field.name}: the field is missing{self._cure(field.name)}")
        return record

    def _value(self, field: Field, value: object) -> object:
        try:
            if (
                self._steps.rewrites(field.name)
                and (text := self._steps.replacement(field.name, _text(value))) is not None
            ):
                value = text
            if field.name == "start" and self.mapping.read.labels and type(value) in (str, int):
                return self._steps.first_day_of(str(value).strip(BLANKS)) or plain_value(field, value)
            return plain_value(field, value)
        except BadInput as error:
            raise BadInput(f"{field.name}: {error}") from None

    def _cure(self, name: str, record: Row | None = None) -> str:
        """The setting that would let the record in, given the field that stopped it."""
        field, table = next((each for each in self.table.fields if each.name == name), None), self.table.name
        if field is None or table == "policy":
            return ""
        value = _text(record.get(name)) if record else ""
        if record is None:
            lines = setting(f"columns.{table}", name, "your_field")
        elif not value:
            lines = setting(f"where_not.{table}", self.mapping.columns.get(name) or name, [""])
        elif field.kind in ("choice", "flag") or (field.kind == "date" and field.nullable):
            lines = setting(
                f"values.{table}.{name}", value, {"choice": "one of those", "flag": "true"}.get(field.kind, "")
            )
        elif name == "quantity" and value.startswith("-"):
            lines = setting(f"read.{table}", "negative", "zero")
        else:
            return ""
        header = "wait_for_header = true if the order's header has it, or else " * (name == "due" and not value)
        return f"; the policy can have {header}{' '.join(lines.splitlines())}"


def _is_filled(field: Field, value: object) -> bool:
    try:
        plain = plain_value(field if field.kind != "date" else Field(field.name, "date"), value)
        return bool(_text(plain)) and (field.kind != "date" or Field(field.name, "date").read(plain) is not None)
    except BadInput:
        return True  # It is then refused, for what it is.


def _text(value: Any) -> str:
    """As a filter or a table of values names it."""
    if isinstance(value, Logical | dict):
        try:
            value = plain_value(_ANY_VALUE, value)
        except BadInput:
            value = shown(value)
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)).normalize():f}" if abs(Decimal(str(value)).adjusted()) < 30 else str(value)
    return "" if value is None else str(value).strip(BLANKS)
