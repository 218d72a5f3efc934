"""How large a batch may grow, and how long a re-allocation of overrides may wait."""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import TypeAlias

from netforecast.kafka.hooks.membership import Fetch

Clock: TypeAlias = Callable[[], float]
"""Gives the Unix time that the planning date follows."""

BATCH_WEIGHT = 32 << 20
"""About 130,000 orders: large enough that they share work, small enough to take only a few seconds."""
_RECORD_WEIGHT = 256

_QUIET_PER_ROW = 2e-6
_LONGEST_PER_ROW = 1e-4


def weight_of(fetch: Fetch) -> int:
    return weight_of_records(len(fetch.records), fetch.size)


def weight_of_records(count: int, size: int) -> int:
    """Their bytes, though no less than what so many records take once decoded."""
    return max(size, _RECORD_WEIGHT * count, 1)


class Reallocation:
    """One changed row under a total moves every share. So wait for a pause in the forecasts, in proportion to the rows
    at stake: 20 ms for 10,000 rows, and at most a second. For 500,000 it is a second, and at most 50."""

    def __init__(self) -> None:
        self._pending_since = inf
        self._quiet_since = 0.0

    def seconds_left(self, pending: int) -> float:
        if not pending:
            return inf
        return (
            min(self._quiet_since + pending * _QUIET_PER_ROW, self._pending_since + pending * _LONGEST_PER_ROW)
            - monotonic()
        )

    def is_due(self, pending: int, more_arrived: bool) -> bool:
        if more_arrived:
            self._quiet_since = monotonic()
        return self.seconds_left(pending) <= 0

    def committed(self, pending: int, more_arrived: bool) -> None:
        """The time that a batch took is no pause: nothing could be read in it."""
        if more_arrived:
            self._quiet_since = monotonic()
        self._pending_since = min(self._pending_since, monotonic()) if pending else inf
