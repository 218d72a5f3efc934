"""What a worker may forget: whatever no later result can depend on."""

from bisect import bisect_right
from collections.abc import Iterator

from netforecast.engine.planning.filter_history import activation
from netforecast.engine.planning.item_plan import ItemPlan
from netforecast.engine.state.messages import Gross, Overdue, Summary
from netforecast.model.facts import Order
from netforecast.model.values import Day
from netforecast.rules.calendar import LONGEST_CALENDAR_BUCKET, bucket_end, is_history
from netforecast.rules.orders import DEMAND_SOURCES, open_order
from netforecast.rules.outliers import DemandRecords


def _running_since(plan: ItemPlan) -> Day:
    """No running period of the item starts before this."""
    today = plan.context.today
    layouts = [series.buckets for series in plan.netting.series.values()]
    starts = [each.starts[index] for each in layouts if (index := each.holding(today)) is not None]
    return min([*starts, today - LONGEST_CALENDAR_BUCKET])


def old_forecasts(plan: ItemPlan) -> Iterator[Gross]:
    """Oldest first and with no gap, since a row that stays may be cut short by the next."""
    context, running_since = plan.context, _running_since(plan)
    for series in plan.netting.series.values():
        for row in series.rows:
            end = bucket_end(row.start, row.end, context.policy)
            if end >= running_since or not is_history(row.start, end, context.today, context.policy):
                break
            yield row


def old_overdue(plan: ItemPlan) -> Iterator[Overdue]:
    """Past the horizon, or hidden since the date moved back."""
    context = plan.context
    for overdue in plan.facts.overdue.values():
        if overdue.row.receipt_end <= context.horizon or overdue.row.demand_end > context.today:
            yield overdue


def old_orders(plan: ItemPlan) -> Iterator[Order]:
    nets_from = min(plan.context.horizon, _running_since(plan))
    done: dict[str, list[Order]] = {}
    for order in plan.orders():
        if order.due < nets_from and open_order(order) is None:
            done.setdefault(order.location, []).append(order)
    for location, candidates in done.items():
        settings = plan.settings(location)
        date_of = DEMAND_SOURCES[settings.demand_source].date
        reach = settings.filter.average_days + settings.filter.forecast_days
        # Verdicts matter from the period that holds the horizon on, and for older orders that still consume.
        judged_from = plan.context.horizon - settings.filter.forecast_days
        here = [order for order in plan.orders() if order.location == location]
        judged = sorted({judged_from, *(date_of(order) for order in here if order.due >= nets_from)})
        yield from (order for order in candidates if not _is_sampled(order, judged, judged_from, reach))


def _is_sampled(order: Order, judged: list[Day], judged_from: Day, reach: int) -> bool:
    """Under either demand source, as an item record may yet switch to the other."""
    for source in DEMAND_SOURCES.values():
        day = source.date(order)
        if day >= judged_from or judged[bisect_right(judged, day)] - day <= reach:
            return True
    return False


def summary_of(plan: ItemPlan, location: str, old: list[Order]) -> Summary:
    """What stands for these orders of one location, and for those forgotten before them."""
    former, settings = plan.facts.summaries.get(location), plan.settings(location)
    reach = settings.filter.average_days + settings.filter.forecast_days
    settled = max(map(DEMAND_SOURCES[settings.demand_source].date, old)) + reach
    first_dates = dict(former.first_dates) if former else {}
    for name, source in DEMAND_SOURCES.items():
        if dates := [source.date(order) for order in old if source.quantity(order)]:
            first_dates[name] = min(min(dates), first_dates.get(name, dates[0]))
    settled = max(settled, former.settled) if former else settled
    activated = former.activated if former else None
    if activated is None:  # Worked out whatever the item's flag, which may become `track` later.
        records = DemandRecords(settings.filter, settings.demand_source, plan.context.policy.step)
        records.forgotten_first = former.first_dates.get(settings.demand_source) if former else None
        for order in plan.orders():
            if order.location == location:
                records.add(order)
        activated = activation(records, former, 0, min(settled, plan.context.today))
    return Summary(plan.facts.item, location, first_dates, settled, activated)


def merged(first: Summary, second: Summary) -> Summary:
    """Of two spellings of one item and location."""
    dates = [*first.first_dates.items(), *second.first_dates.items()]
    activated = min(filter(None, (first.activated, second.activated)), default=None)
    earliest = dict(sorted(dates, reverse=True))
    return Summary(first.item, first.location, earliest, max(first.settled, second.settled), activated)
