import click

from netforecast.cli.options.cluster import cluster_options, topic_options
from netforecast.formats.topics import TOPICS
from netforecast.kafka.connection import Cluster
from netforecast.kafka.topic_setup import DEFAULT_PARTITIONS, setup
from netforecast.notices import counted


@click.command("setup")
@topic_options(str(DEFAULT_PARTITIONS))
@cluster_options
def command(cluster: Cluster, partitions: int | None, replicas: int | None) -> None:
    """Create the missing topics, and check the ones that exist."""
    layout = setup(cluster, partitions, replicas)
    for topic in layout.created:
        click.echo(f"Created {topic}")
    click.echo(f"All {len(TOPICS)} topics are ready, for {counted(layout.partitions, 'partition')} of work.")
