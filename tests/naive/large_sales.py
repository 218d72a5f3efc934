"""The large-sales filter, and the release of tracked forecast."""

from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

from tests.naive.dates import DAY
from tests.naive.facts import pick, round_to


def effective_quantity(order):
    quantity, shipped = order["quantity"], order["shipped_quantity"]
    by_status = {
        "open": quantity,
        "quote": quantity,
        "closed": quantity if shipped is None else shipped,
        "cancelled": shipped or 0,
        "inquiry": 0,
    }
    return max(by_status[order["status"]], 0)


def _demand_record(order, source):
    if order["status"] in ("quote", "inquiry"):
        return None
    if source == "orders":
        quantity, day = effective_quantity(order), order["ordered_on"]
    else:
        quantity, day = order["shipped_quantity"], order["shipped_on"]
        if quantity is None:
            quantity = order["quantity"] if order["status"] == "closed" else 0
    return {"order": order, "quantity": quantity, "date": day or order["due"]} if quantity > 0 else None


def _root(number):
    with localcontext(prec=60):
        return Fraction((Decimal(number.numerator) / number.denominator).sqrt())


class Filter:
    """The filter of one item at one location. Each outlier's order gets a `cut`."""

    def __init__(self, facts, item, location):
        self.facts, self.place = facts, {"item": item, "location": location}
        self.item = facts.settings(item, location)
        self.rule = self.item["filter"]
        self.length = DAY * self.rule["forecast_days"]
        orders = [each for each in facts.orders if (each["item"], each["location"]) == (item, location)]
        found = [_demand_record(each, self.item["demand_source"]) for each in orders if self.rule["enabled"]]
        self.records = [each for each in found if each]
        self.starts = []
        if self.records:
            start = self._period(min(each["date"] for each in self.records))
            while start <= max(facts.today, *(each["date"] for each in self.records)):
                self.starts.append(start)
                start += self.length
        for start in self.starts:
            if start + self.length <= facts.today and not self._between(start, start + self.length):
                self.records.append({"order": None, "quantity": Fraction(0), "date": start + self.length - DAY})
        self.outliers = [row for each in self.records if each["order"] and (row := self._judge(each))]

    def _period(self, day):
        return day - (day - date(2001, 1, 1)) % self.length

    def _between(self, start, end):
        return [each for each in self.records if start <= each["date"] < end]

    def _sample(self, day):
        """Its quantities, or None unless it is large enough."""
        sample = self._between(day - DAY * self.rule["average_days"], day)
        orders = sum(1 for each in sample if each["order"])
        if len(sample) > self.rule["min_population"] and len(sample) >= 2 and orders >= self.rule["min_orders"]:
            return [each["quantity"] for each in sample]
        return None

    def _judge(self, record):
        sample, quantity, rule = self._sample(record["date"]), record["quantity"], self.rule
        if sample is None or quantity < rule["min_quantity"]:
            return None
        mean = sum(sample) / len(sample)
        variance = sum((each - mean) ** 2 for each in sample) / (len(sample) - 1)
        if quantity <= mean or (quantity - mean) ** 2 <= rule["z_limit"] ** 2 * variance:
            return None
        limit = Fraction(rule["limit_percent"]) / 100 * sum(sample) * rule["forecast_days"] / rule["average_days"]
        record["filtered"] = min(quantity, self.facts.rounded(limit))
        record["order"]["cut"] = quantity - record["filtered"]
        return (
            pick(record["order"], "item", "location", "order_id", "line")
            | pick(record, "date", "quantity", "filtered")
            | {
                "source": self.item["demand_source"],
                "mean": round_to(mean, 6),
                "stdev": round_to(_root(variance), 6),
                "z": round_to(_root((quantity - mean) ** 2 / variance), 6) if variance else None,
                "population": len(sample),
            }
        )

    def history(self):
        for start in self.starts:
            if records := self._between(start, start + self.length):
                yield self.place | {
                    "start": start,
                    "end": start + self.length,
                    "raw": sum(each["quantity"] for each in records),
                    "filtered": sum(each.get("filtered", each["quantity"]) for each in records),
                    "records": sum(1 for each in records if each["order"]),
                }

    def activated_on(self):
        if self.item["statistical_forecast"] != "track" or not self.rule["auto_activate"]:
            return None
        return next((start for start in self.starts if start <= self.facts.today and self._sample(start)), None)

    def is_released(self):
        return self.item["statistical_forecast"] == "yes" or self.activated_on() is not None
