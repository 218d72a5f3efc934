"""Joins a header of months or weeks to the years in a row above it."""

import re
from collections.abc import Sequence

from netforecast.mapping.cells.dates import period_end
from netforecast.mapping.cells.period_labels import as_week

_YEAR = re.compile(r"((?:19|2[01])\d\d)(?:\.0)?", re.ASCII)


def with_years(headings: Sequence[str], above: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The headings as whole labels, and the periods that got no sure year. None if no heading got one.

    A year holds for the columns to its right, as long as their periods go forward.
    """
    joined, doubtful, year, last, count = list(headings), [], "", 0, 0
    for position, heading in enumerate(headings):
        over = above[position] if position < len(above) else ""
        if match := _YEAR.fullmatch(over):
            year, last = match[1], last if match[1] == year else 0
        elif over and not heading and not year:
            joined[position] = over  # A heading that spans both rows.
        if not (period := _period(heading, year or "2020")):  # A year of 53 weeks.
            continue
        if year and period[1] > last:
            (joined[position], last), count = period, count + 1
        else:
            doubtful.append(heading)
    return (joined, doubtful) if count else None


def _period(heading: str, year: str) -> tuple[str, int] | None:
    """Its label, and a number that grows through the year."""
    if not heading or len(heading) > 12:
        return None
    if week := as_week(label := f"{year}-{heading:0>2}"):
        return label, week[0]
    heading = re.sub(r"(?i)^(?:week|wk) ?", "W", heading)
    for label in (f"{heading} {year}", f"{year}-{heading}"):
        if end := period_end(label):
            return label, end.toordinal()
    return None
