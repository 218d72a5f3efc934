"""Integrated demand: the one signal that MRP plans."""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

from netforecast.model.results import AnticipatedDemand, Demand, Results
from netforecast.model.values import Day

_BY_KIND = attrgetter("location", "kind")


def integrated_demand(results: Results, today: Day) -> list[Demand]:
    """From one item's sorted results. Sorted by identity."""
    # Sorts are stable and the results come sorted, so each list below needs only its leading fields as a key.
    forecasts = [
        Demand(row.item, row.location, "forecast", max(row.due, today), row.end, row.customer, "", "", row.net)
        for row in results.net_forecast
        if row.net
    ]
    forecasts.sort(key=attrgetter("date", "end"))
    orders = [
        Demand(
            row.item,
            row.location,
            "order" if row.status == "open" else "quote",
            row.due,
            None,
            row.customer,
            row.order_id,
            row.line,
            row.open_quantity,
        )
        for row in results.open_orders
    ]
    orders.sort(key=attrgetter("date", "customer"))
    return sorted([*_covered_early(results.anticipated_demand, today), *forecasts, *orders], key=_BY_KIND)


def _covered_early(rows: Iterable[AnticipatedDemand], today: Day) -> list[Demand]:
    sums: Counter[tuple[str, str, str, Day, Day]] = Counter()
    for row in rows:
        if row.receipt_end > today:
            demand_end = row.demand_end if row.demand_end > today else 0
            sums[row.item, row.location, "anticipated", max(row.demand_start, today), demand_end] += row.quantity
            sums[row.item, row.location, "coverage", max(row.receipt_start, today), row.receipt_end] -= row.quantity
    return [
        Demand(item, location, kind, date, end or None, "", "", "", quantity)
        for (item, location, kind, date, end), quantity in sorted(sums.items())
        if quantity
    ]
