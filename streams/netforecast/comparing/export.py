"""Compares a whole export with what the workers hold, and gives the records to send."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from netforecast.comparing.difference import Difference, compare, leave_out_forgotten
from netforecast.comparing.headers import filler, orders_left_to_history
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.comparing.line_matching import match_lines
from netforecast.engine.versions import identity_of
from netforecast.model.facts import FORCE
from netforecast.model.inputs import Inputs
from netforecast.model.tables import INPUTS


@dataclass(frozen=True)
class Replacing:
    """The options of these names."""

    replace: bool
    missing: str | None
    force: bool
    dry_run: bool = False


def tables_to_read(tables: Collection[str], how: Replacing) -> set[str]:
    """What is history among orders depends on the items' settings and on the running buckets."""
    return {*tables, *(("forecasts", "items") if how.replace and "orders" in tables else ())}


def number_lines(inputs: Inputs, held: HeldInputs, unnumbered: Collection[str]) -> None:
    """Gives the rows of those orders the numbers of the held lines that they stand for."""
    fill = filler(inputs, held)
    inputs.orders = list({(row.order_id, row.line, row.version): row for row in inputs.orders}.values())
    rows = [row for row in inputs.orders if row.order_id in unnumbered]
    filled = list(map(fill, rows))
    lines = (fill(line) for line in held.orders.values() if line.order_id in unnumbered)
    match_lines(filled, lines, unnumbered, held.policy.timezone)
    for row, numbered in zip(rows, filled, strict=True):
        row.line = numbered.line


def compare_export(
    inputs: Inputs, tables: Sequence[str], held: HeldInputs, how: Replacing, spared: Mapping[str, Collection[str]]
) -> tuple[Inputs, list[Difference]]:
    """`tables` are those to compare. Any other is sent whole. `spared` is that of `compare`, by table."""
    spared = dict(spared)
    if "order_headers" in tables:
        history = orders_left_to_history(inputs, held, "orders" in tables)
        spared["order_headers"] = {*spared.get("order_headers", ()), *history}
    differences = {table: compare(table, inputs, held, how.force, spared.get(table, ())) for table in tables}
    sent = Inputs(**{table: getattr(inputs, table) for table in INPUTS if table != "policy"})
    for each in differences.values() if how.replace else ():
        leave_out_forgotten(each, inputs, held)
    if how.replace and (headers := differences.get("order_headers")) and (lines := differences.get("orders")):
        added = [row for row in headers.added if row.order_id not in lines.forgotten_orders]
        headers.added, headers.forgotten = added, len(headers.added) - len(added)
    for each in differences.values():
        if how.replace:
            setattr(sent, each.table, [*each.added, *each.changed, *each.emptied, *each.withdrawals(how.missing)])
        elif each.table == "overrides":
            identity = identity_of(each.table, held.policy.timezone)
            forced = [row for row in (*each.added, *each.changed, *each.emptied) if row.set_by == FORCE]
            left_out = set(map(identity, (*each.kept, *forced)))
            sent.overrides = [*(row for row in inputs.overrides if identity(row) not in left_out), *forced]
    return sent, list(differences.values())
