"""Netting: the orders of one series consume its buckets in sequence, and what is left is the net forecast."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from netforecast.model.facts import ALL_CUSTOMERS, Order
from netforecast.model.policy import Netting, Policy
from netforecast.model.values import Day, Quantity
from netforecast.rules.calendar import WorkingDays, period_start
from netforecast.rules.rounding import percent_of, rounded

_DUE_BITS = 20
_DUE = (1 << _DUE_BITS) - 1
_QUOTES_LAST = 1 << 33
_USUAL_PRIORITY = 10

Rank: TypeAlias = int
"""Quotes last, then priority, then due date, as one number that sorts that way."""
SequenceKey: TypeAlias = tuple[Rank, Quantity, str, str]
"""An order's whole place in the sequence: its rank, quantity, order id and line."""


def rank(order: Order) -> Rank:
    ahead = order.priority - _USUAL_PRIORITY + (_QUOTES_LAST if order.status == "quote" else 0)
    return (ahead << _DUE_BITS) + order.due if ahead else order.due  # Mostly the date itself, which takes no memory.


def series_to_try(location: str, customers: Sequence[str]) -> Iterator[tuple[str, str]]:
    """For an order at `location` whose customer has the lineage `customers`: locations and customers, best first."""
    for where in dict.fromkeys([location, ""]):
        for who in dict.fromkeys([*customers, ALL_CUSTOMERS, ""]):
            yield where, who


class Buckets(dict[Day, tuple[Sequence[int], int | None]]):
    """A series' buckets in time, on one planning date. Series with the same dates and settings can share one.

    Looking up a due date gives the buckets that an order takes from, in turn, and its own bucket, for its excess.
    """

    def __init__(
        self,
        starts: Sequence[Day],
        ends: Sequence[Day],
        settings: Netting,
        policy: Policy,
        working_days: WorkingDays,
        today: Day,
    ) -> None:
        self.starts = starts
        self.ends = [*map(min, ends, starts[1:]), *ends[-1:]]
        self.settings = settings
        self.today = today
        self.fence = today + settings.fence_days
        self.step = policy.step
        self.dues = list(starts)
        if settings.fence_days and (fenced := self.holding(self.fence)) is not None:
            self.dues[fenced] = self.fence
        self._working_days = working_days
        if settings.past == "keep":
            self.earliest_due = ended_by = today - policy.keep_days
        else:
            running = self.holding(today)
            self.earliest_due = period_start(today, policy.bucket) if running is None else starts[running]
            ended_by = today
        self._first_open = bisect_right(self.ends, ended_by)

    def holding(self, day: Day) -> int | None:
        index = bisect_right(self.starts, day) - 1
        return index if index >= 0 and day < self.ends[index] else None

    def window(self, due: Day) -> tuple[Day, Day]:
        """Its first and last day."""
        settings = self.settings
        if settings.day_unit == "work":
            step = self._working_days.step
            first, last = step(due, -settings.backward_days), step(due, settings.forward_days)
        else:
            first, last = due - settings.backward_days, due + settings.forward_days
        if settings.boundary != "none":
            first = max(first, period_start(due, settings.boundary))
            last = min(last, period_start(due, settings.boundary, 1) - 1)
        return first, last

    def eligible(self, due: Day) -> range:
        first, last = self.window(due)
        return range(max(bisect_right(self.ends, first), self._first_open), bisect_right(self.starts, last))

    def __missing__(self, due: Day) -> tuple[Sequence[int], int | None]:
        eligible = self.eligible(due)
        takes_part = eligible and due >= self.earliest_due
        reach = self[due] = (self._search(eligible, due), self.holding(due)) if takes_part else ((), None)
        return reach

    def _search(self, eligible: range, due: Day) -> Sequence[int]:
        earlier = [index for index in reversed(eligible) if self.ends[index] <= due]
        own = [index for index in eligible if self.starts[index] <= due < self.ends[index]]
        later = [index for index in eligible if self.starts[index] > due]
        match self.settings.search:
            case "backward_first":
                return (*own, *earlier, *later)
            case "forward_first":
                return (*own, *later, *earlier)
            case "nearest":
                return sorted(eligible, key=lambda index: max(self.starts[index] - due, due - self.ends[index] + 1))
        return eligible

    def net(self, index: int, gross: Quantity, left: Quantity) -> Quantity:
        """How much of what is left of a released bucket is net. The rest is dropped."""
        end = self.ends[index]
        if end <= self.fence or gross < 0:
            return 0
        if self.settings.prorate and (start := self.starts[index]) < self.fence:
            return min(left, rounded(gross * (end - self.fence), end - start, self.step))
        return left


class Consumption(NamedTuple):
    left: list[Quantity]
    excess: list[Quantity]
    takings: list[tuple[int, str, str, Quantity]]
    """Bucket, order id, line and quantity, in sequence."""


def consume_by_order(
    buckets: Buckets, gross: Sequence[Quantity], claims: Mapping[SequenceKey, Quantity]
) -> Consumption:
    left, excess, takings = list(gross), [0] * len(gross), []
    percent = buckets.settings.max_percent_per_order
    limits = None if percent is None else [percent_of(each, percent, buckets.step) for each in gross]
    for position in sorted(claims):
        wanted = claims[position]
        search, own = buckets[position[0] & _DUE]
        for index in search:
            offer = left[index] if limits is None else min(left[index], limits[index])
            if offer > 0:
                taken = offer if offer < wanted else wanted
                takings.append((index, position[2], position[3], taken))
                left[index] -= taken
                wanted -= taken
                if not wanted:
                    break
        if wanted and own is not None:
            excess[own] += wanted
    return Consumption(left, excess, takings)


def consume_by_rank(buckets: Buckets, gross: Sequence[Quantity], claims: Mapping[Rank, Quantity]) -> Consumption:
    """The same figures without the takings, at a cost that does not grow with the number of orders.

    Orders of one rank follow each other and search the same buckets, so without a limit per order they take exactly
    what one order of their total would.
    """
    left, excess = list(gross), [0] * len(gross)
    for position in sorted(claims):
        wanted = claims[position]
        search, own = buckets[position & _DUE]
        for index in search:
            offer = left[index]
            if offer > 0:
                if offer >= wanted:
                    left[index] = offer - wanted
                    break
                left[index] = 0
                wanted -= offer
        else:
            if own is not None:
                excess[own] += wanted
    return Consumption(left, excess, [])
