"""The current facts: the policy with its defaults, and the newest version of each record."""

import math
import tomllib
import unicodedata
from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from tests.naive.dates import DAY, days, one_bucket_after

ALL_CUSTOMERS = "All customers"
NETTING = {
    "backward_days": 0, "forward_days": 0, "day_unit": "calendar", "search": "backward_first", "boundary": "none",
    "max_percent_per_order": None, "fence_days": 0, "prorate": False, "past": "drop",
}  # fmt: skip
FILTER = {
    "enabled": False, "z_limit": 3, "average_days": 90, "forecast_days": 7, "min_quantity": 0, "min_population": 10,
    "min_orders": 2, "limit_percent": 100, "consume": "full", "auto_activate": False,
}  # fmt: skip
ITEM = {
    "group": "",
    "demand_source": "orders",
    "statistical_forecast": "yes",
    "forecast_model": "",
    "coverage_profile": "",
}
ORDER = {
    "location": "", "customer": "", "status": "open", "priority": 10, "ordered_on": None, "shipped_quantity": None,
    "shipped_on": None, "consumes": True,
}  # fmt: skip
IDENTITIES = {
    "orders": ("order_id", "line"),
    "order_headers": ("order_id",),
    "forecasts": ("item", "location", "customer", "start"),
    "overrides": ("item", "location", "customer", "start"),
    "items": ("item", "location"),
    "customers": ("customer",),
    "locations": ("location",),
    "anticipated_demand": ("item", "location", "demand_start", "receipt_start"),
}
DATES = {
    "due",
    "ordered_on",
    "shipped_on",
    "start",
    "end",
    "demand_start",
    "demand_end",
    "receipt_start",
    "receipt_end",
}
NAMES = {"order_id", "line", "item", "location", "customer", "parent", "group", "forecast_model", "coverage_profile"}
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def round_to(number, decimals):
    """Halves go away from zero."""
    size = Fraction(math.floor(abs(number) * 10**decimals + Fraction(1, 2)), 10**decimals)
    return size if number >= 0 else -size


def cleaned(name):
    letters = [" " if letter in "\u00a0\u2007\u202f" else letter for letter in str(name)]
    for end in (0, -1):
        while letters and (letters[end].isspace() or letters[end] in "\u200b\ufeff\x00\x1a"):
            del letters[end]
    return unicodedata.normalize("NFC", "".join(letters))


def _with_clean_names(policy):
    coverage = policy.get("coverage", {})
    for section, key in ((policy, "groups"), (coverage, "profiles")):
        if key in section:
            section[key] = {cleaned(name): settings for name, settings in section[key].items()}
    for row in coverage.get("assign", []):
        row |= {key: cleaned(name) for key, name in row.items()}
    return policy


class Facts:
    def __init__(self, tables, policy, today):
        self.policy = _with_clean_names(tomllib.loads(policy, parse_float=Fraction))
        self.today = today or self.policy["today"]
        self.zone = ZoneInfo(self.policy.get("timezone", "UTC"))
        self.bucket = self.policy.get("bucket", "month")
        self.decimals = self.policy.get("decimals", 2)
        self.horizon = self.today - DAY * self.policy.get("keep_days", 730)
        held = {name: self.newest(name, tables.get(name, [])) for name in IDENTITIES}
        self.items = held["items"]
        self.orders, self.without_header = [], set()
        for line in held["orders"].values():
            self._add_order(line, held["order_headers"].get((line["order_id"],), {"deleted": True}))
        self.forecasts = [row for row in held["forecasts"].values() if row.get("quantity") is not None]
        self.overrides = [row for row in held["overrides"].values() if row.get("quantity") is not None]
        self.earlier_coverage = list(held["anticipated_demand"].values())
        for row in self.forecasts:
            row.setdefault("end", one_bucket_after(row["start"], self.bucket))
        self.parents = {
            "item": {item: row.get("parent") for (item, location), row in self.items.items() if not location},
            "location": {name: row.get("parent") for (name,), row in held["locations"].items()},
            "customer": {name: row.get("parent") for (name,), row in held["customers"].items()},
        }

    def _add_order(self, line, header):
        has_header = not header.get("deleted")
        order = ORDER | (header if has_header else {}) | line
        ended = ("closed", "cancelled")
        if has_header and header.get("status") in ended and order["status"] not in ended:
            order["status"] = header["status"]
        if "due" in order and (has_header or not self.policy.get("wait_for_header")):
            self.orders.append(order)
        elif order["status"] != "cancelled":
            self.without_header.add(order["item"])

    def newest(self, table, rows):
        """A row marked `deleted` has no version: it cancels or withdraws what is held, and leaves the version alone."""
        held = {}
        for given in rows:
            blanks = {"orders": {"line": "1"}, "order_headers": {}}.get(table, {"location": "", "customer": ""})
            row = blanks | {"version": 0}
            named = given | {field: cleaned(given[field]) for field in NAMES if given.get(field) is not None}
            row |= {field: self._read(field, value) for field, value in named.items() if value not in (None, "")}
            identity = tuple(row[field] for field in IDENTITIES[table])
            old = held.get(identity)
            if row.get("deleted"):
                if old and table == "orders":
                    held[identity] = old | {"status": "cancelled"}
                elif old:
                    held[identity] = row | {"version": old["version"]}
            elif old is None or row["version"] >= old["version"]:
                held[identity] = row
        return held

    def _read(self, field, value):
        if field in ("quantity", "shipped_quantity"):
            return round_to(Fraction(str(value)), 6)
        if field in DATES and not isinstance(value, date):
            moment = datetime.fromisoformat(value)
            return (moment.astimezone(self.zone) if moment.tzinfo else moment).date()
        return value

    def rounded(self, number):
        return round_to(number, self.decimals)

    def settings(self, item, location):
        """The item's fields at that location, with its `netting` and `filter` sections."""
        row = ITEM | self.items.get((item, ""), {}) | self.items.get((item, location), {})
        group = self.policy.get("groups", {}).get(row["group"], {})
        row["netting"] = NETTING | self.policy.get("netting", {}) | group.get("netting", {})
        row["filter"] = FILTER | self.policy.get("filter", {}) | group.get("filter", {})
        return row

    def lineage(self, tree, name):
        """A name and its ancestors from the nearest up, to the first repeat."""
        names = []
        while name and name not in names:
            names.append(name)
            name = self.parents[tree].get(name)
        return names

    def is_working(self, day):
        calendar = self.policy.get("calendar", {})
        on_a_workday = WEEKDAYS[day.weekday()] in calendar.get("workdays", WEEKDAYS[:5])
        return on_a_workday and day not in calendar.get("holidays", [])

    def working_days(self, start, end):
        return sum(map(self.is_working, days(start, end)))


def alert(kind, item="", location="", customer="", start=None):
    return {"kind": kind, "item": item, "location": location, "customer": customer, "start": start}


def pick(row, *fields):
    return {field: row[field] for field in fields}
