"""A catalogue with half a year of orders behind it, and a feed of new and changed orders that never ends.

The feed only ever writes a fixed set of order lines, so the workers' state stays the same size however long it runs.
"""

import math
import time
from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from netforecast.errors import BadInput
from netforecast.example import story
from netforecast.example.story import CUSTOMERS, PLANT, TODAY
from netforecast.kafka.connection import Cluster
from netforecast.model.facts import Item, Order
from netforecast.model.inputs import Inputs
from netforecast.model.values import UNIT, Day
from netforecast.operations.held_state import held_policy
from netforecast.operations.publishing import Sender, publish

_RANGES = {
    "seating": (("oak", "beech", "walnut"), ("chair", "armchair", "bench")),
    "storage": (("oak", "pine", "walnut"), ("bookcase", "sideboard", "wardrobe")),
    "office": (("ash", "birch", "steel"), ("desk", "lectern", "trolley")),
    "garden": (("teak", "cane", "larch"), ("lounger", "planter", "swing")),
}
_FIRST_MONTH, _LAST_MONTH = -1, 12
_HISTORY_DAYS = 180
_ORDERS_A_MONTH = 15
_NEW_ORDERS_AN_ITEM = 3
_FREAK_SHARE = 0.04
_ORDERS_A_SECOND = 5


class _Product(NamedTuple):
    name: str
    group: str
    level: int
    """Its forecast for an ordinary month."""

    def forecast(self, month: int) -> int:
        season = max(0.0, math.sin((month - 3) * math.pi / 6))
        return 10 * round(self.level * (1 + (1.5 if self.group == "garden" else 0.15) * season) / 10)

    def order(self, number: int, ordered_on: Day, random: Random, freak: bool) -> Order:
        usual = self.level / _ORDERS_A_MONTH
        quantity = round(usual * (random.uniform(5, 12) if freak else random.uniform(0.6, 1.3)))
        due = ordered_on + round(random.triangular(3, 100, 20))
        status, customer = "closed" if due < TODAY else "open", random.choice(CUSTOMERS)
        return Order(
            f"SO-{number}", "1", self.name, PLANT, customer, due, quantity * UNIT, status, ordered_on=ordered_on
        )


def _products() -> list[_Product]:
    random = Random(1)
    return [
        _Product(f"{material} {kind}", group, random.randrange(200, 900, 50))
        for group, (materials, kinds) in _RANGES.items()
        for material in materials
        for kind in kinds
    ]


def catalogue() -> Inputs:
    """The same on every call."""
    random, inputs = Random(2), Inputs(items=[Item(group, parent="furniture") for group in (*_RANGES, "tables")])
    for product in _products():
        model = "seasonal" if product.group == "garden" else ""
        inputs.items.append(Item(product.name, parent=product.group, group=product.group, forecast_model=model))
        forecasts = map(product.forecast, range(_FIRST_MONTH, _LAST_MONTH + 1))
        inputs.forecasts += story.monthly(product.name, forecasts, _FIRST_MONTH)
        dates = sorted(random.sample(range(TODAY - _HISTORY_DAYS, TODAY), _HISTORY_DAYS * _ORDERS_A_MONTH // 30))
        freak = random.choice(dates[len(dates) // 3 :])
        for ordered_on in dates:
            inputs.orders.append(product.order(1000 + len(inputs.orders), ordered_on, random, ordered_on == freak))
    return inputs


def changes(random: Random) -> Iterator[Order]:
    """Today's orders, and changes to the catalogue's open ones."""
    products, booked = _products(), [order for order in catalogue().orders if order.status == "open"]
    while True:
        order, kind = random.choice(booked), random.random()
        if kind < 0.5:
            slot = random.randrange(len(products) * _NEW_ORDERS_AN_ITEM)
            yield products[slot % len(products)].order(9000 + slot, TODAY, random, random.random() < _FREAK_SHARE)
        elif kind < 0.75:
            yield replace(order, quantity=round(order.quantity / UNIT * random.uniform(0.8, 1.2)) * UNIT)
        elif kind < 0.9:
            yield replace(order, due=max(TODAY, order.due + random.randint(-14, 21)))
        elif kind < 0.97:
            yield replace(order, shipped_quantity=order.quantity // UNIT // 2 * UNIT, shipped_on=TODAY)
        else:
            yield replace(order, status="cancelled")


def load(cluster: Cluster) -> None:
    """Publishes the demo's facts and the catalogue. Refuses a prefix that is in real use."""
    if (held := held_policy(cluster)) and story.HEADING not in held.toml:
        raise BadInput(f"prefix {cluster.prefix} has a policy of its own: give the example another --prefix")
    publish(cluster, story.tables(), story.policy(30))
    orders = [*story.table_orders(), story.usual_order(), story.freak_order()]
    overrides = [story.group_override(), story.item_override()]
    for inputs in (story.stools(), story.parasols(), Inputs(orders=orders, overrides=overrides), catalogue()):
        publish(cluster, inputs)


def flow(cluster: Cluster, between: Callable[[], None] = lambda: None) -> None:
    """Sends a few orders a second until interrupted, or until `between` raises."""
    random = Random()
    with Sender(cluster) as sender:
        for order in changes(random):
            sender.send("orders", [order])
            between()
            time.sleep(random.expovariate(_ORDERS_A_SECOND))
