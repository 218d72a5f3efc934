"""What an order line counts for: as demand in history, as a claim on the forecast, and as still to be shipped."""

from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from netforecast.model.facts import Order
from netforecast.model.results import OpenOrder, Outlier
from netforecast.model.values import LAST_DAY, Day, Quantity, day_in

LineId: TypeAlias = tuple[str, str]
"""Order id and line."""


def has_instants(order: Order) -> bool:
    return order.due > LAST_DAY or (order.ordered_on or 0) > LAST_DAY or (order.shipped_on or 0) > LAST_DAY


def dated_in(zone: tzinfo, order: Order) -> Order:
    """The order with dates in place of its instants, as every other rule needs it."""
    return replace(
        order,
        due=day_in(zone, order.due),
        ordered_on=order.ordered_on and day_in(zone, order.ordered_on),
        shipped_on=order.shipped_on and day_in(zone, order.shipped_on),
    )


def effective_quantity(order: Order) -> Quantity:
    status = order.status
    if status == "open" or status == "quote":
        quantity = order.quantity
    elif status == "closed":
        quantity = order.quantity if order.shipped_quantity is None else order.shipped_quantity
    else:
        quantity = (order.shipped_quantity or 0) if status == "cancelled" else 0
    return quantity if quantity > 0 else 0


def quantity_to_consume(order: Order, outlier: Outlier | None, consume: str) -> Quantity:
    if not order.consumes:
        return 0
    if outlier is None or consume == "full":
        return effective_quantity(order)
    return max(effective_quantity(order) - (outlier.quantity - outlier.filtered), 0) if consume == "capped" else 0


def open_order(order: Order) -> OpenOrder | None:
    status = order.status
    if status != "open" and status != "quote":
        return None
    quantity = order.quantity - order.shipped_quantity if order.shipped_quantity else order.quantity
    if quantity <= 0:
        return None
    return OpenOrder(
        order.item,
        order.location,
        order.order_id,
        order.line,
        order.customer,
        order.due,
        status,
        order.priority,
        quantity,
    )


def _ordered(order: Order) -> Quantity:
    return 0 if order.status == "quote" else effective_quantity(order)


def _shipped(order: Order) -> Quantity:
    if order.status in ("quote", "inquiry"):
        return 0
    if order.shipped_quantity is None:
        return max(order.quantity, 0) if order.status == "closed" else 0
    return max(order.shipped_quantity, 0)


class DemandSource(NamedTuple):
    """How an order line becomes a demand record. A quantity of 0 makes none."""

    quantity: Callable[[Order], Quantity]
    date: Callable[[Order], Day]


DEMAND_SOURCES = {
    "orders": DemandSource(_ordered, lambda order: order.ordered_on or order.due),
    "shipments": DemandSource(_shipped, lambda order: order.shipped_on or order.due),
}
