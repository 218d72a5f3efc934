"""An explanation in a planner's words, for a terminal."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby

from rich.table import Table

from netforecast.cli.output.terminal import console, table
from netforecast.model.explanation import Bucket, Explanation, FollowedOrder, Verdict
from netforecast.notices import counted, printable

_FIGURES = ("statistical", "gross", "consumed", "dropped", "net", "excess")


def tell(answers: list[Explanation]) -> None:
    out = console()
    for number, answer in enumerate(answers):
        if number:
            out.print()
        out.print(printable(f"{answer['item']}, as planned on {answer['today']}"), style="bold")
        for part in _orders(answer) if answer["orders"] else _item(answer):
            if isinstance(part, str):
                print(printable(part))  # Rich takes a third of a millisecond a line, and there may be 50,000.
            else:
                out.print(part)


def _number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def _days(start: str, end: str) -> str:
    last = (date.fromisoformat(end) - timedelta(days=1)).isoformat()
    return start if last == start else f"{start} to {last}"


def _place(location: str, customer: str = "") -> str:
    return (f" at {location}" if location else "") + (f" for {customer}" if customer else "")


def _item(answer: Explanation) -> Iterator[str | Table]:
    if not answer["buckets"]:
        yield from ("", "It has no forecast.")
    for series, grouped in groupby(answer["buckets"], lambda bucket: (bucket["location"], bucket["customer"])):
        buckets = list(grouped)
        rows = ([each["start"], *(_number(each[name]) for name in _FIGURES)] for each in buckets)  # type: ignore[literal-required]
        yield from ("", f"Forecast{_place(*series)}", "", table(["bucket", *_FIGURES], rows))
        for bucket in buckets:
            if reasons := list(_reasons(bucket)):
                yield from ("", f"{_days(bucket['start'], bucket['end'])}: net {_number(bucket['net'])}")
                yield from (f"  {reason}" for reason in reasons)

    lists = {
        "Open orders that are due in no bucket of theirs": [
            f"{each['due']}{_place(each['location'])}: {_number(each['quantity'])}" for each in answer["unmatched"]
        ],
        "Outliers": [
            f"{each['order_id']}/{each['line']}{_place(each['location'])} on {each['date']}: {_verdict(each)}"
            for each in answer["outliers"]
        ],
        "Anticipated demand": [
            f"{_number(each['quantity'])}{_place(each['location'])} "
            f"in {_days(each['demand_start'], each['demand_end'])}, "
            f"to cover {_days(each['receipt_start'], each['receipt_end'])}"
            for each in answer["anticipated_demand"]
        ],
        "Alerts": [f"{each['kind']}: {each['detail']}" for each in answer["alerts"]],
    }
    for heading, lines in lists.items():
        if lines:
            yield from ("", heading, *(f"  {line}" for line in lines))


def _reasons(bucket: Bucket) -> Iterator[str]:
    if override := bucket["override"]:
        yield (
            f"An override of {_number(override['quantity'])} on "
            f"{override['item']}{_place(override['location'], override['customer'])} turns the statistical "
            f"{_number(bucket['statistical'])} into a gross of {_number(bucket['gross'])}."
        )
        yield (
            f"Of that override, {_number(override['locked'])} was locked by narrower ones and "
            f"{_number(override['unlocked'])} was unlocked, to be shared out."
        )
    if bucket["consumer_count"]:
        yield f"{_number(bucket['consumed'])} was consumed by {counted(bucket['consumer_count'], 'order line')}:"
    for each in bucket["consumers"]:
        order = f"{each['order_id']}/{each['line']}{_place('', each['customer'])}"
        yield f"  {_number(each['quantity'])} by {order}, due {each['due']}"
    if more := bucket["consumer_count"] - len(bucket["consumers"]):
        yield f"  and {more:,} more; --order follows any of them"
    if bucket["dropped"]:
        yield f"{_number(bucket['dropped'])} was dropped: {bucket['dropped_because']}."
    if bucket["excess"]:
        yield f"Orders due in this bucket found no forecast for another {_number(bucket['excess'])}."


def _verdict(verdict: Verdict) -> str:
    z = "the deviation is 0" if verdict["z"] is None else f"Z is {verdict['z']:,.2f}"
    return (
        f"{_number(verdict['quantity'])} is filtered to {_number(verdict['filtered'])}; {z} in a sample of "
        f"{verdict['population']:,} with a mean of {verdict['mean']:,.2f}"
    )


def _orders(answer: Explanation) -> Iterator[str]:
    for order in answer["orders"]:
        yield from ("", f"Order {order['order_id']}/{order['line']}{_place(order['location'], order['customer'])}")
        yield from (f"  {line}" for line in _story(order))


def _story(order: FollowedOrder) -> Iterator[str]:
    yield (
        f"{_number(order['quantity'])} due {order['due'] or 'on no date'}, {order['status']}, "
        f"with {_number(order['open_quantity'])} still to ship."
    )
    if order["outlier"]:
        yield f"An outlier: {_verdict(order['outlier'])}."
    yield order["note"]
    for each in order["took"]:
        place = _place(each["location"], each["customer"])
        yield f"  {_number(each['quantity'])} from the bucket of {each['start']}{place}"
