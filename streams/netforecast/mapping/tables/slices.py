"""Cuts the rows under a header into slices of one column for each field. A pivoted table comes out long."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.totals import is_pivot_totals
from netforecast.sources.grid import ABSENT, Cell, Chunk, EvenRows, Row, text_of


@dataclass
class Slice:
    """Its numbers, its rows and each of its columns have one entry for each record to be."""

    chunk: Chunk
    numbers: Sequence[int]
    rows: Sequence[Row]
    cells: dict[str, Sequence[Cell]]
    totals: list[int] = field(default_factory=list)
    """The rows that were left out as totals."""


def slices(layout: Layout) -> Iterator[Slice]:
    items: set[str] = set()
    for chunk in layout.grid.chunks():
        numbers, rows = chunk.numbers, chunk.rows
        if first := bisect_right(numbers, layout.number):
            numbers, rows = numbers[first:], rows[first:]
        if not isinstance(rows, EvenRows) and not all(rows):
            numbers, rows = list(compress(numbers, rows)), list(filter(None, rows))
        if layout.buckets:
            yield _unpivoted(layout, Slice(chunk, numbers, rows, {}), items)
        else:
            yield Slice(chunk, numbers, rows, _cells(layout.positions, rows))


def _cells(positions: Mapping[str, int], rows: Sequence[Row]) -> dict[str, Sequence[Cell]]:
    if isinstance(rows, EvenRows) and rows.width > max(positions.values()):
        return {name: rows.column(position) for name, position in positions.items()}
    if rows and min(map(len, rows)) > max(positions.values()):
        columns = list(zip(*rows, strict=False))
        return {name: columns[position] for name, position in positions.items()}
    return {name: [row[at] if at < len(row) else ABSENT for row in rows] for name, at in positions.items()}


def _unpivoted(layout: Layout, wide: Slice, items: set[str]) -> Slice:
    """Each row once for every bucket that it reaches. `items` gathers the items met so far."""
    numbers, rows, totals = [], [], []
    starts: list[Cell] = []
    quantities: list[Cell] = []
    for number, row in zip(wide.numbers, wide.rows, strict=True):
        item = text_of(row[at]) if (at := layout.positions["item"]) < len(row) else ""
        if is_pivot_totals(layout, row, item, items):
            totals.append(number)
            continue
        items.add(item)
        reached = [at for at in layout.buckets[: bisect_left(layout.buckets, len(row))] if row[at] is not ABSENT]
        for position in reached or layout.buckets[:1]:
            cell = row[position] if reached else ABSENT
            numbers.append(number)
            rows.append(row)
            starts.append(layout.headings[position])
            quantities.append("0" if text_of(cell) == "-" else cell)  # Accounting formats show 0 as a dash.
    cells = _cells(layout.positions, rows) | {"start": starts, "quantity": quantities}
    return Slice(wide.chunk, numbers, rows, cells, totals)
