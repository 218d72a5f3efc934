import re
from fractions import Fraction
from typing import Any

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.options.sending import sending_options, wait_for_results, warn_if_stalled
from netforecast.cli.output.terminal import progress_bar
from netforecast.comparing.override_preview import Covered, covered_by, held_override, unknown_names
from netforecast.errors import BadInput
from netforecast.kafka.connection import Cluster
from netforecast.mapping.plain_records import to_fact
from netforecast.model.facts import PLANNER, Override
from netforecast.model.inputs import Inputs
from netforecast.model.values import LAST_DAY, UNIT, Quantity, day_text, quantity_text, shown, to_quantity
from netforecast.notices import printable, warn
from netforecast.operations.held_state import held_inputs, policy_in_force
from netforecast.operations.publishing import TABLES, Format, publish
from netforecast.rules.rounding import percent_of


# Unknown options are let through so that QUANTITY can be negative.
@click.command("override", context_settings={"ignore_unknown_options": True})
@click.argument("item")
@click.argument("start")
@click.argument("quantity", required=False)
@option("--by", metavar="AMOUNT", help="Change the present gross by this much, such as 100 or -10%. Give no QUANTITY.")
@option("--location", default="", show_default="any", help="The location that it is for, with those below it.")
@option("--customer", default="", show_default="any", help="The customer that it is for, with those below it.")
@option("--lift", is_flag=True, help="Take the override away. Give no QUANTITY.")
@sending_options
@cluster_options
def command(
    cluster: Cluster, by: str | None, lift: bool, format: Format, wait: bool, timeout: float | None, **given: Any
) -> None:
    """Override the forecast of an item or a family, in the bucket that begins on START.

    START is a date such as 2027-06-01, or a month such as 2027-06. QUANTITY is the new total.
    """
    override, change = _read(given, by, lift), _read_change(by) if by else None
    with progress_bar():
        held = held_inputs(cluster, [each for each in TABLES if not each.startswith("order")], policy_in_force(cluster))
    for field, name, nearest in unknown_names(held, override):
        hint = f"; did you mean {' or '.join(map(shown, nearest))}?" if nearest else ""
        warn(f"no forecast and no row of {field}s has the {field} {shown(name)}{hint}")
    place = " / ".join(filter(None, (override.item, override.location, override.customer)))
    name = f"{printable(place)} from {day_text(override.start)}"
    former, before = held_override(held, override), covered_by(held, override)
    if change:
        if not before.rows:
            raise BadInput(f"there is no forecast for {name}, so --by has nothing to change")
        override.quantity = _changed(before.gross, *change, held.policy.step)
    if lift and (former is None or former.quantity is None):
        click.echo(f"There is no override for {name}, so nothing was lifted.")
        return
    override.version, override.set_by = max(0, former.version if former else 0), PLANNER
    publish(cluster, Inputs(overrides=[override]), format=format)
    held.accept([override])
    _tell(name, override.quantity, before, covered_by(held, override))
    if wait:
        wait_for_results(cluster, timeout)
    else:
        warn_if_stalled(cluster, "the override has no effect yet")


def _tell(name: str, quantity: Quantity | None, before: Covered, after: Covered) -> None:
    if quantity is None:
        click.echo(f"Lifted the override for {name}.")
    else:
        click.echo(f"Sent an override of {quantity_text(quantity)} for {name}.")
    if after.suspended:
        click.echo(f"The override is suspended. {printable(after.suspended.partition(': ')[2].capitalize())}")
    if after.rows:
        click.echo(f"Gross forecast: {quantity_text(before.gross)} before, {quantity_text(after.gross)} after.")


def _read_change(by: str) -> tuple[Quantity, bool]:
    """The amount, and whether it is in percent."""
    try:
        return to_quantity(by.removesuffix("%").strip()), by.endswith("%")
    except BadInput as error:
        raise BadInput(f"--by: {error}; give an amount such as 100 or -10%") from None


def _changed(gross: Quantity, amount: Quantity, is_percent: bool, step: int) -> Quantity:
    changed = percent_of(gross, 100 + Fraction(amount, UNIT), step) if is_percent else gross + amount
    return to_quantity(quantity_text(changed))  # For its limit.


def _read(given: dict[str, Any], by: str | None, lift: bool) -> Override:
    for name in ("item", "start", "quantity"):
        if (given[name] or "").startswith("--"):
            raise click.NoSuchOption(given[name])
    quantity = (given["quantity"] or "").strip()
    if [bool(quantity), bool(by), lift].count(True) != 1:
        raise click.UsageError("Give either QUANTITY or --lift or --by.")
    if quantity.startswith("+") or quantity.endswith("%"):
        raise BadInput(
            f"QUANTITY is the new total, and {shown(quantity)} looks like a change: "
            f"to change the present gross, give --by {printable(quantity[:60])}"
        )
    if re.fullmatch(r"\d{4}-\d\d", given["start"]):
        given["start"] += "-01"
    override = to_fact("overrides", given)
    assert isinstance(override, Override)
    if override.start > LAST_DAY:
        raise BadInput(f"start: {shown(given['start'])} is a moment, not a date such as 2027-06-01")
    return override
