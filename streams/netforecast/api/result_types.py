"""Result rows as a program reads them. A period is [start, end), and a name that does not apply is empty."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, TypeVar

from netforecast.api import result_frames


@dataclass(frozen=True, slots=True)
class NetForecast:
    """One bucket. Always gross = consumed + net + dropped."""

    item: str
    location: str
    customer: str
    start: dt.date
    end: dt.date
    due: dt.date
    statistical: Decimal
    gross: Decimal
    consumed: Decimal
    net: Decimal
    dropped: Decimal
    excess: Decimal


@dataclass(frozen=True, slots=True)
class OpenOrder:
    """A line that is still to be shipped."""

    item: str
    location: str
    order_id: str
    line: str
    customer: str
    due: dt.date
    status: str
    priority: int
    open_quantity: Decimal


@dataclass(frozen=True, slots=True)
class Outlier:
    """A line that the large-sales filter flagged, and the sample that it was judged against."""

    item: str
    location: str
    order_id: str
    line: str
    date: dt.date
    source: str
    quantity: Decimal
    filtered: Decimal
    mean: Decimal
    stdev: Decimal
    z: Decimal | None
    population: int


@dataclass(frozen=True, slots=True)
class DemandHistory:
    """The demand of one forecast period."""

    item: str
    location: str
    start: dt.date
    end: dt.date
    raw: Decimal
    filtered: Decimal
    records: int


@dataclass(frozen=True, slots=True)
class AnticipatedDemand:
    """A fixed demand, and the equal fixed receipt that it covers."""

    item: str
    location: str
    demand_start: dt.date
    demand_end: dt.date
    receipt_start: dt.date
    receipt_end: dt.date
    quantity: Decimal


@dataclass(frozen=True, slots=True)
class Alert:
    """Something that a planner should look at."""

    kind: str
    item: str
    location: str
    customer: str
    start: dt.date | None
    detail: str


@dataclass(frozen=True, slots=True)
class Pegging:
    """What one order line consumed of one bucket."""

    item: str
    location: str
    customer: str
    start: dt.date
    order_id: str
    line: str
    quantity: Decimal


@dataclass(frozen=True, slots=True)
class Demand:
    """A row of the one signal that MRP plans."""

    item: str
    location: str
    kind: str
    date: dt.date
    end: dt.date | None
    customer: str
    order_id: str
    line: str
    quantity: Decimal


@dataclass(frozen=True)
class Results:
    """Every result, each sorted by its identity."""

    net_forecast: list[NetForecast]
    open_orders: list[OpenOrder]
    outliers: list[Outlier]
    demand_history: list[DemandHistory]
    anticipated_demand: list[AnticipatedDemand]
    alerts: list[Alert]
    pegging: list[Pegging]
    demand: list[Demand]

    def to_pandas(self, result: str = "net_forecast") -> Any:
        """One result as a pandas DataFrame, with its quantities as floats."""
        return result_frames.to_pandas(self, result)

    def to_polars(self, result: str = "net_forecast") -> Any:
        """One result as a Polars DataFrame, with its quantities as exact decimals."""
        return result_frames.to_polars(self, result)

    def to_arrow(self, result: str = "net_forecast") -> Any:
        """One result as an Arrow Table, with the types that its Parquet file has."""
        return result_frames.to_arrow(self, result)


Row = TypeVar("Row", covariant=True)


@dataclass(frozen=True)
class Change(Generic[Row]):
    """One record of an output topic."""

    table: str
    key: tuple[str | dt.date | None, ...]
    """The row's identity."""
    row: Row | None
    """The whole row, or None if it is gone. A removal has none of the fields below."""
    sequence: int | None = None
    """Grows with every change of this key."""
    previous_net: Decimal | None = None
    """For the net forecast: the net of the key's last change, or 0 for a new row."""
    cause: str | None = None
    """For the net forecast: what moved it, such as "order SO-7/1"."""


ROW_TYPES: dict[str, type] = {
    "net_forecast": NetForecast,
    "open_orders": OpenOrder,
    "outliers": Outlier,
    "demand_history": DemandHistory,
    "anticipated_demand": AnticipatedDemand,
    "alerts": Alert,
    "pegging": Pegging,
    "demand": Demand,
}
