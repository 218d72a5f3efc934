"""Input records, once checked. A missing name is the empty text.

These are also stored in changelogs, as arrays: add a field only at the end and with a default, and keep the tags.
"""

from typing import TypeAlias

from msgspec import Struct

from netforecast.model.values import Quantity, When

ALL_CUSTOMERS = "All customers"
HELD_VERSION = -(1 << 63)
"""The version of a delete that carries none: it replaces whatever is held, and keeps that version."""
INSERT, DELETE = "c", "d"
"""A record's `op`, where a change record says so. An insert after a delete counts whatever its version."""
NO_PRIORITY = -(1 << 31)
"""A blank priority. The other blanks that a header can fill are empty text, None, and a `due` of 0."""
PLANNER, FORCE = "planner", "force"
"""An override's `set_by`. At the same version, only one of these two replaces a planner's override."""


class Record(Struct, array_like=True, omit_defaults=True, gc=False):
    """Holds no container that could refer back to it, so the garbage collector need not follow millions of them."""


class Order(Record, tag="order"):
    order_id: str
    line: str
    item: str
    location: str
    customer: str
    due: When
    quantity: Quantity
    status: str = "open"
    priority: int = 10
    ordered_on: When | None = None
    shipped_quantity: Quantity | None = None
    shipped_on: When | None = None
    consumes: bool | None = True
    version: int = 0
    revision: int = 0
    """Set by the engine: which of the records with this identity it was."""
    op: str = ""
    filled: int = 0
    """Set by the engine: which fields are not the line's own. See `rules.headers`."""


class OrderHeader(Record, tag="header"):
    order_id: str
    location: str = ""
    customer: str = ""
    due: When = 0
    status: str = ""
    priority: int = NO_PRIORITY
    ordered_on: When | None = None
    shipped_on: When | None = None
    consumes: bool | None = None
    version: int = 0
    op: str = ""


class OrderDocument(Record, tag="document"):
    """A whole order in one record. Its other lines, if it had more before, count for nothing."""

    order_id: str
    lines: list[Order]
    version: int = 0
    op: str = ""

    @property
    def line(self) -> str:
        """As an identity it names no line."""
        return ""


class Cancellation(Record, tag="cancellation"):
    """A delete that names only the line: the order held, if any, becomes `cancelled`."""

    order_id: str
    line: str
    version: int = HELD_VERSION
    is_void: bool = False
    """The line is no demand at all, so that even what was shipped of it counts for nothing."""


class Forecast(Record, tag="forecast"):
    item: str
    location: str
    customer: str
    start: When
    end: When | None
    quantity: Quantity | None
    version: int = 0
    revision: int = 0
    """Set by the engine, as for an Order."""
    op: str = ""


class Override(Record, tag="override"):
    item: str
    location: str
    customer: str
    start: When
    quantity: Quantity | None
    version: int = 0
    revision: int = 0
    """Set by the engine, as for an Order."""
    op: str = ""
    set_by: str = ""


class Item(Record, tag="item"):
    """A field left empty falls back to the enterprise row, so a row with only its identity is as good as none."""

    item: str
    location: str = ""
    parent: str = ""
    group: str = ""
    demand_source: str = ""
    statistical_forecast: str = ""
    forecast_model: str = ""
    coverage_profile: str = ""
    version: int = 0
    op: str = ""


class Customer(Record, tag="customer"):
    customer: str
    parent: str = ""
    version: int = 0
    op: str = ""


class Location(Record, tag="location"):
    location: str
    parent: str = ""
    version: int = 0
    op: str = ""


class PolicyText(Record, tag="policy"):
    toml: str
    version: int = 0
    public_holidays: tuple[int, ...] = ()
    """The days that `[calendar] country` stood for on arrival. A later `holidays` release must not move results."""
    revision: int = 0
    """Set by the engine: which policy it was. A stage may get one by two routes, and must never go back."""


Fact: TypeAlias = (
    Order | OrderHeader | OrderDocument | Cancellation | Forecast | Override | Item | Customer | Location | PolicyText
)
