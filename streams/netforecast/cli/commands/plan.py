"""`netforecast plan`: results from files, with no broker."""

import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import click

from netforecast.batch.item_chunks import ItemChunk
from netforecast.batch.loading import Loaded, Source, collector_paused, no_table, read, write_rejected
from netforecast.batch.parallel import plan_in_parallel, processes_for
from netforecast.batch.planner import plan_chunk, prepare
from netforecast.cli.options.declaring import option
from netforecast.cli.options.files import file_options, out_options
from netforecast.cli.output.terminal import progress_bar
from netforecast.errors import BadInput
from netforecast.mapping.tables.rejected_rows import holds_rejected_rows, rejected_csv
from netforecast.model.tables import RESULTS
from netforecast.model.values import Day, day_text, instant
from netforecast.notices import note, printable, report
from netforecast.sinks.files.result_files import check_out, is_workbook, write_csv_parts, write_results
from netforecast.sinks.files.staging import check_folder


@click.command("plan")
@out_options
@option(
    "--processes",
    type=click.IntRange(1, 64),
    metavar="N",
    show_default="by the input's size, up to one a core",
    help="How many plan side by side. A workbook or Parquet is written by one.",
)
@file_options
def command(source: Source, out: Path, out_format: str, processes: int | None) -> None:
    """Work out the results from files, with no broker.

    An INPUT is a folder, a workbook or a file. A table is known by its file or sheet name, such as orders.csv or
    forecasts.csv, and the policy as policy.toml.
    """
    check_out(out, out_format)
    if source.rejected:
        check_folder(source.rejected.parent)
    with _tidy_when_terminated(), collector_paused():
        with progress_bar():
            loaded = read(source)
        if not loaded.parts:
            raise no_table()
        _spare_inputs(loaded, out, out_format)
        today = loaded.policy.planning_date(instant(time.time()))
        rejected = out.with_suffix(".rejected.csv") if is_workbook(out) else out / "rejected.csv"
        beside = {rejected.name: rejected_csv(loaded.rejected)} if loaded.rejected and not source.rejected else {}
        counts = _plan_and_write(loaded, today, out, out_format, beside, processes)
    if beside:
        note(f"The rejected rows are in {rejected}")
    elif holds_rejected_rows(rejected):
        rejected.unlink()  # An earlier run's would pass for this one's.
    if loaded.rejected and source.rejected:
        write_rejected(source.rejected, loaded)
    rows = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count) or "no rows"
    note(f"Planned as of {day_text(today)}. Wrote {out}: {rows}")


def _spare_inputs(loaded: Loaded, out: Path, out_format: str) -> None:
    written = {out.resolve(), *((out / f"{name}.{out_format}").resolve() for name in RESULTS)}
    for part in loaded.parts:
        if part.table != "anticipated_demand" and part.path.resolve() in written:
            raise BadInput(printable(f"{part.path}: --out would overwrite this input"))


def _plan_and_write(
    loaded: Loaded, today: Day, out: Path, out_format: str, beside: Mapping[str, str], processes: int | None
) -> dict[str, int]:
    processes = processes or processes_for(len(loaded.inputs.forecasts) + len(loaded.inputs.orders))
    with progress_bar():
        context, chunks = prepare(loaded.inputs, loaded.policy, today)

        def watched() -> Iterator[ItemChunk]:
            for number, chunk in enumerate(chunks):
                report("Planning", number, len(chunks))
                yield chunk

        if processes == 1 or is_workbook(out) or out_format != "csv":
            results = (each for chunk in watched() for each in plan_chunk(chunk, context))
            return write_results(out, results, beside=beside, out_format=out_format)
        with closing(plan_in_parallel(watched(), context, processes)) as parts:
            return write_csv_parts(out, parts, beside)


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """Turns SIGTERM into an exception, so that unfinished files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit("netforecast: terminated"))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
