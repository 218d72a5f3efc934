"""A change to a result, as one line for a person."""

from collections.abc import Sequence
from typing import Any

from rich.text import Text

from netforecast.model.results import Change, NetForecast, Outlier
from netforecast.model.tables import OUTPUTS, Field, Table, is_blank
from netforecast.model.values import UNIT, from_when, quantity_text
from netforecast.notices import printable

_BESIDE_NET = ("gross", "consumed", "excess")


def value_text(field: Field, value: Any) -> str:
    if value is None or is_blank(field, value):
        return ""
    if field.kind == "date":
        return from_when(value).isoformat()
    return quantity_text(value) if field.kind == "quantity" else printable(str(value))


def fields_text(table: Table, row: object) -> str:
    """The fields that are filled in and are not its identity."""
    values = (
        (each.name, value_text(each, getattr(row, each.name, None))) for each in table.fields if not each.identity
    )
    return ", ".join(f"{name} {text}" for name, text in values if text)


def identity_text(identity: Sequence[object]) -> str:
    return printable(" / ".join(str(part) for part in identity if part not in ("", None)))


def change_text(table: str, change: Change | None) -> Text:
    if change is None:
        return Text("gone", "dim")
    row = change.row
    if isinstance(row, NetForecast):
        step, cause = row.net - change.previous_net, (f"  {printable(change.cause)}", "dim")
        if not step:
            rest = ", ".join(f"{name} {quantity_text(getattr(row, name))}" for name in _BESIDE_NET)
            return Text.assemble(f"net stays {quantity_text(row.net)} ({rest})", cause)
        return Text.assemble(
            f"net {quantity_text(change.previous_net):>4} -> ",
            (f"{quantity_text(row.net):>4}", "bold green" if step > 0 else "bold red"),
            cause,
        )
    if isinstance(row, Outlier):
        z = "" if row.z is None else f"Z = {row.z / UNIT:.1f}, "
        sample = f"mean {row.mean / UNIT:.1f} and deviation {row.stdev / UNIT:.1f} of {row.population} records"
        return Text.assemble(
            (f"{quantity_text(row.quantity)} is an outlier", "bold yellow"),
            f", filtered to {quantity_text(row.filtered)} ({z}{sample})",
        )
    return Text(fields_text(OUTPUTS[table], row))
