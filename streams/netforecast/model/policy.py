"""The policy's settings and their defaults. `policy_file` reads them from TOML."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from fractions import Fraction
from typing import Literal

from netforecast.model.mapping import TableMapping
from netforecast.model.values import Day, When, day_in

Period = Literal["day", "week", "month"]


@dataclass(frozen=True)
class Netting:
    backward_days: int = 0
    forward_days: int = 0
    day_unit: Literal["calendar", "work"] = "calendar"
    search: Literal["backward_first", "forward_first", "nearest", "earliest"] = "backward_first"
    boundary: Literal["none", "week", "month", "quarter", "year"] = "none"
    max_percent_per_order: Fraction | None = None
    fence_days: int = 0
    prorate: bool = False
    past: Literal["drop", "keep"] = "drop"


@dataclass(frozen=True)
class Filter:
    enabled: bool = False
    z_limit: Fraction = Fraction(3)
    average_days: int = 90
    forecast_days: int = 7
    min_quantity: Fraction = Fraction(0)
    min_population: int = 10
    min_orders: int = 2
    limit_percent: Fraction = Fraction(100)
    consume: Literal["full", "capped", "none"] = "full"
    auto_activate: bool = False


@dataclass(frozen=True)
class Group:
    netting: Netting = Netting()
    filter: Filter = Filter()


@dataclass(frozen=True)
class Profile:
    threshold: Fraction = Fraction(0)
    period: Period = "week"
    periods: int = 1
    percent: Fraction = Fraction(100)
    scaling_factor: Fraction | None = None


@dataclass(frozen=True)
class ProfileAssignment:
    """A row of the decision table that gives an item its coverage profile. The conditions are shell patterns."""

    profile: str = ""
    item: str = "*"
    location: str = "*"
    group: str = "*"


@dataclass(frozen=True)
class Policy:
    today: Day | None = None
    timezone: tzinfo = UTC
    bucket: Period = "month"
    decimals: int = 2
    keep_days: int = 730
    undo_days: int = 7
    wait_for_header: bool = False
    workdays: frozenset[int] = frozenset(range(5))
    """Monday is 0."""
    holidays: frozenset[Day] = frozenset()
    public_holidays: tuple[Day, ...] = ()
    defaults: Group = Group()
    groups: Mapping[str, Group] = field(default_factory=dict)
    allow_negative: bool = False
    horizon_days: int = 365
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    assignments: tuple[ProfileAssignment, ...] = ()
    mappings: Mapping[str, TableMapping] = field(default_factory=dict)
    """Of the tables that the policy says anything of."""

    def mapping(self, table: str) -> TableMapping:
        mapping = self.mappings.get(table) or TableMapping(table)
        optional = self.wait_for_header and table == "orders"
        return replace(mapping, due_is_optional=optional, bucket=self.bucket, timezone=self.timezone)

    @property
    def step(self) -> int:
        """The smallest rounded quantity."""
        return int(10 ** (6 - self.decimals))

    def planning_date(self, now: When) -> Day:
        return self.today or day_in(self.timezone, now)
