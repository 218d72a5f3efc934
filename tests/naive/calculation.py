"""Every result, from every fact."""

from collections import Counter

from tests.naive import coverage, netting, overrides
from tests.naive.comparing import IDENTITY
from tests.naive.facts import Facts, alert, pick
from tests.naive.large_sales import Filter


def calculate(tables, policy, today=None):
    """Result rows by table, from input rows by table (as JSON has them, in order of arrival) and the policy's text.

    Alerts come without their `detail`.
    """
    facts = Facts(tables, policy, today)
    alerts = overrides.allocate(facts) + _cycles(facts)
    alerts += [alert("no_header", item) for item in facts.without_header]
    places = {(row["item"], row["location"]) for row in facts.orders + facts.forecasts}
    filters = {place: Filter(facts, *place) for place in places}
    alerts += [alert("activated", *place, "", day) for place, each in filters.items() if (day := each.activated_on())]

    series = netting.make_buckets(facts)
    pegging = netting.consume(facts, series)
    buckets = [bucket for each in series.values() for bucket in each]
    released = {place: each.is_released() for place, each in filters.items()}
    for bucket in buckets:
        netting.net(facts, bucket, released[bucket["item"], bucket["location"]])
        if bucket["excess"] and bucket["end"] > facts.today:
            alerts.append(alert("overconsumed", *overrides.names(bucket), bucket["start"]))
    anticipated, unknown_profiles = coverage.cover(facts, buckets, filters)

    kept = {(*overrides.names(bucket), bucket["start"]) for bucket in buckets if bucket["end"] > facts.horizon}
    results = {
        "net_forecast": [bucket for bucket in buckets if bucket["end"] > facts.horizon],
        "open_orders": list(_open_orders(facts)),
        "outliers": [row for each in filters.values() for row in each.outliers if row["date"] >= facts.horizon],
        "demand_history": [row for each in filters.values() for row in each.history() if row["end"] > facts.horizon],
        "anticipated_demand": [row for row in anticipated if row["receipt_end"] > facts.horizon],
        "alerts": alerts + unknown_profiles,
        "pegging": [row for row in pegging if (*overrides.names(row), row["start"]) in kept],
    }
    return results | {"demand": _integrated_demand(facts.today, results)}


def _cycles(facts):
    return [
        alert("cycle", **{tree: name})
        for tree, parents in facts.parents.items()
        for name, parent in parents.items()
        if name in facts.lineage(tree, parent)
    ]


def _open_orders(facts):
    for order in facts.orders:
        quantity = order["quantity"] - (order["shipped_quantity"] or 0)
        if order["status"] in ("open", "quote") and quantity > 0:
            fields = pick(order, *IDENTITY["open_orders"], "customer", "due", "status", "priority")
            yield fields | {"open_quantity": quantity}


def _integrated_demand(today, results):
    totals = Counter()

    def add(row, kind, day, end, quantity):
        names = [row.get(field, "") for field in ("customer", "order_id", "line")]
        totals[row["item"], row["location"], kind, day, end, *names] += quantity

    for row in results["open_orders"]:
        add(row, "quote" if row["status"] == "quote" else "order", row["due"], None, row["open_quantity"])
    for row in results["net_forecast"]:
        add(row, "forecast", max(row["due"], today), row["end"], row["net"])
    for row in results["anticipated_demand"]:
        if row["receipt_end"] > today:
            end = row["demand_end"] if row["demand_end"] > today else None
            add(row, "anticipated", max(row["demand_start"], today), end, row["quantity"])
            add(row, "coverage", max(row["receipt_start"], today), row["receipt_end"], -row["quantity"])
    return [
        dict(zip(IDENTITY["demand"], identity, strict=True)) | {"quantity": quantity}
        for identity, quantity in totals.items()
        if quantity
    ]
