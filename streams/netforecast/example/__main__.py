from contextlib import suppress

import click

from netforecast.cli import run
from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.output.terminal import stopped_by_signals
from netforecast.example import feed
from netforecast.kafka.connection import Cluster


@click.command()
@cluster_options
def command(cluster: Cluster) -> None:
    """Publish the example, and then keep sending orders until stopped."""
    with stopped_by_signals(), suppress(KeyboardInterrupt):
        feed.load(cluster)
        click.echo(f"The example is flowing to {cluster.broker}. Ctrl-C stops it.")
        feed.flow(cluster)


if __name__ == "__main__":
    run(command)
