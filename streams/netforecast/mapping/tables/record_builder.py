"""Reads the rows under a header into records, a slice at a time and column by column."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, repeat
from typing import Any

from netforecast.errors import BadInput
from netforecast.mapping.cells.column_reader import Column
from netforecast.mapping.tables.advice.unused_columns import UnusedColumns
from netforecast.mapping.tables.groups.first_lines import FirstLines
from netforecast.mapping.tables.groups.subtotals import Outline
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.rejected_rows import ENOUGH, Problem
from netforecast.mapping.tables.row_checks import Faults, Values, find_faults
from netforecast.mapping.tables.row_filter import RowFilter
from netforecast.mapping.tables.slices import Slice, slices
from netforecast.mapping.tables.totals import has_only_quantities, is_header, is_totals
from netforecast.notices import report
from netforecast.sources.grid import text_of


class Records:
    """One pass over a table."""

    def __init__(self, layout: Layout, columns: Mapping[str, Column]) -> None:
        self.records: list[Any] = []
        self.numbers = array("I")
        """The row of each record."""
        self.problems: list[Problem] = []
        self.totals: list[int] = []
        """The rows left out as totals."""
        self.stopped = False
        """Before the end, at too many problems."""
        self.numbers_lines = layout.table.name == "orders" and not {"line", "version"} & layout.positions.keys()
        self.columns, self.row_filter, self.unused = columns, RowFilter(layout), UnusedColumns(layout)
        self._layout = layout
        self._lines: dict[object, int] = {}
        self._line_texts = ["0"]

    def read(self, skip_bad: bool, grouping: FirstLines | Outline | None = None) -> None:
        for part in slices(self._layout, self.row_filter, grouping):
            self.totals += part.totals
            if part.rows:
                self._add(part)
                self.unused.see(part.rows)
            report(f"Reading {self._layout.grid.label}", part.chunk.done)
            if len(self.problems) >= ENOUGH and not skip_bad:
                self.stopped = True
                break
        self._lines.clear()

    def _add(self, part: Slice) -> None:
        table = self._layout.table
        values = {name: self.columns[name].values_of(cells, part.numbers) for name, cells in part.cells.items()}
        faults = find_faults(self._layout, self.columns, part, values)
        if self.numbers_lines:
            values["line"] = self._number_lines(values["order_id"])
        given_ends = values.get("end")
        if table.name == "forecasts" and (ends := self.columns["start"].period_ends):
            # A month stays a month even where the policy's bucket is a week.
            given = given_ends or repeat(None)
            values["end"] = [end or ends.get(start) for start, end in zip(part.cells["start"], given, strict=False)]
        records: Iterable[Any]
        records = map(table.record, *(values.get(field.name) or repeat(field.default) for field in table.fields))
        if self._layout.steps.adjusts:
            self._adjust(records := list(records), part, values, given_ends, faults)
        if faults:
            good = [index not in faults for index in range(len(part.rows))]
            self.records += compress(records, good)
            self.numbers.extend(compress(part.numbers, good))
            self._report(part, values, faults)
        else:
            self.records += records
            self.numbers.extend(part.numbers)

    def _adjust(
        self, records: Sequence[Any], part: Slice, values: Values, ends: Sequence[Any] | None, faults: Faults
    ) -> None:
        steps = self._layout.steps
        extras = {each.name: values[each.name] for each in steps.extras if each.name in values}
        periods = self.columns["start"].period_ends if "start" in self.columns else {}
        for index, record in enumerate(records):
            if index not in faults:
                names_a_period = periods and part.cells["start"][index] in periods and not (ends and ends[index])
                try:
                    steps.adjust(record, {name: each[index] for name, each in extras.items()}, not names_a_period)
                except BadInput as error:
                    faults[index] = [("", "", str(error), "")]

    def _number_lines(self, order_ids: Iterable[object]) -> list[str]:
        """A row that is rejected uses up its number too, so that mending it does not renumber the others."""
        counts, texts, lines = self._lines, self._line_texts, []
        for order_id in order_ids:
            count = counts[order_id] = counts.get(order_id, 0) + 1
            if count == len(texts):
                texts.append(str(count))
            lines.append(texts[count])
        return lines

    def _report(self, part: Slice, values: Values, faults: Faults) -> None:
        """Rows that are no records at all have faults too, so only here need they be told apart."""
        layout, last = self._layout, max(faults)
        may_have_totals = "quantity" in layout.positions and not layout.grid.has_fields
        # A pivoted row has the same fault for each of its buckets.
        found: dict[tuple[int, tuple[str, str, str, str], str | None], None] = {}
        for index in sorted(faults):
            number, row = part.numbers[index], part.rows[index]
            if number not in part.chunk.broken:
                if is_header(layout, row) or not (layout.grid.has_fields or any(map(text_of, row))):
                    continue
                unlabelled = may_have_totals and index == last and has_only_quantities(layout, row)
                if (may_have_totals and is_totals(layout, row)) or (unlabelled and self._is_sum(values, index)):
                    self.totals.append(number)
                    continue
            name = values[layout.table.fields[0].name][index]
            sound = isinstance(name, str) and number not in part.chunk.broken
            found |= dict.fromkeys((number, fault, name if sound else None) for fault in faults[index])
        self.problems += (
            Problem(layout.grid.label, number, column, value, reason, name, layout.table.name, cure=cure)
            for number, (column, value, reason, cure), name in found
        )

    def _is_sum(self, values: Values, index: int) -> bool:
        return bool(values["quantity"][index] == sum(record.quantity or 0 for record in self.records))
