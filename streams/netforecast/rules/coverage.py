"""Anticipated demand coverage: part of a seasonal rise is planned early, as a fixed demand and an equal receipt."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from netforecast.model.policy import Policy, Profile
from netforecast.model.results import AnticipatedDemand
from netforecast.model.values import UNIT, Day, Quantity
from netforecast.rules.calendar import WorkingDays, period_start
from netforecast.rules.rounding import percent_of
from netforecast.rules.settings import Settings


class Bucket(NamedTuple):
    start: Day
    end: Day
    gross: Quantity


def profile_name(item: str, location: str, settings: Settings, policy: Policy) -> str:
    """The item's own, else that of the first row of the decision table that fits. Empty if it has none."""
    fitting = (
        row.profile
        for row in policy.assignments
        if fnmatchcase(item, row.item)
        and fnmatchcase(location, row.location)
        and fnmatchcase(settings.group, row.group)
    )
    return settings.coverage_profile or next(fitting, "")


def _rises(
    buckets: Iterable[Bucket], profile: Profile, working_days: WorkingDays
) -> Iterator[tuple[Day, Day, Fraction]]:
    """Each forecast period that follows another without a gap, and its rise in daily forecast."""
    change: defaultdict[Day, Fraction] = defaultdict(Fraction)
    opened: Counter[Day] = Counter()
    for start, end, gross in buckets:
        days = profile.scaling_factor or working_days.count(start, end)
        daily = Fraction(gross, days) if days else 0
        change[start] += daily
        change[end] -= daily
        opened[start] += 1
        opened[end] -= 1
    covering = 0
    for start, end in pairwise(sorted(change)):
        covering_before, covering = covering, covering + opened[start]
        if covering_before and covering:
            yield start, end, change[start]


def anticipate(
    item: str,
    location: str,
    buckets: Iterable[Bucket],
    overdue: list[AnticipatedDemand],
    profile: Profile,
    policy: Policy,
    working_days: WorkingDays,
    today: Day,
) -> Iterator[AnticipatedDemand]:
    """The rows whose target period has not ended. `overdue` are this location's rows whose target has."""
    unit = profile.period
    given_up: defaultdict[Day, Fraction] = defaultdict(Fraction)
    for start, end, rise in _rises(buckets, profile, working_days):
        if end > today and start <= today + policy.horizon_days and rise > profile.threshold * UNIT:
            source = period_start(max(start, today), unit)  # An earlier source's target has ended.
            while source < end:
                source_end = period_start(source, unit, 1)
                given_up[source] += rise * working_days.count(max(source, start), min(source_end, end))
                source = source_end
    for source, volume in given_up.items():
        source_end = period_start(source, unit, 1)
        target = period_start(source, unit, -profile.periods)
        target_end = period_start(target, unit, 1)
        quantity = percent_of(volume, profile.percent, policy.step)
        covered = any(row.receipt_start < source_end and source < row.receipt_end for row in overdue)
        if quantity and target_end > today and not covered:
            yield AnticipatedDemand(item, location, target, target_end, source, source_end, quantity)
