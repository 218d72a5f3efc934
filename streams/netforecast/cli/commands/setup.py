import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.formats.topics import TOPICS
from netforecast.kafka.connection import Cluster
from netforecast.kafka.topic_setup import DEFAULT_PARTITIONS, MAX_PARTITIONS, setup
from netforecast.notices import counted


@click.command("setup")
@option(
    "--partitions",
    type=click.IntRange(1, MAX_PARTITIONS),
    show_default=f"that of the existing topics, else {DEFAULT_PARTITIONS}",
    help="The most workers that can share the work. It cannot change later.",
)
@option("--replicas", type=click.IntRange(min=1), show_default="3, or one a broker", help="Copies of each new topic.")
@cluster_options
def command(cluster: Cluster, partitions: int | None, replicas: int | None) -> None:
    """Create the missing topics, and check the ones that exist."""
    layout = setup(cluster, partitions, replicas)
    for topic in layout.created:
        click.echo(f"Created {topic}")
    click.echo(f"All {len(TOPICS)} topics are ready, for {counted(layout.partitions, 'partition')} of work.")
