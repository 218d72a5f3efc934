"""Calendar periods and working days. Every period is half open, and weeks start on Monday."""

from bisect import bisect_left
from calendar import monthrange
from datetime import date
from functools import lru_cache

from netforecast.model.policy import Policy
from netforecast.model.values import Day, When, day_in

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def weekday(day: Day) -> int:
    return (day - 1) % 7


def period_start(day: Day, unit: str, later: int = 0) -> Day:
    """The first day of the day, week, month, quarter or year that holds `day`, or of the one `later` after it."""
    if unit == "day":
        return day + later
    if unit == "week":
        return day - weekday(day) + 7 * later
    when, length = date.fromordinal(day), _MONTHS[unit]
    year, month = divmod(((when.year * 12 + when.month - 1) // length + later) * length, 12)
    return date(year, month + 1, 1).toordinal()


@lru_cache(maxsize=1 << 14)
def implied_end(start: Day, bucket: str) -> Day:
    if bucket != "month":
        return start + (7 if bucket == "week" else 1)
    when = date.fromordinal(start)
    last_of_next = period_start(start, "month", 2) - 1
    if when.day == monthrange(when.year, when.month)[1]:
        return last_of_next
    return min(period_start(start, "month", 1) + when.day - 1, last_of_next)


def bucket_end(start: Day, end: When | None, policy: Policy) -> Day:
    """Where a forecast row ends, before any cut by the next one."""
    if end is None:
        return implied_end(start, policy.bucket)
    return max(day_in(policy.timezone, end), start + 1)  # Two instants may fall on one date.


class WorkingDays:
    """Counts by arithmetic, so a long span costs no more than a short one."""

    def __init__(self, policy: Policy) -> None:
        self._per_week = len(policy.workdays)
        self._earlier_in_week = [sum(other < day for other in policy.workdays) for day in range(7)]
        holidays = policy.holidays.union(policy.public_holidays)
        self._days_off = sorted(day for day in holidays if weekday(day) in policy.workdays)

    def _before(self, day: Day) -> int:
        weeks, rest = divmod(day - 1, 7)
        return weeks * self._per_week + self._earlier_in_week[rest] - bisect_left(self._days_off, day)

    def count(self, start: Day, end: Day) -> int:
        return self._before(end) - self._before(start)

    def step(self, day: Day, days: int) -> Day:
        """The day reached by stepping over that many working days, backward if negative, not counting `day`."""
        spans = range(7 * (abs(days) + len(self._days_off)) + 1)
        if days < 0:
            return day - bisect_left(spans, -days, key=lambda span: self.count(day - span, day))
        return day + bisect_left(spans, days, key=lambda span: self.count(day + 1, day + 1 + span))


LONGEST_CALENDAR_BUCKET = 31


def is_history(start: Day, end: Day, today: Day, policy: Policy) -> bool:
    """Past the horizon, and too old to be the bucket before the running one, from which coverage measures a rise."""
    return end <= today - max(policy.keep_days, end - start, LONGEST_CALENDAR_BUCKET)
