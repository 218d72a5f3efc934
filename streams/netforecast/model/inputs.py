"""A whole set of facts, as files or a program give them."""

from dataclasses import dataclass, field

from netforecast.model.facts import Customer, Forecast, Item, Location, Order, OrderHeader, Override
from netforecast.model.results import AnticipatedDemand


@dataclass
class Inputs:
    """Each list is in order of arrival, and may hold several versions of a record."""

    orders: list[Order] = field(default_factory=list)
    order_headers: list[OrderHeader] = field(default_factory=list)
    forecasts: list[Forecast] = field(default_factory=list)
    overrides: list[Override] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    customers: list[Customer] = field(default_factory=list)
    locations: list[Location] = field(default_factory=list)
    anticipated_demand: list[AnticipatedDemand] = field(default_factory=list)
    may_repeat_lines: bool = True
    """False where it is known that no order line is there twice with different values."""
