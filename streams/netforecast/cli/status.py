import json
from itertools import islice

import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.options import option
from netforecast.cli.terminal import console, counted, table
from netforecast.cluster.admin import Admin
from netforecast.cluster.connection import Cluster
from netforecast.cluster.progress import Lag, measure_lag
from netforecast.cluster.resending import waiting_letters
from netforecast.cluster.results import read_rows
from netforecast.model.values import day_text

_MOST_LETTERS = 100_000  # Counting them means reading them.


@click.command("status")
@option("--json", "as_json", is_flag=True, help="One JSON object, for programs.")
@cluster_options
def command(cluster: Cluster, as_json: bool) -> None:
    """Show the workers, and the lag of each stage."""
    with Admin(cluster) as admin:
        lag = measure_lag(admin)
        partitions = len(admin.partitions([cluster.topic("planning-inbox")]))
    dates = [row.today for row in read_rows(cluster, "planning_date", settled=True)]
    today = day_text(min(dates)) if dates else None
    letters = sum(1 for _ in islice(waiting_letters(cluster, settled=True), _MOST_LETTERS))
    if as_json:
        facts = {"workers": lag.workers, "partitions": partitions, "planning_date": today, "dead_letters": letters}
        click.echo(json.dumps({**facts, "lag": lag.stages, "allocating": lag.owed}))
        return
    click.echo(f"Workers        {lag.workers}, for {counted(partitions, 'partition')}")
    click.echo(f"Planning date  {today or 'none yet'}")
    click.echo(f"Dead letters   {letters:,}{' or more' * (letters == _MOST_LETTERS)}\n")
    console().print(table(["stage", "lag"], [(stage, f"{count:,}") for stage, count in lag.stages.items()]))
    click.echo(f"\n{_verdict(lag)}")


def _verdict(lag: Lag) -> str:
    if not lag.workers:
        return f"No worker is running, with {counted(lag.total, 'record')} to process. Start `netforecast worker`."
    if lag.total:
        return f"{counted(lag.total, 'record')} to process."
    return "Allocating overrides." if lag.owed else "Up to date."
