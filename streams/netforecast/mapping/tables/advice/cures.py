"""The settings that would let a refused row in."""

import re

from netforecast.mapping.cells.numbers import number_readings
from netforecast.mapping.cells.period_labels import as_week
from netforecast.mapping.steps import setting
from netforecast.mapping.tables.layout import Layout
from netforecast.model.tables import Field


def cell_cure(layout: Layout, field: Field, text: str) -> str:
    """Lines to paste into the policy, or nothing if the cell is simply wrong."""
    table, name = layout.table.name, field.name
    heading = layout.headings[layout.positions[name]] if name in layout.positions else ""
    if table == "anticipated_demand" or (not text and not heading and name != "due"):
        return ""
    if not text and name == "due":
        dates = [each for each in layout.ignored if re.search(r"(?i)date|request|confirm|promis|deliver", each)]
        others = [*(layout.headings[at] for at in layout.positions_of(name)), *(dates[:1] or ["Your heading"])]
        return f"{setting(f'columns.{table}', name, others)}  # the first that is filled"
    if not text:
        return f"{setting(f'where_not.{table}', heading, [''])}  # leaves them out; or set [defaults.{table}] {name}"
    if name == "version" and not number_readings(text):
        return version_cure(layout, heading, text)
    if name == "start" and as_week(text):
        return setting(f"read.{table}", "labels", "week")
    values = f"values.{table}.{name}"
    if field.kind in ("choice", "flag"):
        first, *rest = dict.fromkeys(field.choices.values() or ("true", "false"))
        return f"{setting(values, text, first)}  # or {', '.join(rest)}"
    if field.kind == "factor" or (name == "priority" and not number_readings(text)):
        return f"{setting(values, text, 1)}  # the number that it stands for"
    if name == "quantity" and not field.signed and any(each[0] == "-" for each in number_readings(text).values()):
        return setting(f"read.{table}", "negative", "zero")
    if not field.required and not re.search(r"[1-9]", text):
        return f"{setting(values, text, '')}  # reads it as empty"
    return ""


def version_cure(layout: Layout, heading: str, text: str) -> str:
    return f"{setting(f'where.{layout.table.name}', heading, [text])}  # the rows to keep"
