"""Calendar arithmetic, a day at a time."""

from datetime import timedelta

DAY = timedelta(days=1)
_SAME = {
    "day": lambda day: day,
    "week": lambda day: day.isocalendar()[:2],
    "month": lambda day: (day.year, day.month),
    "quarter": lambda day: (day.year, (day.month - 1) // 3),
    "year": lambda day: day.year,
}


def days(start, end):
    return [start + DAY * n for n in range((end - start).days)]


def period_of(day, unit):
    """The calendar day, week, month, quarter or year that holds a day, as (start, end)."""
    same = _SAME[unit]
    start = end = day
    while same(start - DAY) == same(day):
        start -= DAY
    while same(end) == same(day):
        end += DAY
    return start, end


def one_bucket_after(start, unit):
    if unit != "month":
        return start + DAY * (7 if unit == "week" else 1)
    next_first = period_of(start, "month")[1]
    next_month = days(*period_of(next_first, "month"))
    if start + DAY == next_first or start.day > len(next_month):
        return next_month[-1]
    return next_month[start.day - 1]
