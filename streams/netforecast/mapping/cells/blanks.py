"""Cells that are empty, or that stand for an empty one."""

import re

from netforecast.mapping.cells.dates import date_readings
from netforecast.model.tables import NULLS, Field
from netforecast.model.values import is_sentinel_date
from netforecast.sources.grid import ABSENT, Cell, SpecialCell, text_of

_NULLS = {"null", "\\n", "00000000", "00.00.0000", "0000-00-00"}
_NO_DATE = re.compile(r"0+([-/.])0+\1(?:00|0000)(?: [0:.]+)?|2958465")  # The number is 9999-12-31 in a spreadsheet.


def is_null(field: Field, text: str) -> bool:
    """Whether the text stands for no value, where the field may have none."""
    if field.kind == "name":
        return text in NULLS
    return text.lower() in _NULLS or (field.kind == "date" and _is_no_date(text))


def is_filled(field: Field, cell: Cell) -> bool:
    """An error or a formula with no result is filled, so that it is refused and not passed over."""
    if isinstance(cell, SpecialCell):
        return cell != ABSENT
    return bool(text := text_of(cell)) and not is_null(field, text)


def _is_no_date(text: str) -> bool:
    return bool(_NO_DATE.fullmatch(text)) or any(map(is_sentinel_date, [text, *date_readings(text, False).values()]))
