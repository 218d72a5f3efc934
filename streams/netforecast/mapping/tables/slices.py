"""Cuts the rows under a header into slices of one column for each field. A pivoted table comes out long."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress

from netforecast.formats.memo import Memo
from netforecast.mapping.cells.blanks import is_filled
from netforecast.mapping.tables.body import body, column, text_at
from netforecast.mapping.tables.groups.first_lines import FirstLines
from netforecast.mapping.tables.groups.subtotals import Outline
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.row_filter import RowFilter
from netforecast.mapping.tables.totals import is_header, is_pivot_totals
from netforecast.sources.grid import ABSENT, Cell, Chunk, EvenRows, Row, text_of


@dataclass
class Slice:
    """Its numbers, its rows and each of its columns have one entry for each record to be."""

    chunk: Chunk
    numbers: Sequence[int]
    rows: Sequence[Row]
    cells: dict[str, Sequence[Cell]] = field(default_factory=dict)
    totals: list[int] = field(default_factory=list)
    """The rows that were left out as totals."""

    def keep(self, which: Sequence[bool]) -> None:
        if not all(which):
            self.numbers, self.rows = list(compress(self.numbers, which)), list(compress(self.rows, which))


def slices(layout: Layout, row_filter: RowFilter, grouping: FirstLines | Outline | None) -> Iterator[Slice]:
    items: set[str] = set()
    filled = {each.name: Memo(partial(is_filled, each)) for each in layout.steps.fields}
    if isinstance(grouping, FirstLines):
        grouping.start_again()
    for chunk, numbers, rows in body(layout):
        part = Slice(chunk, numbers, rows)
        if isinstance(grouping, FirstLines):
            part.rows = list(grouping.filled(rows))
        elif grouping:
            part.rows = list(grouping.filled(numbers, rows))
            part.totals = [number for number in numbers if number in grouping.totals]
            part.keep([number not in grouping.totals for number in numbers])
        if layout.filters and part.rows:
            part.keep(row_filter.passing(chunk, part.numbers, part.rows))
        if layout.buckets:
            _unpivot(layout, part, items)
        if part.rows:
            part.cells = _cells(layout, part.rows) | part.cells
            for name, positions in layout.fallbacks.items():
                for position in positions:
                    cells, others = part.cells[name], column(part.rows, position)
                    choices = zip(filled[name].column(cells), cells, others, strict=True)
                    part.cells[name] = [cell if is_there else other for is_there, cell, other in choices]
            for name in layout.steps.mapping.defaults.keys() - part.cells.keys():
                part.cells[name] = [""] * len(part.rows)
        yield part


def _cells(layout: Layout, rows: Sequence[Row]) -> dict[str, Sequence[Cell]]:
    positions = layout.positions
    if not isinstance(rows, EvenRows) and min(map(len, rows)) > max(positions.values(), default=0):
        columns = list(zip(*rows, strict=False))
        return {name: columns[position] for name, position in positions.items()}
    return {name: column(rows, position) for name, position in positions.items()}


def _unpivot(layout: Layout, part: Slice, items: set[str]) -> None:
    """Puts each row in once for every pivoted column that it reaches. `items` gathers the items met so far."""
    numbers, rows = [], []
    headings: list[Cell] = []
    quantities: list[Cell] = []
    for number, row in zip(part.numbers, part.rows, strict=True):
        item = text_at(row, layout.positions.get("item"))
        if layout.grid.form != "query" and is_pivot_totals(layout, row, item, items):
            part.totals.append(number)
            continue
        if not item and number not in part.chunk.broken and (is_header(layout, row) or not any(map(text_of, row))):
            continue
        items.add(item)
        reached = [at for at in layout.buckets[: bisect_left(layout.buckets, len(row))] if row[at] is not ABSENT]
        for position in reached or layout.buckets[:1]:
            cell = row[position] if reached else ABSENT
            numbers.append(number)
            rows.append(row)
            headings.append(layout.headings[position])
            quantities.append("0" if text_of(cell) == "-" else cell)  # Accounting formats show 0 as a dash.
    part.numbers, part.rows, part.cells = numbers, rows, {layout.across: headings, "quantity": quantities}
