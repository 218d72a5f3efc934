"""Planning in memory."""

import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from netforecast.api.converting import checked_record, public_row
from netforecast.api.input_frames import Frame, frame_table, read_frames
from netforecast.api.input_types import INPUT_TABLES, Customer, Forecast, Item, Location, Order, OrderHeader, Override
from netforecast.api.result_types import AnticipatedDemand, Results
from netforecast.batch import planner as batch
from netforecast.errors import BadInput
from netforecast.model.inputs import Inputs
from netforecast.model.policy_file import read_policy
from netforecast.model.tables import FILE_INPUTS, RESULTS
from netforecast.model.values import day_in, instant, to_when
from netforecast.rules.headers import newest_headers

_TYPES = {table: kind for kind, table in INPUT_TABLES.items()} | {"anticipated_demand": AnticipatedDemand}


def plan(
    *,
    orders: Iterable[Order] | Frame = (),
    order_headers: Iterable[OrderHeader] | Frame = (),
    forecasts: Iterable[Forecast] | Frame = (),
    overrides: Iterable[Override] | Frame = (),
    items: Iterable[Item] | Frame = (),
    customers: Iterable[Customer] | Frame = (),
    locations: Iterable[Location] | Frame = (),
    anticipated_demand: Iterable[AnticipatedDemand] | Frame = (),
    policy: str = "",
    today: date | None = None,
) -> Results:
    """The results of these facts, as `netforecast plan` gives them. Raises BadInput.

    A table is records, or a pandas, Polars or Arrow table, which goes through the policy's mapping as a file does.
    `policy` is the text of a policy file, and `today` wins over its date. Of two records with one identity, the one
    with the higher version counts, or else the later one.
    """
    if not isinstance(policy, str):
        raise BadInput(f"policy: give the text of a policy file, not {type(policy).__name__}")
    settings = read_policy(policy)
    if today is not None:
        settings = replace(settings, today=day_in(settings.timezone, to_when(today)))
    given = {
        "orders": orders,
        "order_headers": order_headers,
        "forecasts": forecasts,
        "overrides": overrides,
        "items": items,
        "customers": customers,
        "locations": locations,
        "anticipated_demand": anticipated_demand,
    }
    inputs, frames = Inputs(), []
    for table, each in given.items():
        if frame := frame_table(table, each):
            frames.append(frame)
        else:
            setattr(inputs, table, _checked(table, each))
    if frames:
        read_frames(frames, inputs, settings)
    if not settings.wait_for_header:
        dues = {order_id: header.due for order_id, header in newest_headers(inputs.order_headers).items()}
        for index, order in enumerate(inputs.orders):
            if not (order.due or dues.get(order.order_id)):
                raise BadInput(f"orders[{index}]: due: it needs a value, of its own or from its header")
    rows: dict[str, list[Any]] = {table: [] for table in RESULTS}
    for of_item in batch.plan(inputs, settings, settings.planning_date(instant(time.time()))):
        for table, found in rows.items():
            found.extend(public_row(table, row) for row in getattr(of_item, table))
    rows["alerts"].sort(key=lambda each: (each.kind, each.item, each.location, each.customer, each.start or date.min))
    return Results(**rows)


def _checked(table: str, records: Any) -> list[Any]:
    checked = []
    for index, record in enumerate(records):
        if not isinstance(record, _TYPES[table]):
            raise BadInput(f"{table}[{index}]: {type(record).__name__} is not netforecast.{_TYPES[table].__name__}")
        checked.append(checked_record(FILE_INPUTS[table], record, f"{table}[{index}]"))
    return checked
