"""The settings of an item at a location: its location's row over its enterprise row, then its group's policy."""

from collections.abc import Mapping
from typing import NamedTuple

from netforecast.model.facts import Item
from netforecast.model.policy import Filter, Netting, Policy

_NO_ROW = Item("")


class Settings(NamedTuple):
    group: str
    netting: Netting
    filter: Filter
    demand_source: str
    statistical_forecast: str
    seasonal: bool
    coverage_profile: str

    @property
    def may_activate(self) -> bool:
        return self.statistical_forecast == "track" and self.filter.enabled and self.filter.auto_activate


def settings_at(location: str, rows: Mapping[str, Item], policy: Policy) -> Settings:
    """`rows` are one item's, by location."""
    local, enterprise = rows.get(location, _NO_ROW), rows.get("", _NO_ROW)
    name = local.group or enterprise.group
    group = policy.groups.get(name, policy.defaults) if name else policy.defaults
    return Settings(
        name,
        group.netting,
        group.filter,
        local.demand_source or enterprise.demand_source or "orders",
        local.statistical_forecast or enterprise.statistical_forecast or "yes",
        (local.forecast_model or enterprise.forecast_model) == "seasonal",
        local.coverage_profile or enterprise.coverage_profile,
    )
