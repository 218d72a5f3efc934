"""The workload: series of 52 weeks, and 100 order lines for each that total about 80% of the forecast."""

import csv
import random
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

TODAY = date(2027, 1, 4)
WEEKS = 52
CUSTOMERS = 200
ENTRY_DAYS = 90
FULL_SERIES = 10_000


def policy(filtered, today=TODAY, window=30):
    return (
        f'today = {today}\nbucket = "week"\n'
        f"[netting]\nbackward_days = {window}\nforward_days = {window}\n"
        f"[filter]\nenabled = {str(filtered).lower()}\n"
    )


def day(offset):
    return str(TODAY + timedelta(offset))


@dataclass(frozen=True)
class Workload:
    series: int
    orders_each: int = 100

    @property
    def order_count(self):
        return self.series * self.orders_each

    @property
    def items(self):
        return [f"item-{number:05}" for number in range(self.series)]

    def customers(self):
        return [{"customer": f"customer-{number:03}", "parent": "All customers"} for number in range(CUSTOMERS)]

    def forecasts(self, seed=1):
        chance, starts, mean = random.Random(seed), [day(7 * week) for week in range(WEEKS)], self.orders_each
        for item in self.items:
            for start in starts:
                quantity = chance.randint(mean // 2, mean * 3 // 2)
                yield {
                    "item": item,
                    "location": "plant",
                    "customer": "All customers",
                    "start": start,
                    "quantity": quantity,
                }

    def orders(self, seed=2):
        """In order of entry. Quantities have a tail, so about one in fifty is an outlier."""
        entered = [day(offset - ENTRY_DAYS + 1) for offset in range(ENTRY_DAYS)]
        count = self.order_count
        return self._orders("SO", seed, (entered[number * ENTRY_DAYS // count] for number in range(count)))

    def more_orders(self, series, count, seed=3):
        """Entered today, and numbered in a series of their own."""
        return self._orders(series, seed, [day(0)] * count)

    def _orders(self, series, seed, entry_dates):
        chance, items, dues = random.Random(seed), self.items, [day(offset) for offset in range(7 * WEEKS)]
        customers = [row["customer"] for row in self.customers()]
        for number, entered in enumerate(entry_dates):
            yield {
                "order_id": f"{series}-{number:07}",
                "line": "1",
                "item": chance.choice(items),
                "location": "plant",
                "customer": chance.choice(customers),
                "due": chance.choice(dues),
                "quantity": 1 + int(chance.gammavariate(3, (0.8 * WEEKS - 0.5) / 3)),
                "ordered_on": entered,
            }

    def tables(self):
        return {"customers": self.customers(), "forecasts": self.forecasts(), "orders": self.orders()}


def write_folder(folder: Path, tables, policy_text):
    folder.mkdir(parents=True)
    (folder / "policy.toml").write_text(policy_text)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            for number, row in enumerate(rows):
                if not number:
                    writer.writerow(row)
                writer.writerow(row.values())
    return folder
