"""Pivot tables that group their rows: which rows are subtotals, and which label a blank one repeats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from math import isclose

from netforecast.mapping.cells.numbers import DECIMAL_MARKS, number_readings
from netforecast.mapping.tables.body import body, text_at
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.totals import is_header, is_totals, total_of
from netforecast.sources.grid import Row

_NO_LABEL = ("(blank)", "(leer)", "(vide)", "(en blanco)")


@dataclass
class Outline:
    """Row numbers, and what they come to."""

    totals: set[int] = field(default_factory=set)
    labels: dict[int, dict[int, str]] = field(default_factory=dict)
    """For a row with blank labels, the labels by position."""
    has_subtotals: bool = False

    def filled(self, numbers: Sequence[int], rows: Sequence[Row]) -> Iterator[Row]:
        for number, row in zip(numbers, rows, strict=True):
            labels = self.labels.get(number)
            yield [labels.get(at, cell) for at, cell in enumerate(row)] if labels else row


@dataclass
class _Line:
    number: int
    row: Row
    given: list[str]
    labels: list[str]
    """With those before the first given one taken from above."""


def find_outline(layout: Layout) -> Outline:
    used = {*layout.positions.values(), *layout.filters.values()}
    levels = [at for at in sorted(used) if at < min(layout.quantity_positions, default=0)]
    lines = list(_lines(layout, levels))
    outline, seen = Outline(), set[str]()
    details: list[_Line] = []
    for index, line in enumerate(lines):
        is_last = index == len(lines) - 1
        depth = max((level for level, text in enumerate(line.given) if text), default=-1)
        part = total_of(line.given[depth]) if depth >= 0 else None
        is_item = depth >= 0 and levels[depth] == layout.positions.get("item")
        if part and part in seen:
            is_total = outline.has_subtotals = True
        elif part == "" and is_item and layout.table.name == "overrides":  # Overriding an item Total is everyday.
            is_total = outline.has_subtotals and is_last and line.given[depth].casefold() != "total"
        elif part == "":
            group = _group(reversed(details), line, depth)
            is_total = is_item or is_totals(layout, line.row) or _is_sum(layout, line, group)
            outline.has_subtotals |= is_total and (not is_last or any(line.given[:depth]))
        elif is_totals(layout, line.row):
            is_total = True
            outline.has_subtotals |= not is_last and not any(line.given)
        elif is_total := 0 <= depth < len(levels) - 1 and _heads_a_group(layout, lines, index, depth):
            outline.has_subtotals = True
        if is_total:
            outline.totals.add(line.number)
        else:
            details.append(line)
        seen.update(line.given)
    for line in details:
        labels = ["" if label.casefold() in _NO_LABEL else label for label in line.labels]
        if changed := {at: new for at, old, new in zip(levels, line.given, labels, strict=True) if new != old}:
            outline.labels[line.number] = changed
    return outline


def _lines(layout: Layout, levels: Sequence[int]) -> Iterator[_Line]:
    above = [""] * len(levels)
    for _, numbers, rows in body(layout):
        for number, row in zip(numbers, rows, strict=True):
            given = [text_at(row, at) for at in levels]
            if any(text_at(row, at) for at in range(len(row))) and not is_header(layout, row):
                first = next((level for level, text in enumerate(given) if text), 0)
                yield _Line(number, row, given, labels := above[:first] + given[first:])
                if any(given) and not any(
                    total_of(text) == "" or total_of(text) in filter(None, above) for text in given
                ):
                    above = labels


def _group(lines: Iterator[_Line], line: _Line, depth: int) -> list[_Line]:
    return list(takewhile(lambda other: other.labels[:depth] == line.labels[:depth], lines))


def _heads_a_group(layout: Layout, lines: Sequence[_Line], index: int, depth: int) -> bool:
    """Whether the row stands above its details, with their sums or with no figures."""
    line = lines[index]
    below = list(
        takewhile(
            lambda other: any(other.given) and not any(other.given[: depth + 1]),
            (lines[at] for at in range(index + 1, len(lines))),
        )
    )
    if not any(text_at(line.row, at) for at in layout.quantity_positions):
        return bool(below)
    return _is_sum(layout, line, [other for other in below if other.given[depth + 1]])


def _is_sum(layout: Layout, line: _Line, group: Sequence[_Line]) -> bool:
    def amount(of: _Line, position: int, mark: str) -> float:
        return float(number_readings(text_at(of.row, position)).get(mark, 0))

    return bool(group) and any(
        all(
            isclose(amount(line, at, mark), sum(amount(each, at, mark) for each in group), rel_tol=0.005)
            for at in layout.quantity_positions
        )
        and any(amount(line, at, mark) for at in layout.quantity_positions)
        for mark in DECIMAL_MARKS
    )
