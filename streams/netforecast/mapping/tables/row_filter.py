"""Carries out `[where]` and `[where_not]`, a column at a time."""

from collections.abc import Sequence
from functools import partial

from netforecast.formats.csv_escaping import unescaped
from netforecast.formats.memo import Memo
from netforecast.mapping.tables.body import column, text_at
from netforecast.mapping.tables.layout import Layout
from netforecast.model.mapping import comparable
from netforecast.model.tables import NULLS
from netforecast.sources.grid import Cell, Chunk, EvenRows, Row, text_of


class RowFilter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.verdicts = {name: Memo(partial(self._keeps, name)) for name in layout.filters}
        """By column, whether each cell that was met passes."""
        self.left_out = 0

    def passing(self, chunk: Chunk, numbers: Sequence[int], rows: Sequence[Row]) -> list[bool]:
        """A misshapen row stays, to be refused: its cells may not be under their headings."""
        width = len(self._layout.headings)
        verdicts = [self.verdicts[name].column(column(rows, at)) for name, at in self._layout.filters.items()]
        passes = list(map(all, zip(*verdicts, strict=True)))
        if chunk.broken or not (isinstance(rows, EvenRows) and rows.width == width):
            for index, (number, row) in enumerate(zip(numbers, rows, strict=True)):
                if not passes[index]:
                    is_cut = chunk.unfinished and index == len(rows) - 1 and len(row) < width
                    is_wide = any(text_at(row, at) for at in range(width, len(row)))
                    passes[index] = is_cut or is_wide or number in chunk.broken
        self.left_out += passes.count(False)
        return passes

    def _keeps(self, name: str, cell: Cell) -> bool:
        steps, text = self._layout.steps, text_of(cell)
        text = unescaped(text) if self._layout.grid.form == "delimited" else text
        if not any(comparable(text) in each.get(name, ()) for each in (steps.mapping.where, steps.mapping.where_not)):
            text = "" if text in NULLS else text.removesuffix(".0")
        return steps.keeps(name, text)
