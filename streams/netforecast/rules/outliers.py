"""The large-sales filter: each demand record is judged by its Z factor against the sample of the days before it.

A sample is summed from one count, total and sum of squares for each day, all integers, so it neither drifts nor costs
more with more orders. Proxy records are counted, never made.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from datetime import date
from math import ceil

from netforecast.model.facts import Order
from netforecast.model.policy import Filter
from netforecast.model.results import Outlier
from netforecast.model.values import UNIT, Day, Quantity
from netforecast.rules.orders import DEMAND_SOURCES
from netforecast.rules.rounding import rounded, rounded_root

_PERIOD_ZERO = date(2001, 1, 1).toordinal()


class DemandRecords:
    """The demand records of one item at one location. Forecast periods are known here by their first day."""

    def __init__(self, settings: Filter, source: str, step: int) -> None:
        self.settings = settings
        self.source = source
        self.step = step
        self.forgotten_first: Day | None = None
        """The date of the earliest record that is no longer held."""
        self._quantity, self._date = DEMAND_SOURCES[source]
        self._min_quantity = ceil(settings.min_quantity * UNIT)
        self._z_squared = (settings.z_limit**2).as_integer_ratio()
        self._periods: list[Day] = []
        # These five run in parallel, by date. A day's orders are sorted by quantity, so its outliers are the last.
        self._days: list[Day] = []
        self._orders: list[list[Order]] = []
        self._counts: list[int] = []
        self._totals: list[Quantity] = []
        self._squares: list[int] = []

    @property
    def first(self) -> Day | None:
        if not self._days:
            return self.forgotten_first
        return self._days[0] if self.forgotten_first is None else min(self._days[0], self.forgotten_first)

    def period_of(self, day: Day) -> Day:
        return day - (day - _PERIOD_ZERO) % self.settings.forecast_days

    def add(self, order: Order) -> Day | None:
        """Returns the date of the order's demand record, if it makes one."""
        quantity = self._quantity(order)
        if not quantity:
            return None
        day, days = self._date(order), self._days
        at = bisect_left(days, day)
        if at < len(days) and days[at] == day:
            insort(self._orders[at], order, key=self._quantity)
            self._counts[at] += 1
            self._totals[at] += quantity
            self._squares[at] += quantity * quantity
            return day
        days.insert(at, day)
        self._orders.insert(at, [order])
        self._counts.insert(at, 1)
        self._totals.insert(at, quantity)
        self._squares.insert(at, quantity * quantity)
        period = self.period_of(day)
        at = bisect_left(self._periods, period)
        if at == len(self._periods) or self._periods[at] != period:
            self._periods.insert(at, period)
        return day

    def remove(self, order: Order) -> Day | None:
        """Takes back what `add` did for this order."""
        quantity = self._quantity(order)
        if not quantity:
            return None
        day = self._date(order)
        at = bisect_left(self._days, day)
        orders = self._orders[at]
        del orders[orders.index(order, bisect_left(orders, quantity, key=self._quantity))]
        self._counts[at] -= 1
        self._totals[at] -= quantity
        self._squares[at] -= quantity * quantity
        if not orders:
            del self._days[at], self._orders[at], self._counts[at], self._totals[at], self._squares[at]
            period = self.period_of(day)
            if not self.period_totals(period)[1]:
                self._periods.remove(period)
        return day

    def days_between(self, first: Day, last: Day) -> list[Day]:
        """The dates that have a demand record."""
        return self._days[bisect_left(self._days, first) : bisect_right(self._days, last)]

    def period_totals(self, period: Day) -> tuple[Quantity, int]:
        """The raw total, and the number of demand records."""
        start, end = bisect_left(self._days, period), bisect_left(self._days, period + self.settings.forecast_days)
        return sum(self._totals[start:end]), sum(self._counts[start:end])

    def periods_ending_after(self, horizon: Day, today: Day) -> set[Day]:
        """Those with a demand or proxy record."""
        first, earliest = self.first, self.period_of(horizon)
        if first is None:
            return set()
        length = self.settings.forecast_days
        ended = range(max(self.period_of(first) + length, earliest), self.period_of(today), length)
        return {*ended, *self._periods[bisect_left(self._periods, earliest) :]}

    def _proxies(self, day: Day, today: Day) -> int:
        """How many lie in the sample for `day`. A proxy is dated its period's last day."""
        first, length = self.first, self.settings.forecast_days
        if first is None:
            return 0
        start = self.period_of(max(first + length, day - self.settings.average_days))
        end = self.period_of(day if day < today else today)
        if end <= start:
            return 0
        return (end - start) // length - (bisect_left(self._periods, end) - bisect_left(self._periods, start))

    def _population(self, day: Day, records: int, today: Day) -> int:
        """That of the sample for `day`, which holds so many demand records; 0 if it is not large enough."""
        if records < self.settings.min_orders:
            return 0
        population = records + self._proxies(day, today)
        return population if population > self.settings.min_population and population >= 2 else 0

    def outliers_between(self, first: Day, last: Day, today: Day) -> Iterator[tuple[Day, list[Outlier]]]:
        """Each of those dates that has outliers, with them. The sample rolls on from one date to the next."""
        days, counts, totals, squares = self._days, self._counts, self._totals, self._squares
        end, length = bisect_left(days, first), self.settings.average_days
        start = bisect_left(days, first - length, 0, end)
        records, total, of_squares = sum(counts[start:end]), sum(totals[start:end]), sum(squares[start:end])
        for at in range(end, bisect_right(days, last)):
            day = days[at]
            while days[start] < day - length:
                records, total, of_squares = records - counts[start], total - totals[start], of_squares - squares[start]
                start += 1
            population = self._population(day, records, today)
            if population and (outliers := self._outliers(at, population, total, of_squares)):
                yield day, outliers
            records, total, of_squares = records + counts[at], total + totals[at], of_squares + squares[at]

    def _outliers(self, at: int, population: int, total: Quantity, of_squares: int) -> list[Outlier]:
        """Those among the records of the date at that index, against its sample."""
        outliers = []
        spread = population * of_squares - total * total  # The variance, times n and n - 1.
        limit_above, limit_below = self._z_squared
        for order in reversed(self._orders[at]):
            quantity = self._quantity(order)
            lead = population * quantity - total  # Its distance from the mean, times n.
            z_above, z_below = lead * lead * (population - 1), population * spread  # Z squared, as a fraction.
            if lead <= 0 or z_above * limit_below <= limit_above * z_below or quantity < self._min_quantity:
                break
            outlier = Outlier(
                order.item,
                order.location,
                order.order_id,
                order.line,
                self._days[at],
                self.source,
                quantity,
                filtered=min(quantity, self._limit(total)),
                mean=rounded(total, population, 1),
                stdev=rounded_root(spread, population * (population - 1)),
                z=rounded_root(z_above * UNIT * UNIT, z_below) if spread else None,
                population=population,
            )
            outliers.append(outlier)
        return outliers

    def _limit(self, total: Quantity) -> Quantity:
        settings = self.settings
        percent = settings.limit_percent
        return rounded(
            percent.numerator * total * settings.forecast_days,
            percent.denominator * 100 * settings.average_days,
            self.step,
        )

    def activation(self, after: Day, today: Day) -> Day | None:
        """The first start of a forecast period, after that day and not after today, with a sample large enough."""
        first, length = self.first, self.settings.forecast_days
        if first is None:
            return None
        day = self.period_of(max(first, after)) + length
        while day <= today:
            start, end = bisect_left(self._days, day - self.settings.average_days), bisect_left(self._days, day)
            if self._population(day, sum(self._counts[start:end]), today):
                return day
            if start == end and day > first + self.settings.average_days + length:
                # Only proxies, and no more of them in any later sample: nothing changes until the next record.
                if end == len(self._days):
                    return None
                day = self.period_of(self._days[end])
            day += length
        return None
