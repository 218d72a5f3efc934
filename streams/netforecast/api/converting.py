"""Between the API's dates and decimals, and the ordinals and millionths inside."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from netforecast.api.results import ROW_TYPES
from netforecast.errors import BadInput
from netforecast.model.tables import RESULTS, Table, check_period
from netforecast.model.values import Quantity, quantity_text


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
    values = {}
    for field in table.fields:
        try:
            values[field.name] = field.read(getattr(record, field.name))
        except BadInput as error:
            raise BadInput(f"{place}: {field.name}: {error}") from None
    if "end" in values:
        try:
            check_period(values["start"], values["end"])
        except BadInput as error:
            raise BadInput(f"{place}: {error}") from None
    return table.record(**values)
