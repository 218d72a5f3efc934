from pathlib import Path

import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.terminal import counted, progress_bar, stopped_by_signals, warn
from netforecast.cluster.connection import Cluster


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@cluster_options
def command(cluster: Cluster, file: Path) -> None:
    """Save all that the workers hold in FILE. They may go on running."""
    from netforecast.backup.saving import back_up

    with stopped_by_signals(), progress_bar() as report:
        saved = back_up(cluster, file, report)
    click.echo(f"Saved {counted(saved.records, 'stored record')} in {file}, {file.stat().st_size / 1e6:,.1f} MB.")
    if saved.unread:
        warn(f"the backup lacks up to {counted(saved.unread, 'input record')} that the workers had not read yet")
