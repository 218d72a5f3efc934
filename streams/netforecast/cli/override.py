import re
from typing import Any

import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.options import option
from netforecast.cli.terminal import printable
from netforecast.cli.waiting import sending_options, wait_for_results
from netforecast.cluster.connection import Cluster
from netforecast.cluster.held import held_version
from netforecast.cluster.publishing import Format, publish
from netforecast.cluster.results import read_rows
from netforecast.errors import BadInput
from netforecast.model.facts import Override
from netforecast.model.inputs import Inputs
from netforecast.model.tables import INPUTS
from netforecast.model.values import LAST_DAY, day_text, quantity_text, shown


# Unknown options are let through so that QUANTITY can be negative.
@click.command("override", context_settings={"ignore_unknown_options": True})
@click.argument("item")
@click.argument("start")
@click.argument("quantity", required=False)
@option("--location", default="", show_default="any", help="The location that it is for, with those below it.")
@option("--customer", default="", show_default="any", help="The customer that it is for, with those below it.")
@option("--lift", is_flag=True, help="Take the override away. Give no QUANTITY.")
@sending_options
@cluster_options
def command(cluster: Cluster, lift: bool, format: Format, wait: bool, timeout: float | None, **given: Any) -> None:
    """Override the forecast of an item or a group, in the bucket that begins on START.

    START is a date such as 2027-06-01, or a month such as 2027-06. With --wait, it says if the override is suspended.
    """
    override = _read(given, lift)
    version = held_version(cluster, override)
    override.version = max(0, version or 0)
    publish(cluster, Inputs(overrides=[override]), format=format)
    place = " / ".join(filter(None, (override.item, override.location, override.customer)))
    name = f"{printable(place)} from {day_text(override.start)}"
    if override.quantity is not None:
        click.echo(f"Sent an override of {quantity_text(override.quantity)} for {name}.")
    else:
        click.echo(f"Lifted the override for {name}{', though none was found' if version is None else ''}.")
    if wait:
        wait_for_results(cluster, timeout)
        suspended = ("override_suspended", override.item, override.location, override.customer, override.start)
        for alert in read_rows(cluster, "alerts"):
            if (alert.kind, alert.item, alert.location, alert.customer, alert.start) == suspended:
                click.echo(f"The override is suspended. {printable(alert.detail)}")


def _read(given: dict[str, Any], lift: bool) -> Override:
    for name in ("item", "start", "quantity"):
        if (given[name] or "").startswith("--"):
            raise click.NoSuchOption(given[name])
    if lift == bool(given["quantity"]):
        raise click.UsageError("Give either QUANTITY or --lift.")
    if re.fullmatch(r"\d{4}-\d\d", given["start"]):
        given["start"] += "-01"
    values = []
    for field in INPUTS["overrides"].fields:
        try:
            values.append(field.read(given.get(field.name)))
        except BadInput as error:
            raise BadInput(f"{field.name}: {error}") from None
    override = Override(*values)
    if override.start > LAST_DAY:
        raise BadInput(f"start: {shown(given['start'])} is a moment, not a date such as 2027-06-01")
    return override
