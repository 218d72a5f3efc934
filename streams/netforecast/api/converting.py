"""Between the API's dates and decimals, and the ordinals and millionths inside."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from netforecast.api.result_types import ROW_TYPES
from netforecast.errors import BadInput
from netforecast.mapping.plain_records import to_fact
from netforecast.mapping.steps import Steps
from netforecast.model.mapping import TableMapping
from netforecast.model.tables import RESULTS, Table
from netforecast.model.values import Quantity, quantity_text

_ORDERS = Steps(TableMapping("orders", due_is_optional=True)).table


def to_decimal(quantity: Quantity) -> Decimal:
    return Decimal(quantity_text(quantity))


_PUBLIC: dict[str, Callable[[int], object]] = {"date": date.fromordinal, "quantity": to_decimal}


def public_row(table: str, row: object) -> Any:
    values = []
    for field in RESULTS[table].fields:
        value = getattr(row, field.name)
        values.append(_PUBLIC[field.kind](value) if value is not None and field.kind in _PUBLIC else value)
    return ROW_TYPES[table](*values)


def checked_record(table: Table, record: object, place: str) -> Any:
    """The record as the engine holds it. Raises BadInput, which names `place`."""
    try:
        return to_fact(
            _ORDERS if table.name == "orders" else table,
            {field.name: getattr(record, field.name) for field in table.fields},
        )
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None
