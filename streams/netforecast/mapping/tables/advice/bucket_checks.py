"""Points out forecast dates that probably do not mean what the policy takes them for."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from operator import attrgetter
from typing import Any

from netforecast.mapping.cells.column_reader import Column
from netforecast.mapping.steps import setting
from netforecast.mapping.tables.advice.cures import version_cure
from netforecast.mapping.tables.layout import Layout
from netforecast.model.values import Day, day_in, day_text, from_when, shown
from netforecast.notices import advise, listed
from netforecast.rules.calendar import period_start, weekday

_SPACINGS = {"day": range(1, 2), "week": range(6, 9), "month": range(27, 36)}
_NEAR_DAYS = 4
"""A weekend and a holiday or two."""


def warn_of_buckets(layout: Layout, columns: Mapping[str, Column], records: Sequence[Any]) -> None:
    start, mapping = columns["start"], layout.steps.mapping
    read = f"read.{mapping.table}"
    advice = [_of_labels(layout, start), _of_versions(layout, columns, records)]
    if "end" in columns and any(columns["end"].memo.values()):
        advice.append(_of_ends(columns, read) if mapping.read.dated is None else "")
    elif mapping.table == "forecasts" or mapping.read.dated is None:
        days = (day for cell, day in start.memo.items() if isinstance(day, int) and cell not in start.period_ends)
        starts = sorted({day_in(mapping.timezone, day) for day in days})
        spacing = _of_spacing(starts, mapping.bucket) if mapping.table == "forecasts" else ""
        advice.append(spacing or (_of_days(starts, mapping.bucket, read) if starts and not mapping.read.dated else ""))
    for text in filter(None, advice):
        advise(layout.grid.label, text)


def _of_labels(layout: Layout, start: Column) -> str:
    mapping = layout.steps.mapping
    lines = setting(f"read.{mapping.table}", "labels", "week")
    if start.week_label and mapping.read.labels != "week":
        return (
            f"{shown(start.week_label)} can only be a week, so such labels are read as ISO weeks. To say so:\n{lines}"
        )
    if start.month_label and mapping.read.labels is None and mapping.bucket != "month":
        return (
            f"{shown(start.month_label)} is read as a month, though the policy's bucket is a {mapping.bucket}. Say "
            f'which it is:\n{lines}  # or "month"'
        )
    return ""


def _of_versions(layout: Layout, columns: Mapping[str, Column], records: Sequence[Any]) -> str:
    if "version" not in layout.positions or "version" in layout.steps.mapping.columns:
        return ""
    versions = sorted({each for each in columns["version"].memo.values() if isinstance(each, int)})
    if len(versions) < 2 or layout.grid.form == "query":
        return ""
    identity = attrgetter(*(field.name for field in layout.table.identity))
    buckets = set(map(identity, records))
    if len(buckets) == len(records):
        return ""
    heading = layout.headings[layout.positions["version"]]
    return (
        f"it holds the versions {listed(list(map(str, versions)), 5)}, and each bucket takes its highest. To keep "
        f"only one:\n{version_cure(layout, heading, str(versions[-1]))}"
    )


def _of_ends(columns: Mapping[str, Column], read: str) -> str:
    starts, ends = ({day for day in columns[name].memo.values() if isinstance(day, int)} for name in ("start", "end"))
    if starts.isdisjoint(ends) and (short := [end for end in ends if end + 1 in starts]):
        return (
            f"an end is the first day after its bucket, so {from_when(min(short))} is in no bucket. If the column "
            f"holds last days:\n{setting(read, 'dated', 'last_day')}"
        )
    return ""


def _of_spacing(starts: Sequence[Day], bucket: str) -> str:
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    for period, spacing in _SPACINGS.items():
        # Series that are labelled a day apart make small gaps too, so days need a run of them.
        is_usual = sum(gap in spacing for gap in gaps) * 2 > len(gaps) and (period != "day" or len(gaps) > 1)
        if is_usual and period != bucket:
            return (
                f"the dates are a {period} apart, but the policy's bucket is a {bucket}. If each row is a {period}, "
                f'put this at the top of the policy:\nbucket = "{period}"'
            )
    return ""


def _of_days(starts: Sequence[Day], bucket: str, read: str) -> str:
    if bucket == "day" or not (odd := [day for day in starts if day != period_start(day, bucket)]):
        return ""
    left = [period_start(day, bucket, 1) - day for day in starts]
    if set(left) == {1}:
        kind, dated = f"the last day of a {bucket}", "last_day"
    elif _are_labels(starts, left, bucket):
        kind, dated = f"a day within a {bucket}", "within"
    else:
        return ""
    return (
        f"{day_text(odd[0])} is {kind}, and is read as its bucket's first day. If it stands for that {bucket}:\n"
        f'{setting(read, "dated", dated)}  # or "first_day", to keep it as it is'
    )


def _are_labels(starts: Sequence[Day], left: Sequence[int], bucket: str) -> bool:
    """Whether they look like the first or last working days of calendar periods, or the middles of months."""
    if bucket == "week":
        weekdays = Counter(map(weekday, starts))
        return set(weekdays) <= {3, 4, 5} or (set(weekdays) <= {0, 1, 2} and weekdays[0] * 2 >= len(starts))
    days = {date.fromordinal(day).day for day in starts}
    return max(days) <= 1 + _NEAR_DAYS or max(left) <= 1 + _NEAR_DAYS or days == {15}
