"""Every table's fields, declared once. Readers, writers and checks derive from these; a test ties the schemas to them.

Fields are listed in the order of their record class, so `table.record(*values)` builds one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

from netforecast.errors import BadInput
from netforecast.model import facts, results
from netforecast.model.values import (
    BLANKS,
    DAY_SECONDS,
    LAST_DAY,
    UNIT,
    When,
    from_when,
    is_sentinel_date,
    shown,
    to_factor,
    to_integer,
    to_name,
    to_quantity,
    to_when,
)

Kind = Literal["name", "text", "date", "quantity", "factor", "int", "long", "flag", "choice"]

NULLS = frozenset({"NULL", "null", "\\N"})
"""How database tools write an empty field as text. Null may be somebody's name."""
_FLAGS = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    kind: Kind
    identity: bool = False
    required: bool = False
    """The field or column must be there."""
    nullable: bool = True
    """A null, or text with only blanks, stands for `default`."""
    default: Any = None
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each accepted spelling, in lower case, and what it stands for."""
    signed: bool = True

    def read(self, value: object) -> Any:
        """The value as a record holds it. Raises BadInput with the cause; the caller adds the field and the place."""
        if isinstance(value, str) and self.kind != "text":
            value = value.strip(BLANKS)  # A CHAR(n) column pads whatever it holds.
            if value in NULLS and self.nullable and not self.required:
                return self.default
        if value is None or value == "":
            if not self.nullable:
                raise BadInput("it needs a value")
            return self.default
        match self.kind:
            case "name":
                return to_name(value)
            case "date":
                return self.default if self.nullable and is_sentinel_date(value) else to_when(value)
            case "quantity":
                quantity = to_quantity(value)
                if quantity < 0 and not self.signed:
                    raise BadInput(f"{shown(value)} is negative")
                return quantity
            case "factor":
                return to_factor(value)
            case "int" | "long":
                return to_integer(value, 32 if self.kind == "int" else 64)
            case "flag":
                if (flag := _FLAGS.get(_spelling(value))) is None:
                    raise BadInput(f"{shown(value)} is neither true nor false")
                return flag
            case "choice":
                if (choice := self.choices.get(_spelling(value))) is None:
                    raise BadInput(f"{shown(value)} is not one of {', '.join(dict.fromkeys(self.choices.values()))}")
                return choice
        if not isinstance(value, str):
            raise BadInput(f"{shown(value)} is not text")
        return value


def _spelling(value: object) -> str:
    if isinstance(value, str) or (isinstance(value, int) and value in (0, 1)):
        return " ".join(str(value).lower().replace("_", " ").replace("-", " ").split())
    return ""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    record: type[Any]
    fields: tuple[Field, ...]

    @property
    def identity(self) -> tuple[Field, ...]:
        return tuple(each for each in self.fields if each.identity)

    @property
    def topic(self) -> str:
        """Its topic's name after the prefix."""
        return self.name.replace("_", "-")


