"""Everything that is stored about one item."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any, TypeAlias

from netforecast.engine.state.interning import intern_gross, intern_order
from netforecast.engine.state.messages import Gross, Overdue, Summary
from netforecast.model.facts import Item, Order
from netforecast.model.results import Alert, AnticipatedDemand
from netforecast.model.values import Day
from netforecast.rules.headers import is_waiting
from netforecast.rules.orders import LineId

Place: TypeAlias = tuple[str, str]
"""The location and customer of a series."""
ItemFact: TypeAlias = Order | Gross | Item | Summary | Alert | Overdue | AnticipatedDemand
_DUE = attrgetter("due")


class ItemFacts:
    __slots__ = ("forecasts", "item", "notices", "orders", "overdue", "rows", "summaries", "waiting")

    def __init__(self, item: str) -> None:
        self.item = item
        self.orders: dict[LineId, Order] = {}
        """As they came, instants and all."""
        self.waiting: dict[LineId, Order] = {}
        """Lines that count for nothing until their header comes. `sort_lines` moves them here."""
        self.forecasts: dict[Place, dict[Day, Gross]] = {}
        self.rows: dict[str, Item] = {}
        """Its records in `items`, by location."""
        self.summaries: dict[str, Summary] = {}
        self.notices: dict[tuple[Any, ...], Alert] = {}
        """Alerts that allocation raised."""
        self.overdue: dict[tuple[Any, ...], Overdue] = {}

    def __len__(self) -> int:
        others = len(self.rows) + len(self.summaries) + len(self.notices) + len(self.overdue)
        return len(self.orders) + len(self.waiting) + sum(map(len, self.forecasts.values())) + others

    def put(self, fact: ItemFact) -> None:
        """A withdrawn forecast and a cleared alert remove what is held."""
        if isinstance(fact, Order):
            self.orders[fact.order_id, fact.line] = fact
        elif isinstance(fact, Gross):
            self.put_forecast(fact)
        elif isinstance(fact, Item):
            self.rows[fact.location] = fact
        elif isinstance(fact, Summary):
            self.summaries[fact.location] = fact
        elif isinstance(fact, Alert):
            identity = (fact.location, fact.customer, fact.start, fact.kind)
            self.notices[identity] = fact
            if not fact.detail:
                del self.notices[identity]
        else:
            overdue = fact if isinstance(fact, Overdue) else Overdue(fact, fact.demand_end)
            self.overdue[overdue.row.location, overdue.row.demand_start, overdue.row.receipt_start] = overdue

    def sort_lines(self, wait_for_header: bool) -> None:
        if wait_for_header or self.waiting or not all(map(_DUE, self.orders.values())):
            lines = self.orders | self.waiting
            self.waiting = {line: order for line, order in lines.items() if is_waiting(order, wait_for_header)}
            self.orders = {line: order for line, order in lines.items() if line not in self.waiting}

    def put_all(self, kind: type, facts: Iterable[Any]) -> None:
        """Facts of one kind, as they were stored."""
        if kind is Order:
            for order in facts:
                intern_order(order)
                self.orders[order.order_id, order.line] = order
        elif kind is Gross:
            for row in facts:
                intern_gross(row)
                self.put_forecast(row)
        else:
            for fact in facts:
                self.put(fact)

    def put_forecast(self, row: Gross) -> None:
        place = (row.location, row.customer)
        if row.statistical is None:
            self.drop("gross", (*place, row.start))
        elif place in self.forecasts:
            self.forecasts[place][row.start] = row
        else:
            self.forecasts[place] = {row.start: row}

    def drop(self, tag: str, identity: tuple[Any, ...]) -> None:
        """By the fact's stored key, less the item."""
        if tag == "gross":
            place, start = identity[:2], identity[2]
            self.forecasts.get(place, {}).pop(start, None)
            if not self.forecasts.get(place):
                self.forecasts.pop(place, None)
        elif tag == "summary":
            self.summaries.pop(identity[0], None)
        else:
            tables: dict[str, dict[Any, Any]] = {
                "order": self.orders,
                "alert": self.notices,
                "anticipated": self.overdue,
            }
            tables[tag].pop(identity, None)
            self.waiting.pop(identity, None)
