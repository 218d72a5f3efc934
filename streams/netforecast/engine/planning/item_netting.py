"""The series of one item, and which of them each order consumes from."""

from collections.abc import Callable, Iterable, Mapping

from netforecast.engine.planning.changes import Changes
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.item_facts import Place
from netforecast.engine.planning.series import Series, report_replacement
from netforecast.model.facts import ALL_CUSTOMERS, Order
from netforecast.model.values import Quantity
from netforecast.rules.netting import series_to_try


class ItemNetting:
    __slots__ = ("_routes", "_touched", "by_customer", "series")

    def __init__(self) -> None:
        self.series: dict[Place, Series] = {}
        self.by_customer = False
        """Whether any series is a named customer's. If none is, an order's customer makes no difference."""
        self._routes: dict[Place | str, list[Series]] = {}
        self._touched: dict[Series, list[Order]] = {}

    def series_for(self, order: Order, context: PlanningContext) -> Series | None:
        """The first with a bucket eligible for the order. The last is not tested: without one it gives nothing."""
        key = (order.location, order.customer) if self.by_customer else order.location
        route = self._routes.get(key)
        if route is None:
            places = series_to_try(
                order.location, context.customers.lineage(order.customer) if self.by_customer else ()
            )
            route = self._routes[key] = [self.series[place] for place in places if place in self.series]
        if len(route) == 1:
            return route[0]
        return next((series for series in route if series is route[-1] or series.buckets.eligible(order.due)), None)

    def forget_routes(self) -> None:
        self._routes.clear()

    def claim(self, order: Order, quantity: Quantity, context: PlanningContext) -> None:
        """Adds to or takes from what an order consumes."""
        if quantity and (series := self.series_for(order, context)):
            series.claim(order, quantity)
            if series in self._touched:
                self._touched[series].append(order)
            else:
                self._touched[series] = [order]

    def net_touched(self, out: Changes) -> None:
        for series, orders in self._touched.items():
            series.net_again(out, _cause(orders))
        self._touched.clear()

    def replace(
        self,
        fresh: Mapping[Place, Series | None],
        claims: Callable[[], Iterable[tuple[Order, Quantity]]],
        reroute: bool,
        context: PlanningContext,
        out: Changes | None,
        cause: str,
    ) -> None:
        """Puts new series in place of the old, and nets them. With `reroute`, `fresh` has every series."""
        former = {place: self.series.get(place) for place in fresh}
        for place, series in fresh.items():
            old = former[place]
            if old:
                self._touched.pop(old, None)
            if series is None:
                self.series.pop(place, None)
            else:
                self.series[place] = series
                if old and not reroute:
                    series.claims = old.claims
        self.forget_routes()
        self.by_customer = any(customer not in (ALL_CUSTOMERS, "") for _, customer in self.series)
        if reroute and self.series:
            for order, quantity in claims():
                if quantity and (series := self.series_for(order, context)):
                    series.claim(order, quantity)
        for place, series in fresh.items():
            if series:
                series.net()
            if out:
                report_replacement(former[place], series, out, cause)

    def keeps_routes(self, fresh: Mapping[Place, Series | None]) -> bool:
        """Whether every order would still go to the same series, so that the claims can stay as they are."""
        for place, series in fresh.items():
            old = self.series.get(place)
            if old is None or series is None or (len(self.series) > 1 and old.buckets is not series.buckets):
                return False
        return True


def _cause(orders: list[Order]) -> str:
    last = orders[-1]
    others = len({(order.order_id, order.line) for order in orders}) - 1 if len(orders) > 1 else 0
    return f"order {last.order_id}/{last.line} and {others} more" if others else f"order {last.order_id}/{last.line}"
