"""`netforecast plan`: results from files, with no broker."""

import time
from pathlib import Path

import click

from netforecast.cli.file_options import file_options
from netforecast.cli.options import option
from netforecast.engine.batch import plan
from netforecast.files.reading import Source, load
from netforecast.files.writing import write_results
from netforecast.model.values import instant


@click.command("plan")
@option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A folder, or an .xlsx workbook.")
@file_options
def command(source: Source, out: Path) -> None:
    """Work out the results from files, with no broker."""
    loaded = load(source)
    write_results(out, plan(loaded.inputs, loaded.policy, loaded.policy.planning_date(instant(time.time()))))
