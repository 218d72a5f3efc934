import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.file_options import file_options
from netforecast.cli.terminal import counted, progress_bar
from netforecast.cli.waiting import sending_options, wait_for_results
from netforecast.cluster.connection import Cluster
from netforecast.cluster.publishing import Format, publish
from netforecast.errors import BadInput
from netforecast.files.reading import Source, load
from netforecast.model.inputs import Inputs


@click.command("publish")
@sending_options
@file_options
@cluster_options
def command(source: Source, cluster: Cluster, format: Format, wait: bool, timeout: float | None) -> None:
    """Send files to the input topics.

    Each INPUT is a folder, a workbook or a file. Nothing is sent unless all of it can be used. --policy or --today
    alone changes just that.
    """
    inputs, policy_text = Inputs(), None
    if source.given:
        loaded = load(source)
        inputs, policy_text = loaded.inputs, loaded.policy_text
    elif not source.today:
        raise BadInput("nothing to publish: give an INPUT, --policy or --today")
    if inputs.anticipated_demand:
        click.echo("Skipped anticipated_demand: only `plan` reads it, as workers remember their own.", err=True)
    with progress_bar() as report:
        counts = publish(cluster, inputs, policy_text, source.today, format, report)
    sent = ("the policy" if table == "policy" else counted(count, table[:-1]) for table, count in counts.items())
    click.echo(f"Sent {', '.join(sent) or 'nothing, as the input has no rows'}.")
    if wait:
        wait_for_results(cluster, timeout)
