"""Looks over the loaded tables for names that were probably meant to match, and do not."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from typing import TypeAlias

from netforecast.model.facts import ALL_CUSTOMERS, Order
from netforecast.model.inputs import Inputs
from netforecast.model.values import shown
from netforecast.notices import listed, note, warn

Names: TypeAlias = dict[tuple[str, str], set[str]]
"""The distinct names, by table and field."""

_KINDS = ("item", "location", "customer")
_MANY = 0.2
_SAMPLE = 5000
_FRACTION = re.compile(r"\d+\.\d+", re.ASCII)
_WHOLE = re.compile(r"[1-9]\d*\.0", re.ASCII)


def _columns(names: Names, kind: str) -> Names:
    return {key: found for key, found in names.items() if key[1] == kind or key == (f"{kind}s", "parent")}


def mend_float_codes(inputs: Inputs, names: Names) -> None:
    """Data frames write the code 17850 as 17850.0 when its column has blanks. Takes that off again, in every table.

    It does so only if a whole column is like that, and nothing suggests that the decimals are part of the names.
    """
    for kind in _KINDS:
        columns = _columns(names, kind)
        floats = [
            found
            for (table, _), found in columns.items()
            if table != "anticipated_demand" and all(map(_WHOLE.fullmatch, found))
        ]
        if max((len(name) for found in floats for name in found), default=0) < len("1000.0"):
            continue
        decimals = {name for found in columns.values() for name in found if _FRACTION.fullmatch(name)}
        both_ways = any(name in found and name[:-2] in found for found in columns.values() for name in decimals)
        if both_ways or not all(map(_WHOLE.fullmatch, decimals)):
            continue
        codes = {name: name[:-2] for name in decimals}
        for (table, field), found in columns.items():
            if not found.isdisjoint(codes):
                names[table, field] = {codes.get(name, name) for name in found}
                for record in getattr(inputs, table):
                    if code := codes.get(getattr(record, field)):
                        setattr(record, field, code)
        note(f"{kind} codes such as {min(codes)} are read as {codes[min(codes)]}")


def warn_of_near_names(names: Names) -> None:
    for kind in _KINDS:
        spellings: dict[str, dict[str, str]] = {}
        if kind == "customer":
            spellings[_folded(ALL_CUSTOMERS)] = {ALL_CUSTOMERS: "built in"}
        for (table, _), found in _columns(names, kind).items():
            for name in sorted(found):
                spellings.setdefault(_folded(name), {}).setdefault(name, table)
        groups = [
            " and ".join(f"{shown(name)} ({table})" for name, table in islice(near.items(), 3))
            for near in spellings.values()
            if len(near) > 1
        ]
        if groups:
            warn(f"{kind} names that differ only in case or spaces do not match: {listed(groups, 10)}")


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def warn_of_unmatched_orders(inputs: Inputs) -> None:
    if not inputs.orders or not inputs.forecasts:
        return
    series = set(map(attrgetter(*_KINDS), inputs.forecasts))
    parents = {each.customer: each.parent for each in sorted(inputs.customers, key=attrgetter("version"))}
    sample = inputs.orders[:: len(inputs.orders) // _SAMPLE + 1]
    unmatched = [order for order in sample if series.isdisjoint(_series_of(order, parents))]
    if len(unmatched) >= _MANY * len(sample):
        percent = f"{len(unmatched) / len(sample):.0%}"
        count = (
            f"{len(unmatched):,} of {len(sample):,}" if len(sample) == len(inputs.orders) else f"about {percent} of the"
        )
        warn(f"{count} orders match no forecast, and consume nothing: {_causes(unmatched, series)}")


def _series_of(order: Order, parents: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    customers, customer = {ALL_CUSTOMERS, ""}, order.customer
    while customer not in customers and len(customers) < 100:  # Deeper than any real tree, and this is only a warning.
        customers.add(customer)
        customer = parents.get(customer, "")
    return ((order.item, location, customer) for location in (order.location, "") for customer in customers)


def _causes(orders: Sequence[Order], series: set[tuple[str, str, str]]) -> str:
    items, places = {each[0] for each in series}, {each[:2] for each in series}

    def cause(order: Order) -> str:
        text = f"item {shown(order.item)}"
        if order.item in items:
            text += f" at {shown(order.location)}" if order.location else " with no location"
        if (order.item, order.location) in places or (order.item, "") in places:
            text += f" for {shown(order.customer)}" if order.customer else " with no customer"
        return text

    return listed([text for text, _ in Counter(map(cause, orders)).most_common()], 5)