def check_period(start: When, end: When | None) -> None:
    """Refuses a forecast's `end` that is not after its `start`. Beside a date, an instant counts in UTC."""
    if end is None:
        return
    if (start > LAST_DAY) != (end > LAST_DAY):
        start, end = (when // DAY_SECONDS if when > LAST_DAY else when for when in (start, end))
    if end <= start:
        raise BadInput("end is not after start")


def _needed(name: str, kind: Kind) -> Field:
    return Field(name, kind, required=True, nullable=False)


def _name(name: str, default: str = "") -> Field:
    return Field(name, "name", default=default)


def _key(plain: Field) -> Field:
    return replace(plain, identity=True)


def _choice(name: str, default: str, **spellings: str) -> Field:
    choices = {word: choice for choice, others in spellings.items() for word in [choice, *others.split(", ")] if word}
    choices |= {word.replace(" ", ""): choice for word, choice in choices.items()}
    return Field(name, "choice", default=default, choices=choices)


def _quantities(*names: str) -> tuple[Field, ...]:
    return tuple(_needed(name, "quantity") for name in names)


def _table(name: str, record: type[Any], *fields: Field) -> tuple[str, Table]:
    return name, Table(name, record, fields)


_ITEM, _LOCATION, _CUSTOMER = _key(_needed("item", "name")), _key(_name("location")), _key(_name("customer"))
_ORDER_ID, _LINE = _key(_needed("order_id", "name")), _key(_name("line", "1"))
_START, _END, _DUE = _key(_needed("start", "date")), _needed("end", "date"), _needed("due", "date")
_VERSION, _PRIORITY = Field("version", "long", default=0), Field("priority", "int", default=10)
# Not draft, done, locked, sent, on hold or pending approval: what they mean depends on the ERP, or on the firm.
STATUS = _choice(
    "status",
    "open",
    open="new, confirmed, released, backordered, in progress, partially shipped, partially delivered, "
    "sale, sale order, sales order, to deliver, to deliver and bill, not delivered, partly delivered, processing, "
    "pending fulfillment, pending fulfilment, partially fulfilled, pending billing/partially fulfilled, "
    "pending billing part fulfilled, open order, back order, pending prepayment, not yet processed, "
    "partially processed, being processed, in process",
    closed="shipped, delivered, invoiced, complete, completed, fulfilled, to bill, fully delivered, "
    "pending billing, billed, completely processed",
    quote="quoted, quotation, quotation sent, draft quotation",
    inquiry="enquiry",
    cancelled="canceled, void, voided, cancel",
)
_BLANK_STATUS, _BLANK_PRIORITY = replace(STATUS, default=""), replace(_PRIORITY, default=facts.NO_PRIORITY)
"""In an input these stay blank until the order's header has had its say."""
_SEQUENCE = Field("sequence", "long", nullable=False)
_NET_EXTRAS = (Field("previous_net", "quantity", nullable=False), Field("cause", "text", nullable=False))

INPUTS = dict([
    _table(
        "orders", facts.Order,
        _ORDER_ID, _LINE, _needed("item", "name"), _name("location"), _name("customer"), _DUE, *_quantities("quantity"),
        _BLANK_STATUS, _BLANK_PRIORITY, Field("ordered_on", "date"), Field("shipped_quantity", "quantity"),
        Field("shipped_on", "date"), Field("consumes", "flag"), _VERSION,
    ),
    _table(
        "order_headers", facts.OrderHeader,
        _ORDER_ID, _name("location"), _name("customer"), Field("due", "date", default=0), _BLANK_STATUS,
        _BLANK_PRIORITY, Field("ordered_on", "date"), Field("shipped_on", "date"), Field("consumes", "flag"), _VERSION,
    ),
    _table(
        "forecasts", facts.Forecast,
        _ITEM, _LOCATION, _CUSTOMER, _START, Field("end", "date"),
        Field("quantity", "quantity", required=True, signed=False), _VERSION,
    ),
    _table(
        "overrides", facts.Override,
        _ITEM, _LOCATION, _CUSTOMER, _START, Field("quantity", "quantity", required=True), _VERSION,
    ),
    _table(
        "items", facts.Item,
        _ITEM, _LOCATION, _name("parent"), _name("group"),
        _choice("demand_source", "", orders="order", shipments="shipment"),
        _choice("statistical_forecast", "", yes="y, true", track="", no="n, false"),
        _name("forecast_model"), _name("coverage_profile"), _VERSION,
    ),
    _table("customers", facts.Customer, _key(_needed("customer", "name")), _name("parent"), _VERSION),
    _table("locations", facts.Location, _key(_needed("location", "name")), _name("parent"), _VERSION),
    _table("policy", facts.PolicyText, Field("toml", "text", required=True, default=""), _VERSION),
])  # fmt: skip

RESULTS = dict([
    _table(
        "net_forecast", results.NetForecast,
        _ITEM, _LOCATION, _CUSTOMER, _START, _END, _DUE,
        *_quantities("statistical", "gross", "consumed", "net", "dropped", "excess"),
    ),
    _table(
        "open_orders", results.OpenOrder,
        _ITEM, _LOCATION, _ORDER_ID, _LINE, _name("customer"), _DUE, STATUS, _PRIORITY, *_quantities("open_quantity"),
    ),
    _table(
        "outliers", results.Outlier,
        _ITEM, _LOCATION, _ORDER_ID, _LINE, _needed("date", "date"), _needed("source", "name"),
        *_quantities("quantity", "filtered", "mean", "stdev"), Field("z", "quantity"), _needed("population", "long"),
    ),
    _table(
        "demand_history", results.DemandHistory,
        _ITEM, _LOCATION, _START, _END, *_quantities("raw", "filtered"), _needed("records", "long"),
    ),
    _table(
        "anticipated_demand", results.AnticipatedDemand,
        _ITEM, _LOCATION, _key(_needed("demand_start", "date")), _needed("demand_end", "date"),
        _key(_needed("receipt_start", "date")), _needed("receipt_end", "date"), *_quantities("quantity"),
    ),
    _table(
        "alerts", results.Alert,
        _key(_needed("kind", "name")), _key(_name("item")), _LOCATION, _CUSTOMER, _key(Field("start", "date")),
        _needed("detail", "text"),
    ),
    _table(
        "pegging", results.Pegging,
        _ITEM, _LOCATION, _CUSTOMER, _START, _ORDER_ID, _LINE, *_quantities("quantity"),
    ),
    _table(
        "demand", results.Demand,
        _ITEM, _LOCATION, _key(_needed("kind", "name")), _key(_needed("date", "date")), _key(Field("end", "date")),
        _CUSTOMER, _key(_name("order_id")), _key(_name("line")), *_quantities("quantity"),
    ),
])  # fmt: skip

PLANNING_DATE = Table(
    "planning_date", results.PlanningDate, (_key(_needed("partition", "int")), _needed("today", "date"))
)

OUTPUTS = {name: table for name, table in RESULTS.items() if name not in ("pegging", "demand")} | {
    PLANNING_DATE.name: PLANNING_DATE
}
"""The tables that have an output topic."""

FILE_INPUTS = {name: table for name, table in INPUTS.items() if name != "policy"} | {
    "anticipated_demand": RESULTS["anticipated_demand"]
}
"""The tables that a file may hold."""


ALL_TABLES = INPUTS | RESULTS | OUTPUTS


def is_blank(of: Field, value: object) -> bool:
    """Whether it is one of the values that stand for a field which an order or its header has left blank."""
    return (of.name, value) in (("due", 0), ("status", ""), ("priority", facts.NO_PRIORITY))


def to_plain(table: str, row: object) -> dict[str, Any]:
    """A fact or result row by field name, with dates as ISO text and quantities as numbers."""
    plain = {}
    for each in ALL_TABLES[table].fields:
        value = getattr(row, each.name)
        if table in INPUTS and is_blank(each, value):
            value = None
        if value is not None and each.kind == "date":
            # A result holds no instants, and its last period may end after the last day that a fact can name.
            value = (from_when(value) if table in INPUTS else date.fromordinal(value)).isoformat()
        elif value is not None and each.kind == "quantity":
            value = value / UNIT if value % UNIT else value // UNIT
        plain[each.name] = value
    return plain


def change_fields(table: str) -> tuple[Field, ...]:
    """What an output record holds after its row, under the names that Change has."""
    return (*_NET_EXTRAS, _SEQUENCE) if table == "net_forecast" else (_SEQUENCE,)
