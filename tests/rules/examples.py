"""Short ways to write a small plan. Dates are written as month and day of 2027, and the item is a desk."""

from fractions import Fraction
from itertools import count

from tests.engine.plain import planned
from tests.naive import calculate, differences


def day(text):
    return text if len(text) > 5 else f"2027-{text}"


def order(due, quantity, **fields):
    return "orders", {"item": "desk", "due": day(due), "quantity": quantity} | fields


def forecast(start, quantity, end=None, **fields):
    return "forecasts", {"item": "desk", "start": day(start), "end": end and day(end), "quantity": quantity} | fields


def months(*quantities, **fields):
    """A forecast for each month from January."""
    return [forecast(f"{n:02}-01", quantity, **fields) for n, quantity in enumerate(quantities, 1)]


def override(name, quantity, start="01-01", **fields):
    return "overrides", {"item": name, "start": day(start), "quantity": quantity} | fields


def item(name="desk", **fields):
    return "items", {"item": name} | fields


def customer(name, parent):
    return "customers", {"customer": name, "parent": parent}


def location(name, parent):
    return "locations", {"location": name, "parent": parent}


class Plan:
    """The results of some records. Each example also checks the naive calculation, which must agree."""

    def __init__(self, *records, today="01-01", policy=""):
        tables, numbers = {}, count(1)
        for table, row in records:
            named = {"order_id": f"SO-{next(numbers)}"} if table == "orders" else {}
            tables.setdefault(table, []).append(named | row)
        policy = f"today = {day(today)}\n{policy}"
        self.results = planned(tables, policy)
        if "country" not in policy:
            assert differences(self.results, calculate(tables, policy)) == []

    def __call__(self, table, *fields):
        """A column, or tuples of several, with numbers as floats and dates as they are written here."""
        rows = [tuple(_short(row[field]) for field in fields) for row in self.results[table]]
        return [row[0] for row in rows] if len(fields) == 1 else rows

    def buckets(self, *fields):
        return self("net_forecast", *fields)


def _short(value):
    if isinstance(value, Fraction):
        return float(value)
    return value.isoformat().removeprefix("2027-") if hasattr(value, "isoformat") else value
