"""Reads the sections of a policy that map files, queries and feeds."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.mapping import LINES, Reading, TableMapping, comparable, extra_fields
from netforecast.model.policy_values import as_section, as_text, lay, refuse
from netforecast.model.tables import FILE_INPUTS, Field
from netforecast.model.values import clean_name, shown

MAPPING_SECTIONS = ("columns", "where", "where_not", "values", "defaults", "read")
_DATED = ("forecasts", "overrides")


def read_mappings(top: Mapping[str, Any]) -> dict[str, TableMapping]:
    sections = {
        name: as_section(top.get(name, {}), name, _DATED if name == "read" else FILE_INPUTS)
        for name in MAPPING_SECTIONS
    }
    return {
        table: _mapping(table, {name: section.get(table, {}) for name, section in sections.items()})
        for table in FILE_INPUTS
        if any(table in section for section in sections.values())
    }


def _mapping(table: str, given: Mapping[str, Any]) -> TableMapping:
    fields = {each.name: each for each in (*FILE_INPUTS[table].fields, *extra_fields(table))}
    columns = _columns(f"columns.{table}", given["columns"], [*fields, *[LINES] * (table == "orders")])
    lines = columns.pop(LINES, [""])
    if len(lines) > 1:
        raise refuse(f"columns.{table}.{LINES}", "takes one name")
    values = as_section(given["values"], f"values.{table}", fields)
    return TableMapping(
        table,
        columns={name: each[0] for name, each in columns.items()},
        fallbacks={name: tuple(each[1:]) for name, each in columns.items() if each[1:]},
        lines=lines[0],
        where=_filters(f"where.{table}", given["where"]),
        where_not=_filters(f"where_not.{table}", given["where_not"]),
        values={name: _values(f"values.{table}.{name}", each, fields[name]) for name, each in values.items()},
        defaults={
            name: text
            for name, each in as_section(given["defaults"], f"defaults.{table}", fields).items()
            if (text := _ours(f"defaults.{table}.{name}", each, fields[name]))
        },
        read=lay(Reading(), given["read"], f"read.{table}"),
    )


def _columns(place: str, section: object, fields: list[str]) -> dict[str, list[str]]:
    """Takes `field = "Their column"`, and the reverse too where only that reading names a field."""
    found: dict[str, list[str]] = {}
    for key, value in as_section(section, place).items():
        columns = value if isinstance(value, list) else [value]
        names = [as_text(each, f"{place}.{key}") for each in columns]
        if isinstance(value, list) and not (names and all(names)):
            raise refuse(f"{place}.{key}", "must list one or more column names")
        is_reversed = not isinstance(value, list) and key not in fields and names[0] in fields
        # A column keeps its spelling, so that it can be told from one that differs only in blanks or accents.
        name, columns = (names[0], [key]) if is_reversed else (key, [each if names[0] else "" for each in columns])
        if name in found:
            raise refuse(f"{place}.{name}", "is mapped twice")
        found[name] = columns
    return as_section(found, place, fields)


def _filters(place: str, section: object) -> dict[str, frozenset[str]]:
    filters = {}
    for column, listed in as_section(section, place).items():
        if isinstance(listed, dict):
            raise refuse(f"{place}.{column}", 'is a section; put a path in quotes, as in "order.type" = ["sale"]')
        if listed == []:
            raise refuse(f"{place}.{column}", "lists no value")
        texts = (_text(f"{place}.{column}", each) for each in (listed if isinstance(listed, list) else [listed]))
        filters[column] = frozenset(map(comparable, texts))
    return filters


def _values(place: str, section: object, field: Field) -> dict[str, str]:
    values: dict[str, str] = {}
    for theirs, ours in as_section(section, place).items():
        text = _ours(f"{place}.{theirs}", ours, field)
        if values.setdefault(comparable(clean_name(theirs)), text) != text:
            raise refuse(f"{place}.{theirs}", "is given twice: values match in any case or spacing")
    return values


def _ours(place: str, value: object, field: Field) -> str:
    """Checked now, or every row would be refused for it later."""
    text = _text(place, value)
    try:
        if text:
            field.read(text)
    except BadInput as error:
        raise refuse(f"{place}:", str(error)) from None
    return text


def _text(place: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return clean_name(value)
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, int | Decimal) or not Decimal(value).is_finite() or abs(Decimal(value).adjusted()) > 30:
        raise refuse(place, f"has {shown(value)}, not text, a number, a date, true or false")
    return str(int(value)) if value == int(value) else f"{value:f}"
