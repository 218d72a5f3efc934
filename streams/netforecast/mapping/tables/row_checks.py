"""Finds what is wrong in a slice. A clean one costs a few scans, and no Python code for each row."""

from collections.abc import Container, Iterator, Mapping, Sequence
from operator import lt
from typing import Any, TypeAlias

from netforecast.errors import BadInput
from netforecast.mapping.cells.column_reader import Column, Fault
from netforecast.mapping.steps import setting
from netforecast.mapping.tables.advice.cures import cell_cure
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.slices import Slice
from netforecast.model.tables import check_period
from netforecast.model.values import shown
from netforecast.sources.grid import EvenRows, text_of

Values: TypeAlias = Mapping[str, Sequence[Any]]
Faults: TypeAlias = dict[int, list[tuple[str, str, str, str]]]
"""By index in the slice: the column, the value, the reason and the setting that cures it."""


def find_faults(layout: Layout, columns: Mapping[str, Column], part: Slice, values: Values) -> Faults:
    faults: Faults = {}

    def add(index: int, name: str, reason: str, cure: str) -> None:
        position, pivoted = layout.positions.get(name), part.cells[layout.across][index] if layout.buckets else name
        heading = text_of(pivoted) if position is None else layout.headings[position]
        faults.setdefault(index, []).append((heading, text_of(part.cells[name][index]), reason, cure))

    for name in part.cells:
        for index, value in enumerate(values[name] if columns[name].has_faults else ()):
            if isinstance(value, Fault):
                text = text_of(part.cells[name][index])
                add(index, name, value.reason, cell_cure(layout, columns[name].field, text))
    if "end" in part.cells and not period_in_doubt(columns):
        starts, ends = values["start"], values["end"]
        if faults or columns["end"].has_instants or None in ends or not all(map(lt, starts, ends)):
            for index in _not_after_start(starts, ends, faults):
                is_one_day = starts[index] == ends[index]
                if is_one_day and layout.steps.mapping.read.dated == "last_day":
                    continue
                cure = setting("read.forecasts", "dated", "last_day") if is_one_day else ""
                start, end = (shown(text_of(part.cells[name][index])) for name in ("start", "end"))
                add(index, "end", f"the end, {end}, is not after the start, {start}", cure)
    for index, text, reason in _misshapen(part, len(layout.headings)):
        faults[index] = [("", text, reason, "")]  # Whatever else is wrong in the row follows from this.
    return faults


def period_in_doubt(columns: Mapping[str, Column]) -> bool:
    """Whether ends cannot be checked yet: read in the wrong order of day and month, a good period may run backwards."""
    return "end" in columns and (columns["start"].detector.in_doubt or columns["end"].detector.in_doubt)


def _not_after_start(starts: Sequence[Any], ends: Sequence[Any], skipped: Container[int]) -> Iterator[int]:
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        try:
            if index not in skipped:
                check_period(start, end)
        except BadInput:
            yield index


def _misshapen(part: Slice, width: int) -> Iterator[tuple[int, str, str]]:
    rows, broken = part.rows, part.chunk.broken
    if part.chunk.unfinished and len(rows[-1]) < width and (len(rows) == 1 or len(rows[-2]) >= width):
        yield len(rows) - 1, "", f"the file ends after {len(rows[-1])} of this row's {width} cells; is it cut short?"
    if broken or (rows.width if isinstance(rows, EvenRows) else max(map(len, rows))) > width:
        for index, (number, row) in enumerate(zip(part.numbers, rows, strict=True)):
            if number in broken:
                yield index, "", broken[number]
            elif extra := next(filter(None, map(text_of, row[width:])), ""):
                yield index, extra, f"{shown(extra)} lies past the header's {width} columns; is a separator unquoted?"
