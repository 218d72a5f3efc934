"""Reads the rows under a header into records, a chunk at a time and column by column."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import compress, repeat
from operator import lt
from typing import Any

from netforecast.errors import BadInput
from netforecast.files.columns import Column, Fault
from netforecast.files.filler import is_header, is_pivot_totals, is_totals
from netforecast.files.grid import ABSENT, Cell, Chunk, Row, text_of
from netforecast.files.layout import Layout
from netforecast.files.problems import ENOUGH, Problem
from netforecast.model.tables import check_period
from netforecast.model.values import shown


class Records:
    """One pass over a table."""

    def __init__(self, layout: Layout, columns: Mapping[str, Column]) -> None:
        self.records: list[Any] = []
        self.numbers = array("I")
        """The row of each record."""
        self.problems: list[Problem] = []
        self.totals: list[int] = []
        """The rows left out as totals."""
        self.numbers_lines = layout.table.name == "orders" and not {"line", "version"} & layout.positions.keys()
        self._layout, self._columns = layout, columns
        self._lines: dict[object, int] = {}
        self._line_texts = ["0"]
        self._items: set[str] = set()

    def read(self, skip_bad: bool, advance: Callable[[float], None]) -> None:
        for chunk in self._layout.grid.chunks():
            numbers, rows = self._whole_rows(chunk)
            if self._layout.buckets:
                numbers, rows, cells = self._unpivot(numbers, rows)
            else:
                cells = self._cells(rows)
            if rows:
                self._add(numbers, rows, cells, chunk.broken)
            advance(chunk.done)
            if len(self.problems) >= ENOUGH and not skip_bad:
                break
        self._lines.clear()

    def _whole_rows(self, chunk: Chunk) -> tuple[Sequence[int], Sequence[Row]]:
        """Those under the header, less the empty lines."""
        first = bisect_right(chunk.numbers, self._layout.number)
        numbers, rows = chunk.numbers[first:], chunk.rows[first:]
        return (numbers, rows) if all(rows) else (list(compress(numbers, rows)), list(filter(None, rows)))

    def _cells(self, rows: Sequence[Row]) -> dict[str, Sequence[Cell]]:
        positions = self._layout.positions
        if rows and min(map(len, rows)) > max(positions.values()):
            columns = list(zip(*rows, strict=False))
            return {name: columns[position] for name, position in positions.items()}
        return {name: [row[at] if at < len(row) else ABSENT for row in rows] for name, at in positions.items()}

    def _unpivot(
        self, numbers: Sequence[int], rows: Sequence[Row]
    ) -> tuple[list[int], list[Row], dict[str, Sequence[Cell]]]:
        """Each row once for every bucket that it reaches, with that bucket's start and quantity."""
        layout = self._layout
        long_numbers: list[int] = []
        long_rows: list[Row] = []
        starts: list[Cell] = []
        quantities: list[Cell] = []
        for number, row in zip(numbers, rows, strict=True):
            if is_pivot_totals(layout, row, self._items):
                self.totals.append(number)
                continue
            self._items.update(map(text_of, row[layout.positions["item"] :][:1]))
            for position in layout.buckets[: max(1, bisect_left(layout.buckets, len(row)))]:
                cell = row[position] if position < len(row) else ""
                if cell != ABSENT:
                    long_numbers.append(number)
                    long_rows.append(row)
                    starts.append(layout.headings[position])
                    quantities.append("0" if text_of(cell) == "-" else cell)  # Accounting formats show 0 as a dash.
        return long_numbers, long_rows, self._cells(long_rows) | {"start": starts, "quantity": quantities}

    def _add(
        self,
        numbers: Sequence[int],
        rows: Sequence[Row],
        cells: Mapping[str, Sequence[Cell]],
        broken: Mapping[int, str],
    ) -> None:
        values = {name: self._columns[name].values_of(column, numbers) for name, column in cells.items()}
        if self.numbers_lines:
            values["line"] = self._number_lines(values["order_id"])
        faults = self._faults(numbers, rows, cells, values, broken)
        if self._layout.table.name == "forecasts" and (ends := self._columns["start"].period_ends):
            # A month stays a month even where the policy's bucket is a week.
            given = values.get("end", repeat(None))
            values["end"] = [end or ends.get(start) for start, end in zip(cells["start"], given, strict=False)]
        table = self._layout.table
        fields: list[Iterable[Any]] = [values.get(each.name) or repeat(each.default) for each in table.fields]
        records = map(table.record, *fields)
        if faults:
            good = [index not in faults for index in range(len(rows))]
            self.records += compress(records, good)
            self.numbers.extend(compress(numbers, good))
            self._report(numbers, rows, faults, broken)
        else:
            self.records += records
            self.numbers.extend(numbers)

    def _number_lines(self, order_ids: Iterable[object]) -> list[str]:
        """A row that is rejected uses up its number too, so that mending it does not renumber the others."""
        counts, texts, lines = self._lines, self._line_texts, []
        for order_id in order_ids:
            count = counts[order_id] = counts.get(order_id, 0) + 1
            if count == len(texts):
                texts.append(str(count))
            lines.append(texts[count])
        return lines

    def _faults(
        self,
        numbers: Sequence[int],
        rows: Sequence[Row],
        cells: Mapping[str, Sequence[Cell]],
        values: Mapping[str, Sequence[Any]],
        broken: Mapping[int, str],
    ) -> dict[int, list[tuple[str, str, str]]]:
        """By index in the chunk: the column, the value and the reason."""
        faults: dict[int, list[tuple[str, str, str]]] = {}
        for name, column in cells.items():
            if self._columns[name].has_faults:
                for index, value in enumerate(values[name]):
                    if isinstance(value, Fault):
                        position = self._layout.positions.get(name)
                        heading = (
                            text_of(cells["start"][index]) if position is None else self._layout.headings[position]
                        )
                        faults.setdefault(index, []).append((heading, text_of(column[index]), value.reason))
        if "end" in cells:
            for index in self._not_after_start(values["start"], values["end"], faults):
                start, end = text_of(cells["start"][index]), text_of(cells["end"][index])
                heading = self._layout.headings[self._layout.positions["end"]]
                faults[index] = [(heading, end, f"the end, {shown(end)}, is not after the start, {shown(start)}")]
        width = len(self._layout.headings)
        if broken or max(map(len, rows)) > width:
            for index, (number, row) in enumerate(zip(numbers, rows, strict=True)):
                if number in broken:
                    faults[index] = [("", "", broken[number])]
                elif extra := next(filter(None, map(text_of, row[width:])), ""):
                    reason = f"{shown(extra)} lies past the header's {width} columns; is a separator left unquoted?"
                    faults[index] = [("", extra, reason)]
        return faults

    def _not_after_start(
        self, starts: Sequence[Any], ends: Sequence[Any], faults: Mapping[int, object]
    ) -> Iterator[int]:
        if not (faults or self._columns["end"].has_instants or None in ends) and all(map(lt, starts, ends)):
            return
        for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
            try:
                if index not in faults:
                    check_period(start, end)
            except BadInput:
                yield index

    def _report(
        self,
        numbers: Sequence[int],
        rows: Sequence[Row],
        faults: Mapping[int, list[tuple[str, str, str]]],
        broken: Mapping[int, str],
    ) -> None:
        layout = self._layout
        found: dict[tuple[int, str, str, str], None] = {}  # A pivoted row has the same fault for each of its buckets.
        for index in sorted(faults):
            number, row = numbers[index], rows[index]
            if number not in broken:
                if not any(map(text_of, row)) or is_header(layout, row):
                    continue
                if not layout.buckets and layout.grid.form != "json" and is_totals(layout, row):
                    self.totals.append(number)
                    continue
            found |= dict.fromkeys((number, *fault) for fault in faults[index])
        self.problems += (Problem(layout.grid.label, *each) for each in found)
