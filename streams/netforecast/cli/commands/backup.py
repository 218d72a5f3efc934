from pathlib import Path

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.output.terminal import progress_bar, stopped_by_signals
from netforecast.kafka.connection import Cluster
from netforecast.notices import counted, warn


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@cluster_options
def command(cluster: Cluster, file: Path) -> None:
    """Save all that the workers hold in FILE. They may go on running."""
    from netforecast.backup.saving import back_up

    with stopped_by_signals(), progress_bar():
        saved = back_up(cluster, file)
    click.echo(f"Saved {counted(saved.records, 'stored record')} in {file}, {file.stat().st_size / 1e6:,.1f} MB.")
    if saved.unread:
        warn(f"the backup lacks up to {counted(saved.unread, 'input record')} that the workers had not read yet")
