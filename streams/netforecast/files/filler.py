"""Rows that stand in a table without being records: totals, and the header over again."""

import re
from collections.abc import Container

from netforecast.files.grid import Row, text_of
from netforecast.files.layout import Layout
from netforecast.files.numbers import number_readings

_TOTAL = (
    r"(?:grand |sub[- ]?|overall )?(?:totals?|result)|sum|summe|gesamt(?:summe|ergebnis)?|totaal|totale|total général"
)
_LABEL = re.compile(rf"(?:{_TOTAL}) ?:?", re.IGNORECASE)
_LABEL_OF_PART = re.compile(rf"(?:{_TOTAL}):? (?P<after>.+)|(?P<before>.+) (?:{_TOTAL}):?", re.IGNORECASE)


def is_header(layout: Layout, row: Row) -> bool:
    return [text for text in map(text_of, row) if text] == [heading for heading in layout.headings if heading]


def is_totals(layout: Layout, row: Row) -> bool:
    """For a row that is no valid record: whether it holds only a label such as Total, and sums."""
    texts = list(map(text_of, row))
    label = next((position for position, text in enumerate(texts) if text), None)
    if label is None or not (_LABEL.fullmatch(texts[label]) or _LABEL_OF_PART.fullmatch(texts[label])):
        return False
    for field in layout.table.fields:
        position = layout.positions.get(field.name, label)
        text = texts[position] if label < position < len(texts) else ""
        is_sum = field.kind != "date" and field.name != "item" and (text.startswith("=") or number_readings(text))
        if text and not is_sum:
            return False
    return True


def is_pivot_totals(layout: Layout, row: Row, items: Container[str]) -> bool:
    """In a pivoted table a totals row looks like any other, so its name has to tell. `items` are those above it."""
    position = layout.positions["item"]
    item = text_of(row[position]) if position < len(row) else ""
    if not item:
        return is_totals(layout, row)
    if layout.table.name == "overrides":  # An override on an item named Total is an everyday thing.
        return False
    part = _LABEL_OF_PART.fullmatch(item)
    return bool(_LABEL.fullmatch(item) or (part and (part["after"] or part["before"]) in items))
