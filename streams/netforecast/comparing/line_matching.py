"""Gives the rows of an export without line numbers the numbers of the held lines that they stand for."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from datetime import tzinfo
from itertools import count

from netforecast.model.facts import Order
from netforecast.model.values import day_in

_DONE = ("closed", "cancelled")


def match_lines(rows: Iterable[Order], held: Iterable[Order], unnumbered: Collection[str], zone: tzinfo) -> None:
    """Renumbers, in place, the rows of the `unnumbered` orders, which are numbered by their position in the file."""
    rows_of, lines_of = _by_order(rows, unnumbered), _by_order(held, unnumbered)
    for order_id, lines in lines_of.items():
        if order_id in rows_of:
            _match(rows_of[order_id], sorted(lines, key=lambda line: (len(line.line), line.line)), zone)


def _by_order(orders: Iterable[Order], wanted: Collection[str]) -> dict[str, list[Order]]:
    by_order = defaultdict(list)
    for order in orders:
        if order.order_id in wanted:
            by_order[order.order_id].append(order)
    return by_order


def _match(rows: list[Order], lines: list[Order], zone: tzinfo) -> None:
    """The surest matches go first. A row that matches nothing gets a number that no held line has."""

    def due(line: Order) -> tuple[object, ...]:
        return line.item, day_in(zone, line.due)

    def is_done(line: Order) -> bool:
        return line.status in _DONE

    def same(line: Order) -> tuple[object, ...]:
        return *due(line), line.location, line.customer, line.quantity

    tests: list[tuple[Callable[[Order], object], bool]] = [
        (lambda line: (same(line), line.status, line.shipped_quantity), False),
        (same, True),
        (lambda line: (due(line), line.location, line.customer), True),
        (due, True),
        (same, False),
        (due, False),
        # The line was rescheduled. An open row never takes the place of a closed line, which is history.
        (lambda line: (line.item, line.location, line.quantity), True),
        (lambda line: line.item, True),
        (lambda line: (line.item, is_done(line)), False),
    ]
    taken = {line.line for line in lines}
    for key_of, only_open in tests:
        if not (rows and lines):
            break
        candidates: defaultdict[object, deque[Order]] = defaultdict(deque)
        for line in lines:
            if not (only_open and is_done(line)):
                candidates[key_of(line)].append(line)
        unmatched, matched = [], set()
        for row in rows:
            if found := candidates.get(key_of(row)):
                row.line = found.popleft().line
                matched.add(row.line)
            else:
                unmatched.append(row)
        rows, lines = unmatched, [line for line in lines if line.line not in matched]
    displaced = [row for row in rows if row.line in taken]
    taken.update(row.line for row in rows)
    for row, number in zip(displaced, (text for text in map(str, count(1)) if text not in taken), strict=False):
        row.line = number
