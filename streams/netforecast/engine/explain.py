"""Why each of an item's figures is what it is."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.item_facts import ItemFacts
from netforecast.engine.planning.item_plan import ItemPlan
from netforecast.engine.planning.series import Series
from netforecast.model.explanation import MAX_LISTED, Bucket, Consumer, Explanation, FollowedOrder, Taking
from netforecast.model.facts import Order
from netforecast.model.results import NetForecast, Row
from netforecast.model.tables import RESULTS
from netforecast.model.values import UNIT, Day, Quantity, day_text, quantity_text
from netforecast.rules.orders import effective_quantity, open_order


def explain_items(
    facts: Mapping[str, ItemFacts], context: PlanningContext, item: str | None, order_id: str | None
) -> list[Explanation]:
    """That item, or else each item with a line of that order."""
    if item is not None:
        items = [item] if facts.get(item) else []
    else:
        items = sorted(
            name for name, each in facts.items() if any(line[0] == order_id for line in (*each.orders, *each.waiting))
        )
    return [_explain(ItemPlan(facts[name], context, pegged=True), order_id) for name in items]


def _plain(table: str, row: Row) -> Any:
    """A result row as JSON data, less its item."""
    plain = {}
    for field in RESULTS[table].fields:
        value = getattr(row, field.name)
        if value is not None and field.kind in ("date", "quantity"):
            value = day_text(value) if field.kind == "date" else value / UNIT
        plain[field.name] = value
    del plain["item"]
    return plain


def _explain(plan: ItemPlan, order_id: str | None) -> Explanation:
    results = plan.results()
    ordered: Counter[tuple[Series, int]] = Counter()
    unmatched: Counter[tuple[str, Day]] = Counter()
    for order in plan.orders():
        if row := open_order(order):
            series = plan.netting.series_for(order, plan.context)
            own = series.buckets.holding(order.due) if series else None
            if series and own is not None and series.row(own):
                ordered[series, own] += row.open_quantity
            else:
                unmatched[order.location, order.due] += row.open_quantity
    followed = sorted((order for order in plan.orders() if order.order_id == order_id), key=lambda order: order.line)
    return Explanation(
        item=plan.facts.item,
        today=day_text(plan.context.today),
        buckets=[bucket for _, each in sorted(plan.netting.series.items()) for bucket in _buckets(plan, each, ordered)],
        unmatched=[
            {"location": location, "due": day_text(due), "quantity": quantity / UNIT}
            for (location, due), quantity in sorted(unmatched.items())
        ],
        orders=[*(_follow(plan, order) for order in followed), *_waiting(plan, order_id)],
        outliers=[_plain("outliers", row) for row in results.outliers],
        demand_history=[_plain("demand_history", row) for row in results.demand_history],
        anticipated_demand=[_plain("anticipated_demand", row) for row in results.anticipated_demand],
        alerts=[_plain("alerts", row) for row in results.alerts],
    )


def _buckets(plan: ItemPlan, series: Series, ordered: Mapping[tuple[Series, int], Quantity]) -> Iterator[Bucket]:
    takings = defaultdict(list)
    for index, order_id, line, quantity in series.consumption.takings:
        takings[index].append((plan.facts.orders[order_id, line], quantity))
    for index, forecast in enumerate(series.rows):
        if row := series.row(index):
            bucket: Bucket = _plain("net_forecast", row)
            lock = forecast.lock
            bucket["override"] = (
                None
                if lock is None
                else {
                    "item": lock.item,
                    "location": lock.location,
                    "customer": lock.customer,
                    "quantity": lock.quantity / UNIT,
                    "locked": lock.locked / UNIT,
                    "unlocked": (lock.quantity - lock.locked) / UNIT,
                }
            )
            bucket["consumers"] = [_consumer(plan.dated(order), taken) for order, taken in takings[index][:MAX_LISTED]]
            bucket["consumer_count"] = len(takings[index])
            bucket["dropped_because"] = _why_dropped(plan, series, row) if row.dropped else None
            bucket["ordered"] = ordered[series, index] / UNIT
            bucket["fence"] = day_text(series.buckets.fence)
            yield bucket


def _consumer(order: Order, taken: Quantity) -> Consumer:
    return Consumer(
        order_id=order.order_id,
        line=order.line,
        customer=order.customer,
        due=day_text(order.due),
        quantity=taken / UNIT,
    )


def _why_dropped(plan: ItemPlan, series: Series, row: NetForecast) -> str:
    fence = day_text(series.buckets.fence)
    if row.gross < 0:
        return "its gross forecast is negative"
    if row.end <= plan.context.today:
        return "the bucket has ended"
    if not series.released:
        return (
            f"the forecast is not released (statistical_forecast is {plan.settings(row.location).statistical_forecast})"
        )
    if row.end <= series.buckets.fence:
        return f"the bucket lies inside the demand fence, which ends on {fence}"
    return f"it is prorated to the bucket's days from {fence} on"


def _follow(plan: ItemPlan, order: Order) -> FollowedOrder:
    wanted, verdict, row = plan.to_consume(order), plan.verdict(order), open_order(order)
    series = plan.netting.series_for(order, plan.context)
    takings = [
        (series.rows[index], quantity)
        for index, order_id, line, quantity in (series.consumption.takings if series else ())
        if series and (order_id, line) == (order.order_id, order.line)
    ]
    unplaced = wanted - sum(quantity for _, quantity in takings)
    return FollowedOrder(
        order_id=order.order_id,
        line=order.line,
        location=order.location,
        customer=order.customer,
        due=day_text(order.due),
        status=order.status,
        quantity=order.quantity / UNIT,
        open_quantity=row.open_quantity / UNIT if row else 0.0,
        outlier=_plain("outliers", verdict) if verdict else None,
        to_consume=wanted / UNIT,
        took=[
            Taking(location=each.location, customer=each.customer, start=day_text(each.start), quantity=quantity / UNIT)
            for each, quantity in takings
        ],
        unplaced=unplaced / UNIT,
        note=_note(order, series, wanted, unplaced),
    )


def _waiting(plan: ItemPlan, order_id: str | None) -> Iterator[FollowedOrder]:
    for (its_order, line), order in sorted(plan.facts.waiting.items()):
        if its_order == order_id:
            yield FollowedOrder(
                order_id=its_order, line=line, location=order.location, customer=order.customer,
                due=day_text(plan.dated(order).due) if order.due else "", status=order.status,
                quantity=order.quantity / UNIT, open_quantity=0.0, outlier=None, to_consume=0.0, took=[], unplaced=0.0,
                note=f"It counts for nothing: {'its order has no header' if order.due else 'it has no due date'} yet.",
            )  # fmt: skip


def _note(order: Order, series: Series | None, wanted: Quantity, unplaced: Quantity) -> str:
    effective = effective_quantity(order)
    if not order.consumes:
        return "It consumes nothing: its consumes field is false."
    if not effective:
        return f"It consumes nothing: its status is {order.status}, and it has no quantity above zero that counts."
    if not wanted:
        return "It is an outlier, and filter.consume leaves it nothing to consume."
    if series is None:
        return "It consumes nothing: the item has no forecast for its location and customer."
    first, last = map(day_text, series.buckets.window(order.due))
    if not series.buckets.eligible(order.due):
        return f"It consumes nothing: no open bucket lies in its window, {first} to {last}."
    if order.due < series.buckets.earliest_due:
        return f"It consumes nothing: orders due before {day_text(series.buckets.earliest_due)} are past, and stay out."
    capped = f"It is an outlier, so only {quantity_text(wanted)} may consume forecast. " if wanted < effective else ""
    if unplaced:
        return f"{capped}It found no forecast for {quantity_text(unplaced)} in its window, {first} to {last}."
    return f"{capped}It found all that it wanted in its window, {first} to {last}."
