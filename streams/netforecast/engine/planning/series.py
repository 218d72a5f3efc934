"""One series as it is netted now, and which of its rows change when it is netted again."""

from collections.abc import Mapping
from typing import Any

from netforecast.engine.planning.changes import Changes
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.state.messages import Gross
from netforecast.model.facts import Order
from netforecast.model.policy import Netting
from netforecast.model.results import Alert, Change, NetForecast, Pegging
from netforecast.model.values import Day, Quantity, quantity_text
from netforecast.rules.calendar import bucket_end
from netforecast.rules.netting import Consumption, consume_by_order, consume_by_rank, rank

_UNNETTED = Consumption([], [], [])


class Series:
    """Its forecast and terms are fixed: when one of them changes, a new Series takes over."""

    __slots__ = ("_by_order", "_gross", "buckets", "claims", "consumption", "context", "released", "rows")

    def __init__(
        self, rows: Mapping[Day, Gross], context: PlanningContext, settings: Netting, released: bool, pegged: bool
    ) -> None:
        starts = tuple(sorted(rows))
        self.rows = [rows[start] for start in starts]
        self.context = context
        self.released = released
        self.buckets = context.buckets(
            starts, tuple([bucket_end(row.start, row.end, context.policy) for row in self.rows]), settings
        )
        self.claims: dict[Any, Quantity] = {}
        self.consumption = _UNNETTED
        self._gross = [row.gross for row in self.rows]
        self._by_order = pegged or settings.max_percent_per_order is not None

    def claim(self, order: Order, quantity: Quantity) -> None:
        """Adds to what the order wants, or with a negative quantity takes from it."""
        claims = self.claims
        position = (rank(order), order.quantity, order.order_id, order.line) if self._by_order else rank(order)
        if position in claims:
            quantity += claims[position]
        if quantity:
            claims[position] = quantity
        else:
            del claims[position]

    def net(self) -> None:
        consume = consume_by_order if self._by_order else consume_by_rank
        self.consumption = consume(self.buckets, self._gross, self.claims)

    def net_again(self, out: Changes, cause: str) -> None:
        """After claims changed."""
        was_left, was_excess, _ = self.consumption
        self.net()
        left, excess, _ = self.consumption
        changed = [index for index, (was, now) in enumerate(zip(was_left, left, strict=True)) if was != now]
        if excess != was_excess:
            spilled = [index for index, (was, now) in enumerate(zip(was_excess, excess, strict=True)) if was != now]
            changed = sorted({*changed, *spilled})
            for index in spilled:
                out.replace("alerts", self._alert(index, was_excess[index]), self._alert(index, excess[index]))
        changes, net_of = out.by_table["net_forecast"], self.buckets.net
        for index in changed:
            if row := self.row(index):
                previous = net_of(index, row.gross, was_left[index]) if self.released else 0
                changes.append(Change(row, False, previous, cause, out.sequence))

    def row(self, index: int) -> NetForecast | None:
        """None past the horizon."""
        buckets = self.buckets
        end = buckets.ends[index]
        if end <= self.context.horizon:
            return None
        row, left = self.rows[index], self.consumption.left[index]
        gross = row.gross
        net = buckets.net(index, gross, left) if self.released else 0
        return NetForecast(
            row.item,
            row.location,
            row.customer,
            row.start,
            end,
            buckets.dues[index],
            row.statistical or 0,
            gross,
            gross - left,
            net,
            left - net,
            self.consumption.excess[index],
        )

    def net_forecast(self) -> list[NetForecast]:
        return [row for row in map(self.row, range(len(self.rows))) if row is not None]

    def _alert(self, index: int, excess: Quantity) -> Alert | None:
        if not excess or self.buckets.ends[index] <= self.context.today:
            return None
        row = self.rows[index]
        detail = f"Orders exceed the forecast by {quantity_text(excess)}."
        return Alert("overconsumed", row.item, row.location, row.customer, row.start, detail)

    def alerts(self) -> dict[Day | None, Alert]:
        alerts = (self._alert(index, excess) for index, excess in enumerate(self.consumption.excess) if excess)
        return {alert.start: alert for alert in alerts if alert}

    def pegging(self) -> list[Pegging]:
        """Sorted by identity. Only a Series made `pegged` is sure to have it."""
        first, starts, ends, horizon = self.rows[0], self.buckets.starts, self.buckets.ends, self.context.horizon
        item, location, customer = first.item, first.location, first.customer
        return [
            Pegging(item, location, customer, starts[index], order_id, line, quantity)
            for index, order_id, line, quantity in sorted(self.consumption.takings)
            if ends[index] > horizon
        ]

    def figures(self) -> set[tuple[Any, ...]]:
        statistical = [row.statistical for row in self.rows]
        return set(
            zip(self.buckets.starts, self.buckets.ends, statistical, self._gross, *self.consumption[:2], strict=True)
        )

    def rows_at(self, starts: set[Day] | None) -> dict[Day, NetForecast]:
        if starts is None:
            return {row.start: row for row in self.net_forecast()}
        rows = (self.row(index) for index, start in enumerate(self.buckets.starts) if start in starts)
        return {row.start: row for row in rows if row}


def report_replacement(old: Series | None, new: Series | None, out: Changes, cause: str) -> None:
    """Emits what differs between a series as it was and as it is."""
    suspects = None
    if (
        old
        and new
        and (old.context, old.released, old.buckets.settings) == (new.context, new.released, new.buckets.settings)
    ):
        suspects = {figures[0] for figures in old.figures() ^ new.figures()}  # On equal terms, rows follow these.
    before, after = old.rows_at(suspects) if old else {}, new.rows_at(suspects) if new else {}
    changes = out.by_table["net_forecast"]
    for start, row in after.items():
        was = before.pop(start, None)
        if row != was:
            changes.append(Change(row, False, was.net if was else 0, cause, out.sequence))
    changes += [Change(row, True, row.net, cause, out.sequence) for row in before.values()]
    out.compare("alerts", old.alerts() if old else {}, new.alerts() if new else {})
