"""`netforecast explain`: why a net figure is what it is."""

import json
import os
import time
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.options.files import file_options
from netforecast.cli.output.terminal import progress_bar
from netforecast.errors import BadInput
from netforecast.kafka.connection import Cluster
from netforecast.model.explanation import Explanation
from netforecast.model.values import instant, shown, to_name
from netforecast.notices import printable, warn
from netforecast.sources.files.file_options import Source


@click.command("explain")
@click.argument("item", required=False)
@option("--order", metavar="ID", help="Follow this order. ITEM may then be left out.")
@option("--json", "as_json", is_flag=True, help="Print a JSON list with an object for each item.")
@file_options
@cluster_options
def command(cluster: Cluster, source: Source, item: str | None, order: str | None, as_json: bool) -> None:
    """Say why an item's net forecast is what it is.

    The answer comes from the INPUT files if any are given, and otherwise from the running system.
    """
    if order and item and os.path.exists(item):
        source = replace(source, paths=(Path(item), *source.paths))
        item = None
    item, order = to_name(item or "") or None, to_name(order or "") or None
    if item is None and order is None:
        raise click.UsageError("Name an ITEM, or an order with --order.")

    from_files = bool(source.paths or source.named)
    answers = _from_files(source, item, order) if from_files else _from_kafka(cluster, item, order)
    if order and not from_files and (refusals := _refusals(cluster, order)):
        if not any(answer["orders"] for answer in answers):
            raise BadInput(
                "\n  ".join([f"the order {shown(order)} was refused, and waits as a dead letter:", *refusals])
            )
        for refusal in refusals:
            warn(f"a record of this order was refused, and is not in these figures: {refusal}")
    if item and not answers:
        raise BadInput(f"there is no item {shown(item)}; names are compared exactly")
    if order and not any(answer["orders"] for answer in answers):
        raise BadInput(f"there is no order {shown(order)}" + (f" for the item {shown(item)}" if item else ""))

    if as_json:
        click.echo(json.dumps(answers, indent=2))
    else:
        from netforecast.cli.output.explanation import tell

        tell(answers)


def _refusals(cluster: Cluster, order: str) -> list[str]:
    from netforecast.operations.held_state import policy_in_force
    from netforecast.operations.waiting_letters import letters_of_order

    letters = letters_of_order(cluster, policy_in_force(cluster, settled=True), order)
    return [printable(f"{each.name}: {each.letter.reason}") for each in letters]


def _from_files(source: Source, item: str | None, order: str | None) -> list[Explanation]:
    from netforecast.batch.loading import load
    from netforecast.batch.planner import explain

    with progress_bar():
        loaded = load(source)
    return explain(loaded.inputs, loaded.policy, loaded.policy.planning_date(instant(time.time())), item, order)


def _from_kafka(cluster: Cluster, item: str | None, order: str | None) -> list[Explanation]:
    from netforecast.operations.explaining import ask

    for name in ("policy", "today"):
        if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name} needs INPUT files: the running system has its own.")
    return ask(cluster, item, order)
