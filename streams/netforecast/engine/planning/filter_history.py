"""The filter's results for one item at one location, kept current as orders come and go and the days pass."""

from netforecast.engine.planning.changes import Changes
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.state.messages import Summary
from netforecast.model.facts import Order
from netforecast.model.results import DemandHistory, Outlier
from netforecast.model.values import LAST_DAY, Day, Quantity
from netforecast.rules.orders import LineId
from netforecast.rules.outliers import DemandRecords
from netforecast.rules.settings import Settings


class History:
    def __init__(self, item: str, location: str, settings: Settings, context: PlanningContext) -> None:
        self._item, self._location = item, location
        self.records = DemandRecords(settings.filter, settings.demand_source, context.policy.step)
        self.outliers: dict[LineId, Outlier] = {}
        """Also those before the horizon, which may still decide what an order consumes."""
        self.periods: dict[Day, DemandHistory] = {}
        self.activated: Day | None = None
        self._may_activate = settings.may_activate
        self._summary: Summary | None = None
        self._outliers_by_day: dict[Day, list[Outlier]] = {}
        self._cut: dict[Day, Quantity] = {}
        """What the filter took off, by forecast period."""
        self._changed: set[Day] = set()
        # As of the last update:
        self._today, self._horizon = context.today, context.horizon
        self._first: Day | None = None

    def fits(self, settings: Settings, context: PlanningContext) -> bool:
        """Whether it can go on under these settings."""
        held = (self.records.settings, self.records.source, self.records.step, self._may_activate)
        return held == (settings.filter, settings.demand_source, context.policy.step, settings.may_activate)

    def add(self, order: Order) -> None:
        if day := self.records.add(order):
            self._changed.add(day)

    def remove(self, order: Order) -> None:
        if day := self.records.remove(order):
            self._changed.add(day)

    def summarise(self, summary: Summary) -> None:
        self._summary = summary
        self.records.forgotten_first = summary.first_dates.get(self.records.source)

    def shown_outliers(self) -> dict[LineId, Outlier]:
        return {line: outlier for line, outlier in self.outliers.items() if outlier.date >= self._horizon}

    def update(self, context: PlanningContext, out: Changes | None) -> dict[LineId, Outlier | None]:
        """Judges again what the changes can have affected. Returns each verdict that moved, as it was."""
        records, changed = self.records, self._changed
        first = records.first
        proxies_moved = first != self._first or context.today != self._today
        if first != self._first:
            changed.update(day for day in (first, self._first) if day)
        shown = self.shown_outliers() if out and context.horizon != self._horizon else None

        # A record counts in the samples of the next average_days, and so does the proxy that it keeps from its period.
        reach = records.settings.average_days + records.settings.forecast_days
        since, until = (min(changed), max(changed) + reach) if changed else (LAST_DAY + 1, 0)
        if context.today != self._today:
            since, until = min(since, context.today, self._today), LAST_DAY
        self._today, self._horizon, self._first = context.today, context.horizon, first
        before, after = self._judge(since, until)

        periods = set(map(records.period_of, changed))
        former = {
            line: before.get(line) for line in before.keys() | after.keys() if before.get(line) != after.get(line)
        }
        for line, old in former.items():
            new = after.get(line)
            for outlier, sign in ((old, -1), (new, 1)):
                if outlier:
                    periods.add(self._add_cut(outlier, sign))
            if new:
                self.outliers[line] = new
            else:
                del self.outliers[line]
            if out and shown is None:
                out.replace("outliers", self._if_shown(old), self._if_shown(new))
        if out and shown is not None:
            out.compare("outliers", shown, self.shown_outliers())
        if proxies_moved or shown is not None:
            periods |= self.periods.keys() ^ records.periods_ending_after(self._horizon, self._today)
        self._total(periods, out)
        if self._may_activate and (self.activated is None or since < self.activated):
            self.activated = activation(records, self._summary, since, self._today)
        changed.clear()
        return former

    def _judge(self, since: Day, until: Day) -> tuple[dict[LineId, Outlier], dict[LineId, Outlier]]:
        """The outliers of those days, before and after."""
        by_day, before, after = self._outliers_by_day, {}, {}
        if by_day:
            for day in self._changed.union(self.records.days_between(since, until)).intersection(by_day):
                before.update({(each.order_id, each.line): each for each in by_day.pop(day)})
        for day, outliers in self.records.outliers_between(since, until, self._today):
            by_day[day] = outliers
            after.update({(each.order_id, each.line): each for each in outliers})
        return before, after

    def _if_shown(self, outlier: Outlier | None) -> Outlier | None:
        return outlier if outlier and outlier.date >= self._horizon else None

    def _add_cut(self, outlier: Outlier, sign: int) -> Day:
        period = self.records.period_of(outlier.date)
        if cut := self._cut.pop(period, 0) + sign * (outlier.quantity - outlier.filtered):
            self._cut[period] = cut
        return period

    def _total(self, periods: set[Day], out: Changes | None) -> None:
        for start in periods:
            end = start + self.records.settings.forecast_days
            raw, count = self.records.period_totals(start)
            is_proxy = self._first is not None and self._first < start and end <= self._today
            old, new = self.periods.pop(start, None), None
            if end > self._horizon and (count or is_proxy):
                filtered = raw - self._cut[start] if start in self._cut else raw
                new = self.periods[start] = DemandHistory(self._item, self._location, start, end, raw, filtered, count)
            if out:
                out.replace("demand_history", old, new)


def activation(records: DemandRecords, summary: Summary | None, since: Day, today: Day) -> Day | None:
    """The activation date, given that no sample held up to `since` is large enough."""
    if summary is None:
        return records.activation(since, today)
    if summary.activated:
        return summary.activated if summary.activated <= today else None
    return records.activation(max(since, summary.settled), today)
