"""Turns a column's cells into a field's values."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import unescaped
from netforecast.formats.memo import Memo
from netforecast.mapping.cells.dates import DATE_ORDERS, date_readings, period_end
from netforecast.mapping.cells.format_detection import ColumnFormatDetector
from netforecast.mapping.cells.numbers import DECIMAL_MARKS, number_readings
from netforecast.model.tables import Field
from netforecast.model.values import LAST_DAY, MAX_NAME, shown
from netforecast.sources.files.file_options import Source
from netforecast.sources.grid import ABSENT, Cell, Grid, SpecialCell, text_of

_NULLS = {"null", "\\n", "00000000", "00.00.0000", "0000-00-00"}
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
MATCHED = ("item", "location", "customer", "parent")
"""The fields whose names are matched between tables. All of their distinct values are kept."""


@dataclass(frozen=True)
class Fault:
    """Stands where a value could not be read."""

    reason: str


class Column:
    """Gives each cell's value or a Fault. Each distinct cell is read once, and records then share the value."""

    def __init__(self, field: Field, grid: Grid, source: Source) -> None:
        self.field = field
        self.has_faults = False
        self.has_instants = False
        self.period_ends: dict[Cell, int] = {}
        """For each cell that names a whole month or week."""
        self.memo = Memo(self._value, most=None if field.name in MATCHED else 100_000)
        self._escaped = grid.form == "delimited"
        if field.kind == "date":
            self.detector = ColumnFormatDetector(DATE_ORDERS, "--date-order", source.date_order, usual="dmy")
        else:
            usual = "point" if grid.has_fields or grid.separator in (",", "\t") else None
            self.detector = ColumnFormatDetector(DECIMAL_MARKS, "--decimal", source.decimal, usual)

    def start_again(self) -> None:
        self.memo.clear()
        self.has_faults = False

    def values_of(self, cells: Sequence[Cell], numbers: Sequence[int]) -> Sequence[Any]:
        if self.field.name == "order_id" and self._escaped and _are_plain_names(cells):
            return cells  # These hardly repeat, so remembering them would only cost.
        values = self.memo.column(cells)
        for evidence in self.detector.evidence.values():
            if evidence.row is None:
                evidence.row = numbers[cells.index(evidence.example)]
        return values

    def _value(self, cell: Cell) -> Any:
        try:
            return self._read(cell)
        except BadInput as error:
            self.has_faults = True
            return Fault(str(error))

    def _read(self, cell: Cell) -> Any:
        field, text = self.field, text_of(cell)
        if isinstance(cell, SpecialCell) and field.kind not in cell.kinds and (cell != ABSENT or field.required):
            raise BadInput(cell.reason)
        if field.kind == "name":
            return field.read(self._name(cell, text))
        if not text or (not field.required and text.lower() in _NULLS):
            return field.read(None)
        if field.kind in ("flag", "choice"):
            return field.read(text.removesuffix(".0"))
        plain = self._date(cell, text) if field.kind == "date" else self._number(cell, text)
        try:
            value = field.read(plain)
        except BadInput as error:
            raise BadInput(str(error).replace(shown(plain), shown(text))) from None
        self.has_instants |= field.kind == "date" and value is not None and value > LAST_DAY
        return value

    def _name(self, cell: Cell, text: str) -> str:
        if isinstance(cell, date):
            raise BadInput(f"{text} is a date, not a name; format the column as text and enter it again")
        if isinstance(cell, float) and not abs(cell) < 1e15:
            raise BadInput(f"{text} is a number that has lost digits; a code that long must be text")
        if text in _ERRORS:
            raise BadInput(f"the cell shows the error {text}")
        return unescaped(text) if self._escaped else text

    def _date(self, cell: Cell, text: str) -> str:
        readings = date_readings(text, self.field.name in ("start", "end"), self.detector.chosen)
        if not readings:
            raise BadInput(f"{shown(text)} is not a date such as 2027-06-20")
        if len({readings.get(order) for order in DATE_ORDERS}) > 1 and "." not in text[:3]:
            self.detector.usual = None  # Only between dots does the day come first the world over.
        if self.field.name == "start" and (end := period_end(text)):
            self.period_ends[cell] = min(end.toordinal(), LAST_DAY)
        return self.detector.read(cell, readings)

    def _number(self, cell: Cell, text: str) -> str:
        if isinstance(cell, int | float) or (text.isascii() and text.isdigit()):
            return text
        readings = number_readings(text)
        if not readings:
            raise BadInput(f"{shown(text)} is not a number")
        if len(readings) > 1 and "," in text:
            self.detector.usual = None  # 1,200 may be either in any file, and then so may 1.200.
        return self.detector.read(cell, readings)


def _are_plain_names(cells: Sequence[Cell]) -> bool:
    """Whether reading them would change nothing. The space is the only printable blank, and any part of a text in
    NFC is in NFC."""
    texts = cast(Sequence[str], cells)
    try:
        joined = "".join(texts)
    except TypeError:
        return False
    return (
        joined.isprintable()
        and not any(mark in joined for mark in "'=#")
        and all(texts)
        and max(map(len, texts)) <= MAX_NAME
        and (" " not in joined or len("".join(map(str.strip, texts))) == len(joined))
        and unicodedata.is_normalized("NFC", joined)
    )
