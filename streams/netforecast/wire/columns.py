"""Finds our fields among a feed's own, by the policy's column mapping."""

import re
from collections.abc import Collection, Mapping

from netforecast.errors import BadInput
from netforecast.model.tables import Field, Table
from netforecast.model.values import MAX_UNCOMPOSED_NAME, clean_name, shown
from netforecast.wire.connect import Row
from netforecast.wire.logical import plain_value

_SEPARATORS = re.compile(r"(?<=[^ _-])[ _-]++")


def sources(fields: Collection[Field], names: Collection[str], columns: Mapping[str, str]) -> dict[str, str]:
    """By field, the one of `names` that holds it. Raises BadInput.

    A field is found under its mapped name, or else under its own. Case and spacing count only for our own names in a
    record that has every required one as we spell it: there `Status` is an unknown field, to be ignored.
    """
    if is_ours(fields, names, columns):
        return {field.name: field.name for field in fields if field.name in names}
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(_squeezed(name), []).append(name)

    def find(wanted: str) -> str | None:
        matches = [wanted] if wanted in names else spellings.get(_squeezed(wanted), [])
        if len(matches) > 1:
            raise BadInput(f"both {shown(matches[0])} and {shown(matches[1])} could be the field {shown(wanted)}")
        return matches[0] if matches else None

    found = {field: theirs for field, column in columns.items() if (theirs := find(column)) is not None}
    taken, exact = set(found.values()), _has_required(fields, names)
    for field in fields:
        if field.name not in found:
            own = field.name if exact else find(field.name)
            if own is not None and own in names and own not in taken:
                found[field.name] = own
    return found


def unmatched(names: Collection[str], columns: Mapping[str, str]) -> set[str]:
    """The fields whose mapped column is none of `names`. An empty mapping asks for no column."""
    absent = {field: column for field, column in columns.items() if column and column not in names}
    spellings = set(map(_squeezed, names)) if absent else set()
    return {field for field, column in absent.items() if _squeezed(column) not in spellings}


def is_ours(fields: Collection[Field], names: Collection[str], columns: Mapping[str, str]) -> bool:
    """Whether the mapping is not meant for this record. `publish` shares a topic with the feed, and must get through
    even a mapping such as `line = "item"`."""
    if not _has_required(fields, names):
        return False
    if not columns:
        return True
    ours, given = {field.name for field in fields}, set(names)
    return given == ours or (given <= ours and not given.issuperset(columns.values()))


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
    found, record = sources(fields, row, columns), {}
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


def _has_required(fields: Collection[Field], names: Collection[str]) -> bool:
    return all(field.name in names for field in fields if field.required)


def _squeezed(name: str) -> str:
    """A leading underscore stays, as it marks a field that a tool added: `_version` is not our `version`."""
    return _SEPARATORS.sub("", (clean_name(name) if len(name) <= MAX_UNCOMPOSED_NAME else name.strip()).casefold())
