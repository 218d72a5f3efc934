"""The steps of the policy's mapping that are the same for a file, a query and a feed.

A source finds the columns (`fields`), and then takes each row through these, in order: `keeps`, the first filled
column, `replacement`, the field's own reading, and `adjust`.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.facts import Forecast, Order, Override
from netforecast.model.mapping import OPEN_QUANTITY, UNIT_DIVISOR, UNIT_FACTOR, TableMapping, comparable, extra_fields
from netforecast.model.tables import FILE_INPUTS, INPUTS, Table
from netforecast.model.values import FIRST_DAY, MAX_QUANTITY, UNIT, Day, Quantity, clean_name, day_in
from netforecast.rules.calendar import implied_end, period_start
from netforecast.rules.rounding import rounded

_YEAR_AND_NUMBER = re.compile(r"((?:19|2[01])\d\d)(?:[-/.](\d\d?)|(\d\d))", re.ASCII)
_BARE_KEY = re.compile(r"[\w-]+", re.ASCII)


class Steps:
    def __init__(self, mapping: TableMapping) -> None:
        self.mapping = mapping
        declared = (FILE_INPUTS | INPUTS)[mapping.table]
        has_default, is_signed = frozenset(mapping.defaults), mapping.read.negative == "zero"
        self.table = _relaxed(declared, has_default, mapping.due_is_optional, is_signed)
        """The table as this mapping reads it. A field that has a default, for one, needs no column."""
        self.extras = tuple(
            each for each in extra_fields(mapping.table) if mapping.columns.get(each.name) or each.name in has_default
        )
        self.fields = (*self.table.fields, *self.extras)
        self.adjusts = (
            bool(self.extras) or mapping.read.negative == "zero" or mapping.read.dated in ("last_day", "within")
        )
        """Whether `adjust` has anything to do."""

    def keeps(self, column: str, text: str) -> bool:
        """Whether a row with this text in one of the `filtered_columns` passes that column's filters."""
        value, mapping = comparable(clean_name(text)), self.mapping
        return value in mapping.where.get(column, (value,)) and value not in mapping.where_not.get(column, ())

    def rewrites(self, field: str) -> bool:
        return field in self.mapping.values or field in self.mapping.defaults

    def replacement(self, field: str, text: str) -> str | None:
        """The text that `[values]` and then `[defaults]` put in place of a cell's, or None to read the cell itself.

        Such text is in our own forms: ISO dates and decimal points.
        """
        value = comparable(clean_name(text))
        found = self.mapping.values.get(field, {}).get(value)
        return self.mapping.defaults.get(field, found) if found == "" or (found is None and not value) else found

    def first_day_of(self, label: str) -> date | None:
        """Of the month or week that a feed names, as `[read] labels` says."""
        period = labelled_period(label, self.mapping.read.labels)
        if period and self.mapping.read.dated == "last_day":  # `adjust` goes back from there.
            return date.fromordinal(period[1].toordinal() - 1)
        return period[0] if period else None

    def adjust(self, record: Any, extras: Mapping[str, Any], dated: bool = True) -> None:
        """Changes a record that has just been read. `extras` has the values of `self.extras`. Raises BadInput.

        Without `dated`, its start is known to be a bucket's first day, as when a label named a whole month.
        """
        if isinstance(record, Order) and extras.get(OPEN_QUANTITY) is not None:
            record.shipped_quantity = record.quantity - extras[OPEN_QUANTITY]
        factor = (extras.get(UNIT_FACTOR) or 1) / Fraction(extras.get(UNIT_DIVISOR) or 1)
        for name in ("quantity", "shipped_quantity") if factor != 1 or OPEN_QUANTITY in extras else ():
            if (quantity := getattr(record, name, None)) is not None:
                setattr(record, name, _scaled(quantity, factor))
        if isinstance(record, Forecast | Override):
            if self.mapping.read.negative == "zero" and record.quantity is not None:
                record.quantity = max(record.quantity, 0)
            if dated:
                self._date(record)

    def _date(self, record: Forecast | Override) -> None:
        mapping = self.mapping
        day = day_in(mapping.timezone, record.start)
        if mapping.read.dated == "within":
            record.start = period_start(day, mapping.bucket)
        elif mapping.read.dated == "last_day":
            if isinstance(record, Forecast) and record.end is not None:  # Then it is the end that is a last day.
                record.end = day_in(mapping.timezone, record.end) + 1
            else:
                record.start = _start_before(day + 1, mapping.bucket)
        if record.start < FIRST_DAY:
            raise BadInput("its bucket starts before the limit of years 1900 to 2199")


@lru_cache(maxsize=64)
def _relaxed(table: Table, has_default: frozenset[str], due_is_optional: bool, is_signed: bool) -> Table:
    """The same object for the same arguments, as readers are cached by it."""
    fields = []
    for field in table.fields:
        if field.name in has_default:
            field = replace(field, required=False)
        if field.name == "due" and due_is_optional:
            field = replace(field, required=False, nullable=True, default=0)
        fields.append(replace(field, signed=True) if field.name == "quantity" and is_signed else field)
    return Table(table.name, table.record, tuple(fields))


def _start_before(end: Day, bucket: str) -> Day:
    if bucket != "month":
        return end - (7 if bucket == "week" else 1)
    return next((start for start in range(end - 28, end - 32, -1) if implied_end(start, bucket) == end), end - 31)


def _scaled(quantity: Quantity, factor: Fraction) -> Quantity:
    scaled = rounded(quantity * factor.numerator, factor.denominator, 1)
    if abs(scaled) > MAX_QUANTITY * UNIT:
        raise BadInput(f"in our unit, its quantity is past the limit of {MAX_QUANTITY:,} either way")
    return scaled


def labelled_period(text: str, labels: str | None) -> tuple[date, date] | None:
    """The start and end of the month or ISO week that a label such as 2028-01 or 202801 names, if it is one.

    A number above 12 is a week whatever `labels` says. Without `labels`, any other is a month.
    """
    if not (match := _YEAR_AND_NUMBER.fullmatch(text)):
        return None
    year, number = int(match[1]), int(match[2] or match[3])
    try:
        if labels == "week" or number > 12:
            start = date.fromisocalendar(year, number, 1)
            return start, date.fromordinal(start.toordinal() + 7)
        return date(year, number, 1), date(year + number // 12, number % 12 + 1, 1)
    except ValueError:
        return None


def setting(section: str, key: str, value: object) -> str:
    """A setting to paste into the policy, as its two lines. A reason that must be one line joins them with a blank."""
    name = key if _BARE_KEY.fullmatch(key) else json.dumps(key[:100], ensure_ascii=False)
    return f"[{section}]\n{name} = {json.dumps(value, ensure_ascii=False)}"
