"""Rows that stand in a table without being records: totals, and the header over again."""

import re
from collections.abc import Container

from netforecast.mapping.cells.numbers import number_readings
from netforecast.mapping.tables.layout import Layout
from netforecast.sources.grid import Row, text_of

_TOTAL = (
    r"(?:grand |sub[- ]?|overall |sous-)?(?:totals?|result)|sum|(?:zwischen)?summe|gesamt(?:summe|ergebnis)?|ergebnis"
    r"|(?:eind|sub)?totaal|totale(?: complessivo)?|total g[ée]n[ée]ral"
)
_LABEL = re.compile(rf"(?:{_TOTAL}) ?:?", re.IGNORECASE)
_LABEL_OF_PART = re.compile(rf"(?:{_TOTAL}):? (?P<after>.+)|(?P<before>.+) (?:{_TOTAL}):?", re.IGNORECASE)


def total_of(label: str) -> str | None:
    """What a label such as Leeds Total is the total of: empty for a bare Total, and None for any other label."""
    if _LABEL.fullmatch(label):
        return ""
    part = _LABEL_OF_PART.fullmatch(label)
    return (part["after"] or part["before"]) if part else None


def is_header(layout: Layout, row: Row) -> bool:
    return [text for text in map(text_of, row) if text] == [heading for heading in layout.headings if heading]


def is_totals(layout: Layout, row: Row) -> bool:
    """For a row that is no valid record: whether it holds only a label such as Total, and sums."""
    texts = dict(enumerate(map(text_of, row)))
    label = next((position for position, text in texts.items() if text and not _is_sum(text)), None)
    if label is None or total_of(texts[label]) is None:
        return False
    del texts[label]
    for field in layout.table.fields:
        text = texts.get(layout.positions.get(field.name, label))
        if text and (field.kind == "date" or field.name == "item" or not _is_sum(text)):
            return False
    return True


def _is_sum(text: str) -> bool:
    return text.startswith("=") or bool(number_readings(text))


def has_only_quantities(layout: Layout, row: Row) -> bool:
    """As a totals row without a label has."""
    others = (field.name for field in layout.table.fields if field.kind != "quantity")
    positions = [layout.positions[name] for name in others if name in layout.positions]
    return not any(text_of(row[position]) for position in positions if position < len(row))


def is_pivot_totals(layout: Layout, row: Row, item: str, items: Container[str]) -> bool:
    """In a pivoted table a totals row looks like any other, so its item has to tell. `items` are those above it."""
    if not item:
        return is_totals(layout, row)
    if layout.table.name == "overrides":  # An override on an item named Total is an everyday thing.
        return False
    part = total_of(item)
    return part is not None and (not part or part in items)
