import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.notices import printable
from netforecast.operations.held_state import held_policy


@click.command("policy")
@cluster_options
def command(cluster: Cluster) -> None:
    """Print the policy in force, as TOML that `publish --policy` takes."""
    with Admin(cluster) as admin:
        admin.partitions([cluster.topic("policy")])  # A mistyped prefix must not pass for the defaults.
    held = held_policy(cluster)
    text = held.toml.removeprefix("\ufeff") if held else "# No policy has been published, so the defaults hold.\n"
    if click.get_text_stream("stdout").isatty():
        text = "\n".join(printable(line.expandtabs()) for line in text.splitlines())
    click.echo(text.removesuffix("\n"))
