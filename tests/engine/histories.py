"""Random histories: few names and close dates, so that records keep running into each other."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from random import Random

from tests.engine.policies import random_settings, revised, to_toml
from tests.naive.facts import Facts

GROUPS = ["Tables", "Seats", "Total"]
LOCATIONS = ["", "Leeds", "North", "Hull"]
CUSTOMERS = ["", "All customers", "Ash", "Trade", "Élm"]
STATUSES = ["open"] * 5 + ["closed", "closed", "quote", "inquiry", "cancelled"]
TIMES = ["T00:00:00Z", "T12:00:00Z", "T23:30:00-02:00", "T01:00:00+09:00", "T23:59:00"]
ORDER_DATES = ("due", "ordered_on", "shipped_on")


@dataclass
class Act:
    """The clock is set, and `opening` arrives; it may move the planning date. Then `records` arrive."""

    today: date
    clock: datetime
    opening: list
    records: list


class Author:
    """Writes acts. A record is (table, row), and a row is what a JSON feed would send.

    With `forgetting`, little history is kept and the date runs on for months. Records after the first act then stay
    clear of the past beyond the horizon, where a worker's answer is allowed to differ from one made from scratch.
    """

    def __init__(self, seed, forgetting=False, pinned=None, items=None):
        random = self.random = Random(seed)
        self.forgetting, self.policies = forgetting, 0
        self.acts, self.sent, self.recent = [], [], []
        self.pinned = random.random() < 0.5 if pinned is None else pinned
        self.today = date(2027, 1, 1) + timedelta(random.randrange(400))
        keep_days = random.choice([0, 3, 20, 45]) if forgetting else 730
        self.settings = random_settings(random, self.today, keep_days)
        # The naive calculation knows no undo period, which makes a difference only where the date moves back.
        self.settings["undo_days"] = 1 if forgetting else 0
        self.items = items or ["a", "b", "c", "d"][: random.randint(1, 4)]
        self.locations = random.sample(LOCATIONS, random.randint(1, 3))
        self.customers = random.sample(CUSTOMERS, random.randint(1, 4))
        self.timestamps, self.deletes = random.choice([0, 0, 0.3]), random.choice([0, 0.15])
        self.start_time = random.choice(TIMES) if self.timestamps else ""
        self.versions = random.choice([1, 4])

    def write(self, acts, size):
        return [self.act(size) for _ in range(acts)]

    def act(self, size, full=False):
        """Unless it is `full` or the first, it may be much smaller than `size`."""
        random, first = self.random, not self.acts
        opening, records = [], []
        if not first and random.random() < 0.8:
            self.today += timedelta(
                random.choice([1, 2, 7, 20, 45] if self.forgetting else [1, 1, 1, 6, 6, 25, 25, -9])
            )
            opening = [self._policy(revise=random.random() < 0.2)] if self.pinned else []
        if first:
            records = [self._item(name) for name in self.items + GROUPS] + [self._policy(revise=False)]
        if random.random() < 0.4:
            records.append(self._policy(revise=True))
        for _ in range(size if first or full else random.choice([0, 1, 3, size // 3, size])):
            records += self._some()
        records += random.choices(self.sent or records, k=len(records) // 6)
        records = [each for each in records if first or not self.forgetting or self._is_timely(*each)]
        random.shuffle(records)
        self.sent += records
        # A pinned date owes nothing to the clock. At noon in Greenwich, the zones in use agree on the date.
        day = date(2027, 6, 1) + timedelta(len(self.acts)) if self.pinned else self.today
        self.acts.append(Act(self.today, datetime.combine(day, time(12), UTC), opening, records))
        return self.acts[-1]

    def _some(self):
        writers = [self._orders, self._forecasts, self._override, self._revision, self._master, self._shipment]
        records = self.random.choices(writers, [10, 4, 2, 6, 1.5, 1])[0]()
        self.recent = self.recent[-150:] + records
        return records

    def _policy(self, revise):
        if revise:
            self.settings = revised(self.random, self.settings, self.today, self.forgetting)
        self.policies += 1
        text = to_toml(self.settings | ({"today": self.today} if self.pinned else {}))
        return "policy", {"toml": text, "version": self.policies}

    def _day(self, earliest, latest):
        return self.today + timedelta(self.random.randint(earliest, latest))

    def _text(self, day):
        return f"{day}{self.random.choice(TIMES) if self.random.random() < self.timestamps else ''}"

    def _start_text(self, day):
        """Where there are deletes, all starts have one time of day. A delete takes its version from the row that it
        hits, so two spellings of a start that a later time zone parts would have no one right answer."""
        return f"{day}{self.start_time}" if self.deletes else self._text(day)

    def _quantity(self):
        return self.random.choice([0, 1, 2, 5, 5, 5, 8, 10, 12.5, 30, 100, 400, 0.000001, 7.333333])

    def _series(self):
        choice = self.random.choice
        return {"item": choice(self.items), "location": choice(self.locations), "customer": choice(self.customers)}

    def _version(self):
        return {"version": self.random.randrange(self.versions)}

    def _order(self):
        random = self.random
        row = self._series() | self._version() | {
            "order_id": str(random.randrange(8 * len(self.sent) + 200)), "line": random.choice(["1", "2", "10"]),
            "due": self._text(self._day(-25, 40)), "quantity": self._quantity() * random.choice([1] * 15 + [-1]),
            "status": random.choice(STATUSES), "priority": random.choice([10, 10, 10, 1, 20]),
            "consumes": random.random() < 0.9,
            "ordered_on": random.choice([None, self._text(self._day(-30, 0))]),
            "shipped_quantity": random.choice([None, None, self._quantity()]),
            "shipped_on": random.choice([None, self._text(self._day(-20, 2))]),
        }  # fmt: skip
        return [("orders", row)]

    def _orders(self):
        """A few for one series, so that samples fill."""
        series = self._series()
        return [(table, row | series) for _ in range(self.random.choice([1, 1, 5])) for table, row in self._order()]

    def _start(self):
        day = self._day(-35, 60)
        return self.random.choice([day.replace(day=1)] * 3 + [day - timedelta(day.weekday())] * 3 + [day])

    def _forecasts(self):
        series, start, rows = self._series(), self._start(), []
        explicit, monthly = self.random.random() < 0.6, start.day == 1
        for _ in range(self.random.randint(1, 6)):
            end = (start + timedelta(31)).replace(day=1) if monthly else start + timedelta(7)
            row = {"start": self._start_text(start), "end": self._text(end) if explicit else None}
            rows.append(("forecasts", series | row | self._version() | {"quantity": self._quantity()}))
            start = end
        return rows

    def _override(self):
        random = self.random
        starts = [row["start"] for table, row in self.recent if table == "forecasts"]
        row = self._version() | {
            "item": random.choice(self.items + GROUPS), "location": random.choice(["", "", "North", *self.locations]),
            "customer": random.choice(["", "", "Trade", *self.customers]),
            "start": random.choice([*starts, self._start_text(self._start())]),
            "quantity": self._quantity() * random.choice([1, 1, 3, 10, -1]),
        }  # fmt: skip
        return [("overrides", row)]

    def _item(self, name):
        choice = self.random.choice
        above = ["Total"] if name in GROUPS[:2] else [] if name == "Total" else GROUPS
        return "items", self._version() | {
            "item": name, "parent": choice(["", *above * 6, choice(self.items + GROUPS)]),
            "group": choice(["", "garden", "spares"]), "demand_source": choice(["", "orders", "shipments"]),
            "statistical_forecast": choice(["", "", "track", "yes", "track", "track", "track", "track", "no"]),
            "forecast_model": choice(["", "trend"] + ["seasonal"] * 8),
            "coverage_profile": choice(["", "", "early", "early", "late", "late", "missing"]),
        }  # fmt: skip

    def _master(self):
        choice = self.random.choice
        _, item = self._item(choice(self.items + GROUPS))
        return [choice([
            ("items", item | {"location": choice(["", *self.locations])}),
            ("customers", {"customer": choice(CUSTOMERS[1:]), "parent": choice(CUSTOMERS)} | self._version()),
            ("locations", {"location": choice(LOCATIONS[1:]), "parent": choice(LOCATIONS)} | self._version()),
        ])]  # fmt: skip

    def _revision(self):
        random = self.random
        table, row = random.choice(self.recent or self._order())
        if random.random() < self.deletes:
            return [(table, {key: row[key] for key in row if key in _NAMING[table]} | {"deleted": True})]
        if row.get("deleted") or table not in ("orders", "forecasts", "overrides"):
            return []
        if table == "orders":
            other = self._order()[0][1]
            change = {key: other[key] for key in random.sample(sorted(other.keys() - _NAMING[table]), 2)}
        else:
            change = {"quantity": random.choice([None, self._quantity(), self._quantity()])}
        return [(table, row | change | self._version())]

    def _shipment(self):
        """An order is closed, however long it has been open."""
        lines = {}
        for table, row in self.sent:
            if table == "orders":
                lines.setdefault((row["order_id"], row["line"]), []).append(row)
        untouched = [row for row, *later in lines.values() if not later and row.get("status") == "open"]
        untouched = [row for row in untouched if row["quantity"] > 0 and row["shipped_quantity"] is None]
        if not untouched:
            return []
        closing = {"status": "closed", "shipped_on": self.today.isoformat(), "note": "shipped"}
        return [("orders", self.random.choice(untouched) | closing)]

    def _is_timely(self, table, row):
        if table == "policy":
            return True
        if table not in ("orders", "forecasts", "overrides"):
            return False
        if row.get("note") and row["shipped_on"] == self.today.isoformat() and (table, row) not in self.sent:
            return True
        naming = [(key, row[key]) for key in _NAMING[table]]
        versions = [old for of, old in self.sent if of == table and all(old[key] == value for key, value in naming)]
        days = [each[key][:10] for each in [row, *versions] for key in (*ORDER_DATES, "start") if each.get(key)]
        # Two days of margin, as a timestamp may fall on another date.
        return min(days, default="9") >= (self.today + timedelta(2 - self.settings["keep_days"])).isoformat()


class AuthorWithHeaders(Author):
    """Few orders, whose lines leave some of their fields to a header that may come late, change or go."""

    def __init__(self, seed):
        super().__init__(seed)
        self.settings["wait_for_header"] = self.random.random() < 0.5

    def _order(self):
        ((table, row),) = super()._order()
        blank = self.random.sample(_OF_A_HEADER, self.random.randint(0, len(_OF_A_HEADER)))
        return [(table, row | dict.fromkeys(blank) | {"order_id": str(self.random.randrange(25))})]

    def _some(self):
        if self.random.random() < 0.7:
            return super()._some()
        row = self._order()[0][1]
        if self.random.random() < self.deletes:
            return [("order_headers", {"order_id": row["order_id"], "deleted": True})]
        return [("order_headers", {key: row[key] for key in ("order_id", "version", *_OF_A_HEADER)})]


_OF_A_HEADER = ("location", "customer", "due", "status", "priority", "ordered_on", "shipped_on", "consumes")
_NAMING = {
    "orders": {"order_id", "line"},
    "forecasts": {"item", "location", "customer", "start"},
    "overrides": {"item", "location", "customer", "start"},
    "items": {"item", "location"},
    "customers": {"customer"},
    "locations": {"location"},
}


def feed_key(table, row):
    """Records that may share an identity share a key, so that a feed keeps their order."""
    return f"{table} {row.get('order_id') or row.get('item') or ''}"


def facts_of(records):
    """The input tables, and the text of the policy in force."""
    tables = {}
    for table, row in records:
        tables.setdefault(table, []).append(row)
    policies = tables.pop("policy", [{"toml": ""}])
    return tables, max(reversed(policies), key=lambda row: row.get("version", 0))["toml"]


def as_files(tables, policy):
    """A file cannot hold a delete, so a table that has one is given as it stands afterwards."""
    newest = Facts({}, policy, today=date(2027, 1, 1)).newest
    return {
        table: [
            row | {"deleted": False}
            for row in newest(table, rows).values()
            if not (table == "order_headers" and row.get("deleted"))
        ]
        if any(row.get("deleted") for row in rows)
        else rows
        for table, rows in tables.items()
    }
