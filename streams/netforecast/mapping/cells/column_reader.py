"""Turns a column's cells into a field's values."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import unescaped
from netforecast.formats.memo import Memo
from netforecast.mapping.cells.blanks import is_null
from netforecast.mapping.cells.dates import DATE_ORDERS, date_readings, period_end
from netforecast.mapping.cells.format_detection import ColumnFormatDetector
from netforecast.mapping.cells.numbers import DECIMAL_MARKS, number_readings
from netforecast.mapping.cells.period_labels import as_week
from netforecast.mapping.steps import Steps
from netforecast.model.tables import Field
from netforecast.model.values import LAST_DAY, MAX_NAME, shown
from netforecast.sources.files.file_options import Source
from netforecast.sources.grid import ABSENT, Cell, Grid, SpecialCell, text_of

_MIDNIGHT = re.compile(r"[T ]00(?::?00){0,2}(?:[.,]0+)?(?:Z|[+-][\d:]+)$")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0", re.ASCII)
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
MATCHED = ("item", "location", "customer", "parent")
"""The fields whose names are matched between tables. All of their distinct values are kept."""


@dataclass(frozen=True)
class Fault:
    """Stands where a value could not be read."""

    reason: str


class Column:
    """Gives each cell's value or a Fault. Each distinct cell is read once, and records then share the value."""

    def __init__(self, field: Field, grid: Grid, source: Source, steps: Steps) -> None:
        self.field = field
        self.month_label = self.week_label = ""
        """A label such as 2028-01 that was read as a month, and one such as 2028-13."""
        self._steps, self._rewrites = steps, steps.rewrites(field.name)
        self._weeks = steps.mapping.read.labels == "week"
        self._may_guess = grid.form != "query"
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
        self.period_ends.clear()
        self.has_faults = False

    def settle_labels(self) -> bool:
        """One label that can only be a week makes weeks of all. Returns whether the column must be read again."""
        again = bool(self.week_label and self.month_label and self._may_guess)
        if again:
            self._weeks, self.month_label = True, ""
        return again

    def values_of(self, cells: Sequence[Cell], numbers: Sequence[int]) -> Sequence[Any]:
        if self.field.name == "order_id" and self._escaped and not self._rewrites and _are_plain_names(cells):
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
        if self._rewrites and (replacement := self._replacement(cell, text)) is not None:
            return self._plain(replacement)
        if isinstance(cell, SpecialCell) and field.kind not in cell.kinds and (cell != ABSENT or field.required):
            raise BadInput(cell.reason)
        if field.kind == "name":
            return field.read(self._name(cell, text))
        if not text or (not field.required and is_null(field, text)):
            return field.read(None)
        if field.kind in ("flag", "choice"):
            return field.read(text.removesuffix(".0"))
        plain = self._date(cell, text) if field.kind == "date" else self._number(cell, text)
        try:
            return self._plain(plain)
        except BadInput as error:
            raise BadInput(str(error).replace(shown(plain), shown(text))) from None

    def _replacement(self, cell: Cell, text: str) -> str | None:
        if isinstance(cell, SpecialCell) and not text and cell != ABSENT:
            return None
        text = unescaped(text) if self._escaped else text
        spellings = [text, text.removesuffix(".0") or text]
        if not self.field.required and is_null(self.field, text):
            spellings.append("")
        found = (self._steps.replacement(self.field.name, each) for each in spellings)
        return next((each for each in found if each is not None), None)

    def _plain(self, text: str) -> Any:
        """Reads text in our own forms. A timestamp at midnight is a date that was saved with a time."""
        if self.field.kind != "date":
            return self.field.read(text)
        value = self.field.read(_MIDNIGHT.sub("", text))
        self.has_instants |= value is not None and value > LAST_DAY
        return value

    def _name(self, cell: Cell, text: str) -> str:
        if isinstance(cell, date):
            raise BadInput(f"{text} is a date, not a name; format the column as text and enter it again")
        if isinstance(cell, float) and not abs(cell) < 1e15:
            raise BadInput(f"{text} is a number that has lost digits; a code that long must be text")
        if text in _ERRORS:
            raise BadInput(f"the cell shows the error {text}")
        if self.field.name == "line" and (whole := _WHOLE_NUMBER.fullmatch(text)):
            return whole[1]
        return unescaped(text) if self._escaped else text

    def _label(self, text: str) -> str:
        """As an ISO week, if that is what it names."""
        if not (week := as_week(text)):
            return text
        if week[0] > 12 and (self._may_guess or self._steps.mapping.read.labels):
            self.week_label = self.week_label or text
        elif not self._weeks:
            self.month_label = self.month_label or text
            return text
        return week[1]

    def _date(self, cell: Cell, text: str) -> str:
        is_bucket = self.field.name in ("start", "end")
        text = self._label(text) if is_bucket else text
        readings = date_readings(text, is_bucket, self.detector.chosen)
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
