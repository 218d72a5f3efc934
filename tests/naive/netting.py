"""Orders consume buckets, one order at a time."""

from fractions import Fraction

from tests.naive.dates import DAY, period_of
from tests.naive.facts import ALL_CUSTOMERS, pick
from tests.naive.large_sales import effective_quantity
from tests.naive.overrides import names

SERIES = ("item", "location", "customer")


def make_buckets(facts):
    """By series, in order of start."""
    series = {}
    for row in sorted(facts.forecasts, key=lambda row: row["start"]):
        buckets = series.setdefault(names(row), [])
        if buckets:
            buckets[-1]["end"] = min(buckets[-1]["end"], row["start"])
        figures = {"statistical": row["quantity"], "consumed": 0, "excess": 0}
        buckets.append(pick(row, *SERIES, "start", "end", "gross") | figures)
    return series


def consume(facts, series):
    """Fills in `consumed` and `excess`, and returns the pegging."""
    pegging = []
    for order in sorted(facts.orders, key=_turn):
        buckets, eligible, rule = _series_of(facts, series, order)
        if not eligible or order["due"] < _earliest_due(facts, buckets, rule):
            continue
        wanted = _how_much(facts, order)
        for bucket in sorted(eligible, key=lambda bucket: _search_turn(bucket, order["due"], rule["search"])):
            taken = min(wanted, bucket["gross"] - bucket["consumed"])
            if rule["max_percent_per_order"] is not None:
                taken = min(taken, facts.rounded(bucket["gross"] * rule["max_percent_per_order"] / 100))
            if taken > 0:
                bucket["consumed"] += taken
                wanted -= taken
                pegging.append(pick(bucket, *SERIES, "start") | pick(order, "order_id", "line") | {"quantity": taken})
        for bucket in buckets:
            if _holds(bucket, order["due"]):
                bucket["excess"] += wanted
    return pegging


def net(facts, bucket, released):
    """Fills in `net`, `dropped` and `due`."""
    rule = facts.settings(bucket["item"], bucket["location"])["netting"]
    start, end, fence = bucket["start"], bucket["end"], facts.today + DAY * rule["fence_days"]
    left = bucket["net"] = bucket["gross"] - bucket["consumed"]
    if end <= fence or not released or bucket["gross"] < 0:
        bucket["net"] = 0
    elif rule["prorate"] and start < fence:
        bucket["net"] = min(left, facts.rounded(bucket["gross"] * Fraction((end - fence).days, (end - start).days)))
    bucket["dropped"] = left - bucket["net"]
    bucket["due"] = fence if rule["fence_days"] and _holds(bucket, fence) else start


def _holds(bucket, day):
    return bucket["start"] <= day < bucket["end"]


def _turn(order):
    return order["status"] == "quote", *pick(order, "priority", "due", "quantity", "order_id", "line").values()


def _series_of(facts, series, order):
    for location in (order["location"], ""):
        rule = facts.settings(order["item"], location)["netting"]
        first, last = _window(facts, order["due"], rule)
        ended_by = facts.today if rule["past"] == "drop" else facts.horizon
        for customer in [*facts.lineage("customer", order["customer"]), ALL_CUSTOMERS, ""]:
            buckets = series.get((order["item"], location, customer), [])
            eligible = [each for each in buckets if each["start"] <= last and each["end"] > max(first, ended_by)]
            if eligible:
                return buckets, eligible, rule
    return [], [], None


def _window(facts, due, rule):
    def step(count, direction):
        day = due
        while count:
            day += direction
            count -= rule["day_unit"] == "calendar" or facts.is_working(day)
        return day

    first, last = step(rule["backward_days"], -DAY), step(rule["forward_days"], DAY)
    if rule["boundary"] != "none":
        start, end = period_of(due, rule["boundary"])
        first, last = max(first, start), min(last, end - DAY)
    return first, last


def _earliest_due(facts, buckets, rule):
    if rule["past"] == "keep":
        return facts.horizon
    running = [bucket["start"] for bucket in buckets if _holds(bucket, facts.today)]
    return running[0] if running else period_of(facts.today, facts.bucket)[0]


def _how_much(facts, order):
    quantity = effective_quantity(order) if order["consumes"] else 0
    if "cut" not in order:
        return quantity
    choice = facts.settings(order["item"], order["location"])["filter"]["consume"]
    return {"full": quantity, "capped": max(quantity - order["cut"], 0), "none": 0}[choice]


def _search_turn(bucket, due, search):
    earlier, later = bucket["end"] <= due, bucket["start"] > due
    distance = max((bucket["start"] - due).days, (due - (bucket["end"] - DAY)).days, 0)
    return {
        "backward_first": (later, distance),
        "forward_first": (earlier, distance),
        "nearest": (distance, bucket["start"]),
        "earliest": bucket["start"],
    }[search]
