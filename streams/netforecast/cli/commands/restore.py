from pathlib import Path

import click

from netforecast.cli.options.cluster import cluster_options, topic_options
from netforecast.cli.output.terminal import progress_bar
from netforecast.kafka.connection import Cluster
from netforecast.notices import counted, printable, warn


@click.command("restore")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@topic_options("that of the backup")
@cluster_options
def command(cluster: Cluster, file: Path, partitions: int | None, replicas: int | None) -> None:
    """Load a backup under a prefix that no worker has used."""
    from netforecast.backup.restoring import restore

    with progress_bar():
        manifest, layout, resumed, from_the_start = restore(cluster, file, partitions, replicas)
    for topic in resumed:
        click.echo(printable(f"{topic} goes on from where the backup had read it."))
    for topic in from_the_start:
        warn(f"the backup has no position in {topic} on this cluster, so workers will read it from its start")
    click.echo(
        printable(f"Restored the backup of {manifest.prefix} from {manifest.taken_at} as {cluster.prefix}, with ")
        + f"{counted(layout.partitions, 'partition')}. Start `netforecast worker`, which sends every result."
    )
