"""Input records as a program writes them. They are checked when they are planned or sent."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeAlias

Number: TypeAlias = Decimal | int | float


@dataclass(frozen=True, kw_only=True)
class Order:
    """One line of a sales order, whole. A field that is None or empty is left to the order's header."""

    order_id: str
    line: str = "1"
    item: str
    location: str = ""
    customer: str = ""
    due: date | None
    quantity: Number
    status: str | None = "open"
    priority: int | None = 10
    ordered_on: date | None = None
    shipped_quantity: Number | None = None
    shipped_on: date | None = None
    consumes: bool | None = True
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class OrderHeader:
    """Fills in what the order's lines leave blank. If it is closed or cancelled, so are they."""

    order_id: str
    location: str = ""
    customer: str = ""
    due: date | None = None
    status: str | None = None
    priority: int | None = None
    ordered_on: date | None = None
    shipped_on: date | None = None
    consumes: bool | None = None
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One bucket of the statistical forecast. A quantity of None withdraws it."""

    item: str
    location: str = ""
    customer: str = ""
    start: date
    end: date | None = None
    quantity: Number | None
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class Override:
    """A planner's figure for all the forecast at or below these names. A quantity of None lifts it."""

    item: str
    location: str = ""
    customer: str = ""
    start: date
    quantity: Number | None
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class Item:
    """An item's parent and settings or, with a location, the settings that differ there."""

    item: str
    location: str = ""
    parent: str = ""
    group: str = ""
    demand_source: str = ""
    statistical_forecast: str = ""
    forecast_model: str = ""
    coverage_profile: str = ""
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class Customer:
    customer: str
    parent: str = ""
    version: int = 0


@dataclass(frozen=True, kw_only=True)
class Location:
    location: str
    parent: str = ""
    version: int = 0


Input: TypeAlias = Order | OrderHeader | Forecast | Override | Item | Customer | Location

INPUT_TABLES: dict[type, str] = {
    Order: "orders",
    OrderHeader: "order_headers",
    Forecast: "forecasts",
    Override: "overrides",
    Item: "items",
    Customer: "customers",
    Location: "locations",
}
