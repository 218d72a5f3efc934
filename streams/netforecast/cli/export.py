from pathlib import Path

import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.options import option
from netforecast.cli.terminal import console, progress_bar, table
from netforecast.cli.waiting import warn_if_stalled
from netforecast.cluster.connection import Cluster
from netforecast.cluster.results import read_results
from netforecast.files.writing import check_out, write_results
from netforecast.model.tables import RESULTS


@click.command("export")
@option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A folder, or an .xlsx workbook.")
@cluster_options
def command(cluster: Cluster, out: Path) -> None:
    """Write the result files, pegging aside, from the output topics."""
    check_out(out)
    with progress_bar() as report:
        counts = write_results(out, read_results(cluster, report), [name for name in RESULTS if name != "pegging"])
    console().print(table(["result", "rows"], [(name, f"{count:,}") for name, count in counts.items()]))
    click.echo(f"Written to {out}")
    warn_if_stalled(cluster, "these results may be out of date")
