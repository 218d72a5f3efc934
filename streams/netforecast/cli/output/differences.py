"""What `publish` sends, given what the workers hold, and what it says of that."""

from collections.abc import Sequence
from typing import Any

import click

from netforecast.batch.loading import Loaded
from netforecast.cli.output.changes import identity_text, value_text
from netforecast.comparing.difference import Difference
from netforecast.comparing.export import Replacing, compare_export, number_lines, tables_to_read
from netforecast.comparing.whole_orders import void_lacking_lines
from netforecast.errors import BadInput
from netforecast.kafka.connection import Cluster
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.tables import INPUTS
from netforecast.model.values import quantity_text
from netforecast.notices import counted, listed, warn
from netforecast.operations.held_state import held_inputs
from netforecast.operations.publishing import TABLES


def to_send(cluster: Cluster, loaded: Loaded, policy: Policy, how: Replacing) -> tuple[Inputs, list[Difference]]:
    inputs, given = loaded.inputs, {part.table for part in loaded.parts}
    tables = [
        each for each in TABLES if each in given and (how.replace or how.dry_run or each in ("orders", "overrides"))
    ]
    if not tables:
        return inputs, []
    held = held_inputs(cluster, tables_to_read(tables, how), policy)
    if loaded.unnumbered:
        number_lines(inputs, held, loaded.unnumbered)
    if versions := loaded.whole_orders.versions:
        void_lacking_lines(inputs, held, versions, _spared(loaded, "orders", how))
    return compare_export(inputs, tables, held, how, {table: _spared(loaded, table, how) for table in tables})


def _spared(loaded: Loaded, table: str, how: Replacing) -> set[str]:
    """A row that --skip-bad left out is not gone from the export."""
    problems = [each for each in loaded.rejected if each.table == table]
    if how.replace and not how.force and (nameless := [each for each in problems if each.name is None]):
        raise BadInput(
            f"{nameless[0]}. With --replace, the row that it stands for would be withdrawn: mend it, or give --force"
        )
    return {each.name for each in problems if each.name}


def tell_differences(differences: Sequence[Difference], how: Replacing) -> None:
    """Raises BadInput if too much would be withdrawn."""
    for each in differences:
        if how.replace or how.dry_run:
            withdrawn = len(each.emptied) + len(each.missing) * how.replace
            click.echo(
                f"{each.table}: {len(each.added):,} added, {len(each.changed):,} changed, {withdrawn:,} withdrawn"
                + (f" as {how.missing}" if withdrawn and each.table == "orders" else "")
                + f", {each.unchanged:,} unchanged"
                + (f", {each.forgotten:,} left out as history that the workers have forgotten" * bool(each.forgotten))
            )
        if how.dry_run and how.replace and each.missing:
            click.echo(f"  to be withdrawn: {_named(each.table, each.missing)}")
        if each.missing and each.table == "orders" and not how.replace:
            warn(
                f"the workers hold {counted(len(each.missing), 'open line')} that the input lacks: "
                f"{_named(each.table, each.missing)}. They stay open; if the input is the whole table, add --replace"
            )
        if each.outdated:
            warn(
                f"{counted(len(each.outdated), 'row')} of {each.table} will be ignored, as the workers hold higher "
                f"versions: {_named(each.table, each.outdated)}"
            )
        for kept in (*each.kept, *(each.kept_missing if how.replace else ())):
            what = "lifting of the override" if kept.quantity is None else f"override of {quantity_text(kept.quantity)}"
            click.echo(f"Kept a planner's {what} for {_named(each.table, [kept])}. --force would replace it.")
    for each in differences:
        if how.replace and each.looks_cut_short and not how.force:
            rows = "open lines" if each.table == "orders" else f"rows of {each.table}"
            raise BadInput(
                f"--replace would withdraw {len(each.missing):,} of the {each.in_force:,} {rows} that the workers "
                "hold, which is over half. Check that the export is whole; --force sends it anyway. Nothing was sent"
            )


def _named(table: str, rows: Sequence[Any]) -> str:
    fields, most = INPUTS[table].identity, 5
    names = [identity_text([value_text(each, getattr(row, each.name)) for each in fields]) for row in rows[:most]]
    return listed([*names, *[""] * (len(rows) - most)], most)
