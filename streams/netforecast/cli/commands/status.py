import json

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.output.terminal import console, table
from netforecast.errors import NetforecastError
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.model.values import day_text
from netforecast.notices import counted, warn
from netforecast.operations.exporting import read_rows
from netforecast.operations.feed_checks import feed_warnings
from netforecast.operations.held_state import policy_in_force
from netforecast.operations.lag import Lag, measure_lag, stall
from netforecast.operations.waiting_letters import waiting_letters


@click.command("status")
@option("--check", is_flag=True, help="Exit with 1 if no worker is running, or if the lag stands still.")
@option("--json", "as_json", is_flag=True, help="One JSON object, for programs.")
@cluster_options
def command(cluster: Cluster, check: bool, as_json: bool) -> None:
    """Show the workers, the planning date, and the lag of each stage."""
    with Admin(cluster) as admin:
        lag = measure_lag(admin)
        partitions = len(admin.partitions([cluster.topic("planning-inbox")]))
    dates = [row.today for row in read_rows(cluster, "planning_date", settled=True)]
    today, policy = day_text(min(dates)) if dates else None, policy_in_force(cluster, settled=True)
    letters = sum(1 for _ in waiting_letters(cluster, settled=True))
    warnings = feed_warnings(cluster, policy)
    if as_json:
        facts = {"workers": lag.workers, "partitions": partitions, "planning_date": today, "dead_letters": letters}
        more = {"pinned": bool(policy.today), "warnings": warnings}
        click.echo(json.dumps({**facts, "lag": lag.stages, "allocating": lag.pending, **more}))
    else:
        pinned = f"pinned to {day_text(policy.today)} by the policy's `today`" if policy.today else ""
        click.echo(f"Workers        {lag.workers}, for {counted(partitions, 'partition')}")
        click.echo(f"Planning date  {today or 'none yet'}, {pinned or f'following the clock in {policy.timezone}'}")
        click.echo(f"Dead letters   {letters:,}\n")
        console().print(table(["stage", "lag"], [(stage, f"{count:,}") for stage, count in lag.stages.items()]))
        click.echo(f"\n{_verdict(lag)}")
        for warning in warnings:
            warn(warning)
    if check and (reason := stall(cluster)):
        raise NetforecastError(reason)


def _verdict(lag: Lag) -> str:
    if not lag.workers:
        return f"No worker is running, with {counted(lag.total, 'record')} to process. Start `netforecast worker`."
    if lag.total:
        return f"{counted(lag.total, 'record')} to process."
    return "Allocating overrides, or sending the results of a backup." if lag.pending else "Up to date."
