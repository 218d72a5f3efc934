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
from netforecast.notices import advise, listed, note, warn
from netforecast.rules.headers import newest_headers, with_header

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


def warn_of_lines_without_headers(inputs: Inputs) -> None:
    if not inputs.order_headers:
        return
    known = {header.order_id for header in inputs.order_headers}
    alone = [order.order_id for order in inputs.orders if order.order_id not in known]
    if alone and len(alone) >= _MANY * len(inputs.orders):
        advise(
            "orders",
            f"{len(alone):,} of {len(inputs.orders):,} lines have no header: their ids are such as "
            f"{shown(alone[0])}, and the headers' such as {shown(min(known))}. If another column holds the id:\n"
            '[columns.order_headers]\norder_id = "Your heading"',
        )


def warn_of_unmatched_orders(inputs: Inputs) -> None:
    if not inputs.orders or not inputs.forecasts:
        return
    series = set(map(attrgetter(*_KINDS), inputs.forecasts))
    parents = {each.customer: each.parent for each in sorted(inputs.customers, key=attrgetter("version"))}
    sample = inputs.orders[:: len(inputs.orders) // _SAMPLE + 1]
    if headers := newest_headers(inputs.order_headers):
        sample = [with_header(order, headers.get(order.order_id)) for order in sample]
    unmatched = [order for order in sample if series.isdisjoint(_series_of(order, parents))]
    _warn_of_families(inputs, unmatched, series)
    if len(unmatched) >= _MANY * len(sample):
        percent = f"{len(unmatched) / len(sample):.0%}"
        count = (
            f"{len(unmatched):,} of {len(sample):,}" if len(sample) == len(inputs.orders) else f"about {percent} of the"
        )
        warn(f"{count} orders match no forecast, and consume nothing: {_causes(unmatched, series)}")


def _warn_of_families(inputs: Inputs, orders: Sequence[Order], series: set[tuple[str, str, str]]) -> None:
    """Of forecasts that stand above these orders in the tree of items or of locations."""
    version = attrgetter("version")
    items = {each.item: each.parent for each in sorted(inputs.items, key=version) if not each.location}
    locations = {each.location: each.parent for each in sorted(inputs.locations, key=version)}
    places = {each[:2] for each in series}
    above: dict[str, None] = {}
    for item, location in dict.fromkeys((order.item, order.location) for order in orders):
        regions = _ancestors(location, locations)
        for family in _ancestors(item, items):
            if any((family, each) in places for each in (location, "", *regions)):
                above[f"the family {shown(family)} (over {shown(item)})"] = None
        above |= {
            f"the location {shown(each)} (over {shown(location)})": None for each in regions if (item, each) in places
        }
    if above:
        warn(
            f"orders do not consume the forecast of {listed(list(above), 5)}, so their demand counts twice. Forecast "
            "the items and locations that are ordered; a figure for a whole family belongs in overrides"
        )


def _ancestors(name: str, parents: Mapping[str, str]) -> list[str]:
    found = [name]
    while (name := parents.get(name, "")) and name not in found and len(found) < 100:
        found.append(name)
    return found[1:]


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
