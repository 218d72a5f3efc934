"""Picks our fields out of a feed's record."""

from collections.abc import Collection, Mapping

from netforecast.errors import BadInput
from netforecast.mapping.fields import fields_of_record, is_ours
from netforecast.model.tables import Field, Table
from netforecast.model.values import shown
from netforecast.sources.kafka.connect import Row
from netforecast.sources.kafka.logical_types import plain_value


def mapped(table: Table, row: Row, columns: Mapping[str, str]) -> Row:
    """The row under our names, with plain values. Raises BadInput."""
    return _picked(table, table.fields, row, columns)


def mapped_identity(table: Table, row: Row, columns: Mapping[str, str]) -> Row:
    """The same for a key, or what a delete has left of a row. A mapped part of the identity must be there: to fall
    back on line 1 would cancel the wrong line."""
    columns = {field.name: columns[field.name] for field in table.identity if field.name in columns}
    identity = _picked(table, table.identity, row, columns)
    if not is_ours(table.identity, row, columns):
        for field, column in columns.items():
            if field not in identity:
                raise BadInput(f"{field}: the field {shown(column)} is missing")
    return identity


def _picked(table: Table, fields: Collection[Field], row: Row, columns: Mapping[str, str]) -> Row:
    found, record = fields_of_record(fields, row, columns), {}
    for field in fields:
        if field.name in found:
            try:
                record[field.name] = plain_value(field, row[found[field.name]])
            except BadInput as error:
                raise BadInput(f"{field.name}: {error}") from None
        elif field.name in columns and field.required:
            raise BadInput(f"{field.name}: the field {shown(columns[field.name])} is missing")
        elif field.required:
            hint = "" if table.name == "policy" else f"; [columns.{table.name}] in the policy maps another name to it"
            raise BadInput(f"{field.name}: the field is missing{hint}")
    return record
