"""Overrides: from statistical to gross forecast, for the rows of one bucket start.

The narrowest override goes first and locks its rows. Each wider one shares what is left of its quantity, the unlocked
volume, among its other rows, in proportion to their statistical forecasts.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

from netforecast.model.facts import ALL_CUSTOMERS, Record
from netforecast.model.policy import Policy
from netforecast.model.values import Day, Quantity, day_text, quantity_text
from netforecast.rules.rounding import rounded
from netforecast.rules.tree import Tree

Scope: TypeAlias = tuple[str, str, str]
"""Item, location and customer: a series, or what an override names."""


class Lock(Record):
    """An override in force. Of its `quantity`, narrower ones had `locked` some already."""

    item: str
    location: str
    customer: str
    quantity: Quantity
    locked: Quantity


class Hierarchies(NamedTuple):
    item: Tree
    location: Tree
    customer: Tree

    def scopes_over(self, series: Scope) -> Iterable[Scope]:
        """Every scope that covers the series."""
        item, location, customer = series
        places = self.places_over(location, customer)
        return ((above, *place) for above in self.item.lineage(item) for place in places)

    def places_over(self, location: str, customer: str) -> list[tuple[str, str]]:
        customers = dict.fromkeys([*self.customer.lineage(customer), ALL_CUSTOMERS, ""])
        return [(where, who) for where in [*self.location.lineage(location), ""] for who in customers]

    def depths(self, scope: Scope) -> tuple[int, int, int]:
        item, location, customer = scope
        customers = [*self.customer.lineage(customer), ALL_CUSTOMERS]
        return len(self.item.lineage(item)), len(self.location.lineage(location)), customers.index(ALL_CUSTOMERS)


class Allocated(NamedTuple):
    shares: dict[Scope, tuple[Quantity, Lock]]
    """The gross of each locked series, and the override that set it."""
    suspended: dict[Scope, str]
    """The reason of each override that cannot be met."""


def allocate(
    statistical: Mapping[Scope, Quantity],
    ends: Mapping[Scope, Day],
    overrides: Mapping[Scope, Quantity],
    hierarchies: Hierarchies,
    policy: Policy,
) -> Allocated:
    covered = _covered_rows(statistical, overrides, hierarchies)
    shares: dict[Scope, tuple[Quantity, Lock]] = {}
    suspended = {}

    def precedence(scope: Scope) -> tuple[int, list[int], Scope]:
        return len(covered[scope]), [-depth for depth in hierarchies.depths(scope)], scope

    for scope in sorted(overrides, key=precedence):
        rows = covered[scope]
        free = [series for series in rows if series not in shares]
        locked = sum(shares[series][0] for series in rows if series in shares)
        lock = Lock(*scope, rounded(overrides[scope], 1, policy.step), locked)
        if reason := _obstacle(lock, {ends[series] for series in rows}, bool(free), policy.allow_negative):
            suspended[scope] = f"The override of {quantity_text(lock.quantity)} is suspended: {reason}."
        elif free:
            parts = share_out(lock.quantity - locked, [statistical[series] for series in free], policy.step)
            shares.update((series, (part, lock)) for series, part in zip(free, parts, strict=True))
    return Allocated(shares, suspended)


def _covered_rows(rows: Iterable[Scope], scopes: Iterable[Scope], hierarchies: Hierarchies) -> dict[Scope, list[Scope]]:
    """The rows of each override, sorted. Each row looks upward, so the work does not multiply with the overrides."""
    covered: dict[Scope, list[Scope]] = {scope: [] for scope in scopes}
    items, places = {scope[0] for scope in covered}, {scope[1:] for scope in covered}

    @cache
    def named_places(location: str, customer: str) -> list[tuple[str, str]]:
        return [place for place in hierarchies.places_over(location, customer) if place in places]

    for series in sorted(rows):
        item, location, customer = series
        for above in items.intersection(hierarchies.item.lineage(item)):
            for where, who in named_places(location, customer):
                if (above, where, who) in covered:
                    covered[above, where, who].append(series)
    return covered


def _obstacle(lock: Lock, ends: set[Day], any_free: bool, allow_negative: bool) -> str:
    locked = quantity_text(lock.locked)
    if not ends:
        return "no forecast under it has a bucket that starts on this date"
    if len(ends) > 1:
        return f"its buckets end on different dates ({day_text(min(ends))}, {day_text(max(ends))}), so do not add up"
    if not any_free and lock.quantity != lock.locked:
        return f"other overrides have locked every forecast under it, at {locked} in all"
    if lock.quantity < lock.locked and not allow_negative:
        cause = f"other overrides under it have locked {locked}, so the rest" if lock.locked else "the forecast"
        return f"{cause} would be negative, and allow_negative is off"
    return ""


def share_out(volume: Quantity, weights: list[Quantity], step: int) -> list[Quantity]:
    """Shares that add up exactly: round each down, then one more step each to the largest remainders, first come."""
    if not any(weights):
        weights = [1] * len(weights)
    total, steps = sum(weights), abs(volume) // step
    shares = [steps * weight // total for weight in weights]
    remainders = [steps * weight % total for weight in weights]
    for index in sorted(range(len(weights)), key=remainders.__getitem__, reverse=True)[: steps - sum(shares)]:
        shares[index] += 1
    signed_step = -step if volume < 0 else step
    return [share * signed_step for share in shares]
