"""What stages send to each other, and keep, besides the input facts.

Like the facts these are stored as arrays: add a field only at the end and with a default, and keep the tags.
"""

from typing import TypeAlias

from netforecast.model.facts import Fact, Order, OrderHeader, Record
from netforecast.model.results import Alert, AnticipatedDemand
from netforecast.model.values import Day, Quantity, When
from netforecast.rules.overrides import Lock


class Line(Record, tag="line"):
    """What intake keeps of an order line. Sent back by planning, it says that this revision is forgotten."""

    order_id: str
    line: str
    item: str
    version: int
    revision: int
    deleted: bool = False


class Renamed(Record, tag="renamed"):
    """An order line of stored format 1 with its names cleaned, on its way from planning back to intake."""

    order: Order
    same_identity: bool

    @property
    def order_id(self) -> str:
        return self.order.order_id


class Withdrawal(Record, tag="withdrawal"):
    """The line has moved to another item or, with `cancelled`, was deleted at its source."""

    item: str
    order_id: str
    line: str
    cancelled: bool = False
    is_void: bool = False


class HeaderChange(Record, tag="header change"):
    """The line's order has a new header, or none any more."""

    item: str
    order_id: str
    line: str
    header: OrderHeader | None


class Gross(Record, tag="gross"):
    """A forecast row after overrides. With no `statistical` it is withdrawn."""

    item: str
    location: str
    customer: str
    start: Day
    end: When | None
    statistical: Quantity | None
    gross: Quantity
    lock: Lock | None = None


class Summary(Record, tag="summary"):
    """What the filter still needs of an item's forgotten orders at a location."""

    item: str
    location: str
    first_dates: dict[str, Day]
    """By demand source."""
    settled: Day
    """Samples up to this date may have lost records, so `activated` is final for it."""
    activated: Day | None


class Overdue(Record, tag="overdue"):
    """A fixed demand whose target period has ended. No other fact says what it was."""

    row: AnticipatedDemand
    fixed_on: Day
    """The planning date on which it was found overdue."""

    @property
    def item(self) -> str:
        return self.row.item


class Expiring(Record, tag="expiring"):
    """No result has depended on the fact with this key since then, by the clock."""

    key: tuple[str | int, ...]
    since: When


class PastDate(Record, tag="past date"):
    """A planning date that was in force until `left_at`, by the clock."""

    day: Day
    left_at: When


class Unsent(Record, tag="unsent"):
    """This item was restored from a backup, and its results are still to be sent."""

    item: str


class PendingAllocation(Record, tag="owed"):
    """This bucket start's overrides are still to be allocated again."""

    start: Day


class Metadata(Record, tag="mark"):
    """A number that a stage or its driver must find again after a restart. Tags and names are part of the format."""

    name: str
    value: int


Message: TypeAlias = (
    Fact | Line | Renamed | Withdrawal | Gross | Alert | Summary | Overdue | Expiring | PastDate | Unsent
    | HeaderChange | PendingAllocation | Metadata | AnticipatedDemand
)  # fmt: skip
"""An Alert with no `detail` clears the alert. An AnticipatedDemand is how stored format 1 kept an Overdue."""
