"""The few facts that the demo walks through."""

from collections.abc import Iterable
from datetime import date

from netforecast.model.facts import ALL_CUSTOMERS, Customer, Forecast, Item, Location, Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.values import UNIT, Day

PLANT = "factory"
CUSTOMERS = ("Alder Hotels", "Birch & Co", "Cedar Cafes", "Dogwood Offices", "Elm Interiors")
HEADING = "# The policy of the netforecast example."


def day(month: int, number: int = 1) -> Day:
    """In 2019. Month 0 is the December before it."""
    return date(2019 + (month - 1) // 12, (month - 1) % 12 + 1, number).toordinal()


TODAY = day(1, 15)


def policy(window_days: int) -> str:
    return f"""{HEADING}
today = 2019-01-15
decimals = 0

[netting]
backward_days = {window_days}
forward_days = {window_days}

[filter]
enabled = true
consume = "capped"

[groups.storage.netting]
fence_days = 21

[coverage.profiles.summer]
period = "week"
periods = 4
scaling_factor = 21

[[coverage.assign]]
group = "garden"
profile = "summer"
"""


def monthly(item: str, quantities: Iterable[int], first_month: int = 1, location: str = PLANT) -> list[Forecast]:
    return [
        Forecast(item, location, ALL_CUSTOMERS, day(month), None, quantity * UNIT)
        for month, quantity in enumerate(quantities, first_month)
    ]


def _order(number: int, item: str, due: Day, quantity: int, ordered_on: Day = TODAY) -> Order:
    customer, status = CUSTOMERS[number % len(CUSTOMERS)], "open" if due >= TODAY else "closed"
    return Order(f"SO-{number}", "1", item, PLANT, customer, due, quantity * UNIT, status, ordered_on=ordered_on)


def tables() -> Inputs:
    return Inputs(
        locations=[Location(PLANT)],
        customers=[Customer(name, ALL_CUSTOMERS) for name in CUSTOMERS],
        items=[Item(name, parent="tables", group="tables") for name in ("round table", "square table")],
        forecasts=[*monthly("round table", [350] * 4), *monthly("square table", [350] * 4)],
    )


def table_orders() -> list[Order]:
    return [
        _order(1, "round table", day(1, 18), 130),
        _order(2, "square table", day(1, 16), 300),
        _order(3, "round table", day(2, 12), 100),
        _order(4, "square table", day(2, 15), 500),
        _order(5, "round table", day(3, 11), 80),
        _order(6, "square table", day(3, 15), 280),
    ]


def stools() -> Inputs:
    """An item with three steady months behind it."""
    quantities = (20, 24, 18, 22, 19, 25, 21, 17, 23, 20, 22, 18)
    dates = (TODAY - 7 * weeks for weeks in range(len(quantities), 0, -1))
    return Inputs(
        items=[Item("bar stool", parent="seating", group="seating")],
        forecasts=monthly("bar stool", [90] * 4),
        orders=[
            _order(number, "bar stool", ordered_on + 3, quantity, ordered_on)
            for number, (ordered_on, quantity) in enumerate(zip(dates, quantities, strict=True), 101)
        ],
    )


def usual_order() -> Order:
    return _order(7, "bar stool", day(2, 8), 23)


def freak_order() -> Order:
    return _order(8, "bar stool", day(2, 20), 600)


def group_override() -> Override:
    return Override("tables", "", "", day(4), 900 * UNIT)


def item_override() -> Override:
    return Override("round table", "", "", day(4), 300 * UNIT)


def parasols() -> Inputs:
    return Inputs(
        items=[Item("parasol", parent="garden", group="garden", forecast_model="seasonal")],
        forecasts=monthly("parasol", [210, 210, 630, 630], first_month=3),
    )
