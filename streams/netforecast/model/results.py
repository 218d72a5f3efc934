"""Result rows, and the changes to them."""

from typing import TypeAlias

from msgspec import Struct

from netforecast.model.facts import Record
from netforecast.model.values import Day, Quantity


class NetForecast(Record):
    item: str
    location: str
    customer: str
    start: Day
    end: Day
    due: Day
    statistical: Quantity
    gross: Quantity
    consumed: Quantity
    net: Quantity
    dropped: Quantity
    excess: Quantity


class OpenOrder(Record):
    item: str
    location: str
    order_id: str
    line: str
    customer: str
    due: Day
    status: str
    priority: int
    open_quantity: Quantity


class Outlier(Record):
    item: str
    location: str
    order_id: str
    line: str
    date: Day
    source: str
    quantity: Quantity
    filtered: Quantity
    mean: Quantity
    stdev: Quantity
    z: Quantity | None
    population: int


class DemandHistory(Record):
    item: str
    location: str
    start: Day
    end: Day
    raw: Quantity
    filtered: Quantity
    records: int


class AnticipatedDemand(Record, tag="anticipated"):
    item: str
    location: str
    demand_start: Day
    demand_end: Day
    receipt_start: Day
    receipt_end: Day
    quantity: Quantity


class Alert(Record, tag="alert"):
    kind: str
    item: str
    location: str
    customer: str
    start: Day | None
    detail: str


class Pegging(Record):
    item: str
    location: str
    customer: str
    start: Day
    order_id: str
    line: str
    quantity: Quantity


class Demand(Record):
    item: str
    location: str
    kind: str
    date: Day
    end: Day | None
    customer: str
    order_id: str
    line: str
    quantity: Quantity


class PlanningDate(Record):
    partition: int
    today: Day


Row: TypeAlias = (
    NetForecast | OpenOrder | Outlier | DemandHistory | AnticipatedDemand | Alert | Pegging | Demand | PlanningDate
)


class Change(Struct, gc=False):
    """One record of an output topic. A row that is `gone` is given as it last was, for its identity."""

    row: Row
    gone: bool = False
    previous_net: Quantity = 0
    cause: str = ""
    sequence: int = 0


class Results(Struct):
    """Rows of every result, each list sorted by its identity."""

    net_forecast: list[NetForecast] = []
    open_orders: list[OpenOrder] = []
    outliers: list[Outlier] = []
    demand_history: list[DemandHistory] = []
    anticipated_demand: list[AnticipatedDemand] = []
    alerts: list[Alert] = []
    pegging: list[Pegging] = []
    demand: list[Demand] = []
