"""Makes equal names and dates one object. Millions of records each holding their own would double the memory."""

from sys import intern

from netforecast.engine.state.messages import Gross
from netforecast.model.facts import Forecast, Order, Override
from netforecast.model.values import LAST_DAY, Day, When


class _Days(dict[When, Day]):
    def __missing__(self, when: When) -> When:
        if when <= LAST_DAY:  # Instants seldom repeat, and there is no end to them.
            self[when] = when
        return when


intern_day = _Days().__getitem__


def intern_order(order: Order) -> None:
    order.item = intern(order.item)
    order.location = intern(order.location)
    order.customer = intern(order.customer)
    order.status = intern(order.status)
    order.due = intern_day(order.due)
    if order.ordered_on:
        order.ordered_on = intern_day(order.ordered_on)


def intern_row(row: Forecast | Override | Gross) -> None:
    row.item = intern(row.item)
    row.location = intern(row.location)
    row.customer = intern(row.customer)
    row.start = intern_day(row.start)


def intern_gross(row: Gross) -> None:
    intern_row(row)
    if row.gross == row.statistical:
        row.statistical = row.gross
