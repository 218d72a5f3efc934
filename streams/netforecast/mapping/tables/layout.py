"""Finds a table's header among the first rows, and which column holds which field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from netforecast.errors import BadInput
from netforecast.mapping.cells.dates import date_readings
from netforecast.mapping.fields import fields_of_header, synonyms_of
from netforecast.mapping.steps import Steps
from netforecast.model.synonyms import squeezed
from netforecast.model.tables import FILE_INPUTS, Table
from netforecast.model.values import shown
from netforecast.notices import listed
from netforecast.sources.grid import Grid, Row, text_of

_HEADER_WITHIN = 50
_SUM = re.compile(r"total|sum|year|ytd|\bfy|\b[qh][1-4]\b|\b[1-4]q|^\d{4}$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")  # As in Qty (pcs).
_PIVOTED = ("start", "end", "quantity")


class NoHeader(BadInput):
    def __init__(self, message: str, headings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.headings = headings


@dataclass
class Layout:
    grid: Grid
    table: Table
    number: int
    """The header's row."""
    headings: list[str]
    positions: dict[str, int] = field(default_factory=dict)
    """By field."""
    buckets: list[int] = field(default_factory=list)
    """In a pivoted table, the positions of the columns that are headed by a date."""
    faults: list[str] = field(default_factory=list)
    unmatched_mapping: dict[str, str] = field(default_factory=dict)
    """By optional field, the column that the policy maps it to and that the file does without."""

    @property
    def missing(self) -> list[str]:
        there = {*self.positions, *(("start", "quantity") if self.buckets else ())}
        return [each.name for each in self.table.fields if each.required and each.name not in there]

    @property
    def ignored(self) -> list[str]:
        used = {*self.positions.values(), *self.buckets}
        return [heading for position, heading in enumerate(self.headings) if heading and position not in used]


def find_layout(grids: Sequence[Grid], steps: Steps) -> Layout:
    """The row that names the most fields, in any of the ways to read the file. Raises BadInput."""
    table, mapping = FILE_INPUTS[steps.mapping.table], steps.mapping.columns
    layouts = []
    obstacles: list[str] = []
    for grid in grids:
        try:
            for number, row in islice(_rows(grid, obstacles), 1 if grid.has_fields else _HEADER_WITHIN):
                layouts.append(layout := _layout(grid, table, mapping, number, row))
                if len(layout.positions) > 2 and not (layout.missing or layout.faults):  # No title looks like that.
                    return layout
        except BadInput as error:
            obstacles.append(str(error))
    best = max(layouts, key=_merit, default=None)
    if best is None or (obstacles and not best.positions):
        raise NoHeader(obstacles[0] if obstacles else f"{grids[0].label}: is empty; it needs at least a header")
    place = best.grid.label + (f", row {best.number}" if best.number else "")
    columns = f"The columns are {listed([shown(each) for each in best.headings if each], 20)}"
    if best.faults:
        raise BadInput(f"{place}: {'; '.join(best.faults[:20])}. {columns}")
    if missing := best.missing:
        example = f'[columns.{table.name}] {missing[0]} = "Your heading"'
        message = (
            f"{place}: no column for {', '.join(missing)}. {columns}. Rename them, or map them in the policy: {example}"
        )
        raise NoHeader(message, best.headings)
    return best


def _rows(grid: Grid, obstacles: list[str]) -> Iterator[tuple[int, Row]]:
    for chunk in grid.chunks():
        for number, row in zip(chunk.numbers, chunk.rows, strict=True):
            if number in chunk.broken:
                obstacles.append(f"{grid.label}, row {number}: {chunk.broken[number]}")
                if len(obstacles) > _HEADER_WITHIN:
                    return
            elif any(row) and any(map(text_of, row)):
                yield number, row


def _merit(layout: Layout) -> tuple[bool, int, int, int]:
    return not layout.missing, len(layout.positions), -layout.number, len(layout.headings)


def _layout(grid: Grid, table: Table, mapping: Mapping[str, str], number: int, row: Row) -> Layout:
    layout = Layout(grid, table, number, list(map(text_of, row)))
    for name, positions in fields_of_header(table, layout.headings, mapping).items():
        _bind(layout, name, positions)
    if table.name in ("forecasts", "overrides") and not {"start", "quantity"} <= layout.positions.keys():
        _find_buckets(layout)
    for name in (name for name in layout.missing if name not in mapping):
        bare = [squeezed(_UNIT.sub("", heading)) for heading in layout.headings]
        names = set().union(*synonyms_of(table.name, name))
        _bind(layout, name, [at for at, key in enumerate(bare) if key in names and at not in layout.positions.values()])
    for name, heading in mapping.items():
        # The policy also serves feeds, so a file that has no column left over may do without an optional one.
        pivoted = layout.buckets and name in _PIVOTED
        if heading and name not in layout.positions and (name in layout.missing or (layout.ignored and not pivoted)):
            layout.faults.append(f"no column {shown(heading)}, which [columns.{table.name}] gives for {name}")
        elif heading and name not in layout.positions and not pivoted:
            layout.unmatched_mapping[name] = heading
    return layout


def _bind(layout: Layout, name: str, positions: Sequence[int]) -> None:
    if positions:
        layout.positions[name] = positions[0]
    if len(positions) > 1:
        first, second = (shown(layout.headings[position]) for position in positions[:2])
        layout.faults.append(
            f"both {first} and {second} could be {name}; rename one, or choose under [columns.{layout.table.name}]"
        )


def _find_buckets(layout: Layout) -> None:
    used = set(layout.positions.values())
    others = {position: heading for position, heading in enumerate(layout.headings) if position not in used}
    layout.buckets = [position for position, heading in others.items() if date_readings(heading, bucket=True)]
    if not layout.buckets:
        return
    for name in _PIVOTED:
        layout.positions.pop(name, None)
    dated = set(layout.buckets)
    for position, heading in others.items():
        between = layout.buckets[0] < position < layout.buckets[-1]
        like_a_date = position > layout.buckets[0] - 2 and re.fullmatch(r"\w{1,9}[-/. ][-/.\d]*\d\d", heading)
        if heading and position not in dated and (between or like_a_date) and not _SUM.search(heading):
            layout.faults.append(f"column {shown(heading)} stands with the buckets, but is not a date")
