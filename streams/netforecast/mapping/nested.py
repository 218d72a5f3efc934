"""Paths into nested records, and orders that hold their lines in a list. JSON files and feeds have both."""

from collections.abc import Mapping
from typing import Any

from netforecast.errors import BadInput
from netforecast.mapping.fields import name_in
from netforecast.model.mapping import TableMapping
from netforecast.model.values import shown

_MISSING = object()


def paths_of(mapping: TableMapping) -> list[str]:
    fallbacks = (name for names in mapping.fallbacks.values() for name in names)
    return [name for name in (*mapping.columns.values(), *fallbacks, *mapping.filtered_columns) if "." in name]


def with_paths(record: dict[str, Any], paths: list[str], envelope: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The record with a field for each of the paths that it, or else its envelope, has."""
    found = {}
    for path in paths:
        if path not in record:
            value = _at_path(record, path)
            value = _at_path(envelope, path) if value is _MISSING and envelope else value
            if value is not _MISSING:
                found[path] = value
    return {**found, **record} if found else record


def _at_path(value: Any, path: str) -> Any:
    """Below a null, everything is null."""
    for step in path.split("."):
        if value is None:
            break
        if not isinstance(value, dict) or (name := name_in(value, step)) is None:
            return _MISSING
        value = value[name]
    return value


def lines_of(order: dict[str, Any], mapping: TableMapping) -> list[dict[str, Any]] | None:
    """None if the record has no list of lines. Raises BadInput."""
    lines = order[mapping.lines] if mapping.lines in order else _at_path(order, mapping.lines)
    if lines is _MISSING:
        return None
    if not isinstance(lines := [] if lines is None else lines, list) or not all(
        isinstance(each, dict) for each in lines
    ):
        raise BadInput(f"lines: {shown(mapping.lines)} is {shown(lines)}, not a list of objects")
    return lines


def line_rows(order: dict[str, Any], mapping: TableMapping) -> list[dict[str, Any]] | None:
    """A flat row for each line of a whole order, with its paths. None if the record has no list of lines.

    A field comes from the line, or else from the order, but the order id and the version are the order's. A line with
    no number gets its position. Raises BadInput.
    """
    if (lines := lines_of(order, mapping)) is None:
        return None
    paths, number = paths_of(mapping), mapping.columns.get("line") or "line"
    order = {name: value for name, value in with_paths(order, paths).items() if value is not lines}
    of_the_order = {name_in(order, mapping.columns.get(field) or field) for field in ("order_id", "version")}
    rows = []
    for position, line in enumerate(lines, 1):
        line = with_paths(line, paths)
        own = {name: value for name, value in line.items() if name not in of_the_order}
        row = own | order | {name: value for name, value in own.items() if value not in (None, "")}
        numbered = name_in(line, number)
        row[numbered or number] = position if numbered is None or line[numbered] in (None, "") else line[numbered]
        rows.append(row)
    return rows
