"""Labels such as 2028-01, 202801 and 01.2028, which name a month in one file and a week in another."""

import re

from netforecast.mapping.steps import labelled_period

_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_FORMS = (
    re.compile(rf"{_YEAR}(?:[-/]|\.?(?=\d\d))(?P<number>\d\d?)", re.ASCII),
    re.compile(rf"(?P<number>\d\d?)[-/.]{_YEAR}", re.ASCII),
)


def as_week(text: str) -> tuple[int, str] | None:
    """For such a label, its number and the ISO week that it may name."""
    for form in _FORMS:
        if (parts := form.fullmatch(text)) and labelled_period(f"{parts['year']}-{parts['number']}", "week"):
            return int(parts["number"]), f"{parts['year']}-W{parts['number']:0>2}"
    return None
