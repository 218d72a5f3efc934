"""Writes results as one formatted workbook, with a sheet for each table."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from msgspec.structs import astuple
from xlsxwriter import Workbook
from xlsxwriter.exceptions import XlsxFileError

from netforecast.errors import NetforecastError
from netforecast.model.tables import RESULTS, Table
from netforecast.model.values import UNIT, day_text

SHEET_ROWS = 1_048_576
_DAY_ZERO = date(1899, 12, 30).toordinal()
_FIRST_SERIAL = 61  # Spreadsheets disagree on the days before March 1900.
_WIDEST = 100


def write_workbook(path: Path, tables: Sequence[str], batches: Iterable[tuple[str, Sequence[Any]]]) -> None:
    spool = path.with_name("sheets")
    spool.mkdir()
    book = Workbook(path, {"constant_memory": True, "tmpdir": spool, "use_zip64": True})
    sheets = {name: _Sheets(book, RESULTS[name]) for name in tables}
    for name, rows in batches:
        for row in rows:
            sheets[name].add(astuple(row))
    for each in sheets.values():
        each.finish_sheet()
    try:
        book.close()
    except XlsxFileError as error:
        raise NetforecastError(f"cannot write {path.name}: {error}") from None
    spool.rmdir()


class _Sheets:
    """One table. What does not fit on its sheet goes on to `name (2)`, and so on."""

    def __init__(self, book: Any, table: Table) -> None:
        self._book, self._table, self._count = book, table, 0
        self._header = book.add_format({"bold": True, "bg_color": "#DDE6F0", "bottom": 1})
        self._text = book.add_format({"num_format": "@"})
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._start_sheet()

    def _start_sheet(self) -> None:
        self._count += 1
        self._sheet = self._book.add_worksheet(self._table.name + (f" ({self._count})" if self._count > 1 else ""))
        self._sheet.freeze_panes(1, 0)
        self._row = 0
        self._widths = [max(len(field.name) + 2, 10) for field in self._table.fields]
        for column, field in enumerate(self._table.fields):
            self._sheet.write_string(0, column, field.name, self._header)

    def add(self, values: Sequence[Any]) -> None:
        if self._row + 1 == SHEET_ROWS:
            self.finish_sheet()
            self._start_sheet()
        self._row += 1
        for column, (field, value) in enumerate(zip(self._table.fields, values, strict=True)):
            if value is None or value == "":
                continue
            if isinstance(value, str):
                self._write_text(column, value)
            elif field.kind != "date":
                self._sheet.write_number(self._row, column, value / UNIT if field.kind == "quantity" else value)
            elif value - _DAY_ZERO >= _FIRST_SERIAL:
                self._sheet.write_number(self._row, column, value - _DAY_ZERO, self._date)
            else:
                self._write_text(column, day_text(value))

    def _write_text(self, column: int, text: str) -> None:
        self._widths[column] = max(self._widths[column], len(text))
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own rich-text markup, and copy it into the sheet unescaped.
            self._sheet.write_rich_string(self._row, column, text[:1], text[1:2], text[2:], self._text)
        else:
            self._sheet.write_string(self._row, column, text, self._text)

    def finish_sheet(self) -> None:
        self._sheet.autofilter(0, 0, self._row, len(self._widths) - 1)
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, min(width + 2, _WIDEST))
