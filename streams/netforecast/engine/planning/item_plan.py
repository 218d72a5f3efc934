"""One item's results, kept equal to what the rules give for its facts.

Whoever changes the facts notes what changed, and `refresh` then works out the rest, in the order of the methods: the
filter's verdicts and release, then netting, then coverage. An order moves only its own claim; a forecast renews only
its series; new settings renew all of them.
"""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

from netforecast.engine.planning.changes import Changes
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.filter_history import History
from netforecast.engine.planning.item_coverage import cover
from netforecast.engine.planning.item_facts import ItemFacts, Place
from netforecast.engine.planning.item_netting import ItemNetting
from netforecast.engine.planning.series import Series
from netforecast.engine.state.messages import Summary
from netforecast.model.facts import Order
from netforecast.model.results import Alert, AnticipatedDemand, Outlier, Results
from netforecast.model.values import Day, Quantity, day_text
from netforecast.rules.orders import LineId, dated_in, has_instants, open_order, quantity_to_consume
from netforecast.rules.settings import Settings, settings_at


class ItemPlan:
    def __init__(self, facts: ItemFacts, context: PlanningContext, pegged: bool = False) -> None:
        """Works out the results without reporting them: after a restart, they have been sent already."""
        facts.sort_lines(context.policy.wait_for_header)
        self.facts = facts
        self.context = context
        self.netting = ItemNetting()
        self.histories: dict[str, History] = {}
        self.anticipated: dict[tuple[str, Day, Day], AnticipatedDemand] = {}
        self._pegged = pegged
        self._settings: dict[str, Settings] = {}
        self._alerts: dict[tuple[Any, ...], Alert] = {}
        """All but the series' own."""
        self._has_instants = any(map(has_instants, facts.orders.values()))

        # Noted since the last refresh:
        self._former_orders: dict[LineId, Order | None] = {}
        self._stale_series: set[Place] = set()
        self._stale_settings = True
        self._stale_rest = self._stale_histories = False
        self._cause = ""
        self.refresh(None)

    def note_order(self, line: LineId, former: Order | None) -> None:
        if line not in self._former_orders:
            self._former_orders[line] = former and self.dated(former)

    def note_forecast(self, place: Place, cause: str) -> None:
        self._stale_series.add(place)
        self._cause = cause

    def note_settings(self, context: PlanningContext, cause: str) -> None:
        """A new policy, date, item record or customer tree."""
        if self._has_instants and context.policy.timezone != self.context.policy.timezone:
            for line, order in self.facts.orders.items():
                self.note_order(line, order)
        if context.policy.wait_for_header != self.context.policy.wait_for_header:
            for line in self.facts.orders | self.facts.waiting:
                self.note_order(line, self.facts.orders.get(line))
            self.facts.sort_lines(context.policy.wait_for_header)
        self.context, self._stale_settings, self._cause = context, True, cause
        self._settings.clear()

    def note_summary(self, summary: Summary) -> None:
        if history := self.histories.get(summary.location):
            history.summarise(summary)

    def note_history(self, context: PlanningContext) -> None:
        """A summary that changes results has come or gone, so every history is built again."""
        self._stale_histories = True
        self.note_settings(context, "upgrade")

    def note_other(self) -> None:
        """A change that bears only on coverage and alerts."""
        self._stale_rest = True

    def settings(self, location: str) -> Settings:
        if location not in self._settings:
            self._settings[location] = settings_at(location, self.facts.rows, self.context.policy)
        return self._settings[location]

    def dated(self, order: Order) -> Order:
        if has_instants(order):
            self._has_instants = True
            return dated_in(self.context.policy.timezone, order)
        return order

    def orders(self) -> Iterable[Order]:
        return map(self.dated, self.facts.orders.values()) if self._has_instants else self.facts.orders.values()

    def verdict(self, order: Order) -> Outlier | None:
        history = self.histories.get(order.location)
        return history.outliers.get((order.order_id, order.line)) if history and history.outliers else None

    def to_consume(self, order: Order) -> Quantity:
        outlier = self.verdict(order)
        return quantity_to_consume(order, outlier, self.settings(order.location).filter.consume if outlier else "full")

    def released(self, location: str) -> bool:
        history = self.histories.get(location)
        return self.settings(location).statistical_forecast == "yes" or bool(history and history.activated)

    def refresh(self, out: Changes | None) -> None:
        """Without `out`, only for the first time."""
        moves = []
        if out:
            out.sequence += 1
            for line, old in self._former_orders.items():
                new = self.facts.orders.get(line)
                new = new and self.dated(new)
                moves.append((old, new))
                _report_open_order(old, new, out)
        if self._stale_settings:
            self._renew_histories(moves, out)
        else:
            assert out
            self._follow_orders(moves, out)
        if self._stale_settings or self._stale_series:
            self._renew_series(out)
        if out:
            self.netting.net_touched(out)
        if self._stale_settings or self._stale_series or self._stale_rest:
            self._renew_coverage_and_alerts(out)
            self._stale_series.clear()
            self._stale_settings = self._stale_rest = self._stale_histories = False
        self._former_orders.clear()

    def _new_history(self, location: str) -> History | None:
        settings = self.settings(location)
        if not settings.filter.enabled:
            return None
        history = self.histories[location] = History(self.facts.item, location, settings, self.context)
        if summary := self.facts.summaries.get(location):
            history.summarise(summary)
        return history

    def _record_demand(self, moves: list[tuple[Order | None, Order | None]]) -> dict[str, History]:
        """Returns the histories that it touched."""
        touched = {}
        for old, new in moves:
            if old and (history := self.histories.get(old.location)):
                history.remove(old)
                touched[old.location] = history
            if new and (history := self.histories.get(new.location) or self._new_history(new.location)):
                history.add(new)
                touched[new.location] = history
        return touched

    def _follow_orders(self, moves: list[tuple[Order | None, Order | None]], out: Changes) -> None:
        claim, context = self.netting.claim, self.context
        for old, _ in moves:
            if old:
                claim(old, -self.to_consume(old), context)
        for location, history in self._record_demand(moves).items():
            activated = history.activated
            for line, former in history.update(context, out).items():
                if line not in self._former_orders:
                    order = self.dated(self.facts.orders[line])
                    before = quantity_to_consume(order, former, history.records.settings.consume)
                    claim(order, self.to_consume(order) - before, context)
            if history.activated != activated:
                self._stale_series.update(place for place in self.netting.series if place[0] == location)
                self._stale_rest, self._cause = True, "activation"
        for _, new in moves:
            if new:
                claim(new, self.to_consume(new), context)

    def _renew_histories(self, moves: list[tuple[Order | None, Order | None]], out: Changes | None) -> None:
        """Keeps each history whose settings still hold, and builds the others from nothing."""
        former = self.histories
        kept = self.histories = {
            name: each
            for name, each in former.items()
            if each.fits(self.settings(name), self.context) and not self._stale_histories
        }
        self._record_demand([(old, new if new and new.location in kept else None) for old, new in moves])
        for history in kept.values():
            history.update(self.context, out)
        locations = {order.location for order in self.facts.orders.values()}.union(self.facts.summaries).difference(
            kept
        )
        replaced = former.keys() - kept.keys()
        built = {location: each for location in locations if (each := self._new_history(location))}
        if built:
            for order in self.orders():
                if order.location in built:
                    built[order.location].add(order)
        for history in built.values():
            history.update(self.context, None)
        for location in replaced | built.keys() if out else ():
            assert out
            old, new = former.get(location), built.get(location)
            out.compare("outliers", old.shown_outliers() if old else {}, new.shown_outliers() if new else {})
            out.compare("demand_history", old.periods if old else {}, new.periods if new else {})

    def _new_series(self, place: Place) -> Series | None:
        rows, location = self.facts.forecasts.get(place), place[0]
        if not rows:
            return None
        return Series(rows, self.context, self.settings(location).netting, self.released(location), self._pegged)

    def _claims(self) -> Iterator[tuple[Order, Quantity]]:
        if any(history.outliers for history in self.histories.values()):
            return ((order, self.to_consume(order)) for order in self.orders())
        return ((order, quantity_to_consume(order, None, "full")) for order in self.orders())

    def _renew_series(self, out: Changes | None) -> None:
        fresh = {place: self._new_series(place) for place in self._stale_series}
        reroute = self._stale_settings or not self.netting.keeps_routes(fresh)
        if reroute:
            for place in (self.netting.series.keys() | self.facts.forecasts.keys()) - fresh.keys():
                fresh[place] = self._new_series(place)
        self.netting.replace(fresh, self._claims, reroute, self.context, out, self._cause)

    def _renew_coverage_and_alerts(self, out: Changes | None) -> None:
        anticipated, alerts = {}, [*self.facts.notices.values()]
        for row in cover(self.facts, self.netting.series, self.settings, self.context):
            if isinstance(row, Alert):
                alerts.append(row)
            else:
                anticipated[row.location, row.demand_start, row.receipt_start] = row
        for location, history in self.histories.items():
            if history.activated:
                detail = (
                    f"There was enough demand history on {day_text(history.activated)}, so its forecast is released."
                )
                alerts.append(Alert("activated", self.facts.item, location, "", history.activated, detail))
        if any(order.status != "cancelled" for order in self.facts.waiting.values()):
            detail = "Some of its order lines have no header, or no due date, and count for nothing until that comes."
            alerts.append(Alert("no_header", self.facts.item, "", "", None, detail))
        by_identity = {alert_order(alert): alert for alert in alerts}
        if out:
            out.compare("anticipated_demand", self.anticipated, anticipated)
            out.compare("alerts", self._alerts, by_identity)
        self.anticipated, self._alerts = anticipated, by_identity

    def results(self) -> Results:
        """All but `demand`."""
        results = Results(alerts=[*self._alerts.values()])
        for _, series in sorted(self.netting.series.items()):
            results.net_forecast += series.net_forecast()
            results.alerts += series.alerts().values()
            results.pegging += series.pegging()
        for _, history in sorted(self.histories.items()):
            results.outliers += [outlier for _, outlier in sorted(history.shown_outliers().items())]
            results.demand_history += [period for _, period in sorted(history.periods.items())]
        results.open_orders = [row for row in map(open_order, self.orders()) if row is not None]
        results.open_orders.sort(key=attrgetter("location", "order_id", "line"))
        results.anticipated_demand = [row for _, row in sorted(self.anticipated.items())]
        results.alerts.sort(key=alert_order)
        return results


def alert_order(alert: Alert) -> tuple[Any, ...]:
    return alert.kind, alert.location, alert.customer, alert.start or 0


def _report_open_order(old: Order | None, new: Order | None, out: Changes) -> None:
    before, after = open_order(old) if old else None, open_order(new) if new else None
    if before and after and before.location != after.location:
        out.replace("open_orders", before, None)
        before = None
    out.replace("open_orders", before, after)
