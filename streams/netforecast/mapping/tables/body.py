"""The rows under a header."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import compress

from netforecast.mapping.tables.layout import Layout
from netforecast.sources.grid import ABSENT, Cell, Chunk, EvenRows, Row, text_of

UNIT_WORD = re.compile(
    r"(?:in )?(?:ea|each|pcs?|pce|pieces?|units?|st|stk|stück|cs|cases?|box(?:es)?|ctn|cartons?|pal|pallets?|dozen|dz"
    r"|kgs?|g|t|to|tons?|tonnes?|lbs?|l|ltr|lit(?:re|er)s?|m[23²³]?|met(?:re|er)s?|nos|qty|number)\.?",
    re.IGNORECASE,
)


def body(layout: Layout) -> Iterator[tuple[Chunk, Sequence[int], Sequence[Row]]]:
    """Each chunk, with the numbers and cells of its rows. It notes a row of units in `layout`, and leaves it out."""
    at_top = not layout.grid.has_fields
    for chunk in layout.grid.chunks():
        numbers, rows = chunk.numbers, chunk.rows
        if first := bisect_right(numbers, layout.number):
            numbers, rows = numbers[first:], rows[first:]
        if not isinstance(rows, EvenRows) and not all(rows):
            numbers, rows = list(compress(numbers, rows)), list(filter(None, rows))
        if at_top and rows:
            at_top = False
            if numbers[0] not in chunk.broken and _is_units(layout, rows[0]):
                layout.units_row, numbers, rows = numbers[0], numbers[1:], rows[1:]
        yield chunk, numbers, rows


def column(rows: Sequence[Row], position: int) -> Sequence[Cell]:
    if isinstance(rows, EvenRows) and rows.width > position:
        return rows.column(position)
    return [row[position] if position < len(row) else ABSENT for row in rows]


def text_at(row: Row, position: int | None) -> str:
    return text_of(row[position]) if position is not None and position < len(row) else ""


def _is_units(layout: Layout, row: Row) -> bool:
    units = [text for at in layout.quantity_positions if (text := text_at(row, at).strip("()[] "))]
    others = (text_at(row, at) for at in range(len(row)) if at not in layout.quantity_positions)
    if not units or any(re.search(r"\d", text) for text in others):
        return False
    unnamed = "item" in layout.positions and not text_at(row, layout.positions["item"]).strip("-")
    return all(UNIT_WORD.fullmatch(text) or (unnamed and text.isalpha()) for text in units)
