"""The answer to "why is this net figure what it is?", as plain JSON data: dates are ISO text, quantities numbers."""

from typing import TypedDict


class OverrideShare(TypedDict):
    """The override that set a bucket's gross. Of its quantity, narrower overrides had `locked` some already."""

    item: str
    location: str
    customer: str
    quantity: float
    locked: float
    unlocked: float


class Consumer(TypedDict):
    order_id: str
    line: str
    customer: str
    due: str
    quantity: float


class Bucket(TypedDict):
    location: str
    customer: str
    start: str
    end: str
    due: str
    statistical: float
    override: OverrideShare | None
    gross: float
    consumed: float
    consumers: list[Consumer]
    """The first MAX_LISTED of them, in the order in which they consumed."""
    consumer_count: int
    net: float
    dropped: float
    dropped_because: str | None
    excess: float
    ordered: float
    """The open quantity of the orders and quotes that belong to this series and are due in this bucket."""
    fence: str
    """Today plus the series' `fence_days`."""


class Taking(TypedDict):
    location: str
    customer: str
    start: str
    quantity: float


class Verdict(TypedDict):
    location: str
    order_id: str
    line: str
    date: str
    source: str
    quantity: float
    filtered: float
    mean: float
    stdev: float
    z: float | None
    population: int


class FollowedOrder(TypedDict):
    order_id: str
    line: str
    location: str
    customer: str
    due: str
    status: str
    quantity: float
    open_quantity: float
    outlier: Verdict | None
    to_consume: float
    took: list[Taking]
    unplaced: float
    note: str
    """A sentence on why it consumed what it did."""


class Period(TypedDict):
    location: str
    start: str
    end: str
    raw: float
    filtered: float
    records: int


class Anticipation(TypedDict):
    location: str
    demand_start: str
    demand_end: str
    receipt_start: str
    receipt_end: str
    quantity: float


class Notice(TypedDict):
    kind: str
    location: str
    customer: str
    start: str | None
    detail: str


class DayTotal(TypedDict):
    location: str
    due: str
    quantity: float


class Explanation(TypedDict):
    item: str
    today: str
    buckets: list[Bucket]
    unmatched: list[DayTotal]
    """Open quantity that no bucket's `ordered` counts, by due date: no series, or no bucket on that date."""
    orders: list[FollowedOrder]
    """The lines of the order asked for; empty if none was."""
    outliers: list[Verdict]
    demand_history: list[Period]
    anticipated_demand: list[Anticipation]
    alerts: list[Notice]


MAX_LISTED = 1000
