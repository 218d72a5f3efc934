from pathlib import Path

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.files import out_options
from netforecast.cli.options.sending import warn_if_stalled
from netforecast.cli.output.terminal import console, progress_bar, table
from netforecast.kafka.connection import Cluster
from netforecast.model.tables import RESULTS
from netforecast.operations.exporting import read_results
from netforecast.sinks.files.result_files import check_out, write_results


@click.command("export")
@out_options
@cluster_options
def command(cluster: Cluster, out: Path, out_format: str) -> None:
    """Write the result files, pegging aside, from the output topics."""
    check_out(out, out_format)
    with progress_bar():
        counts = write_results(
            out, read_results(cluster), [name for name in RESULTS if name != "pegging"], out_format=out_format
        )
    console().print(table(["result", "rows"], [(name, f"{count:,}") for name, count in counts.items()]))
    click.echo(f"Written to {out}")
    warn_if_stalled(cluster, "these results may be out of date")
