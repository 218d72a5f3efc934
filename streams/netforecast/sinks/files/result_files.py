"""Writes results, as a CSV or Parquet file for each table or as one workbook. They appear whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, reduce
from operator import iadd
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from msgspec.structs import astuple

from netforecast.errors import BadInput
from netforecast.formats.arrow import require_pyarrow
from netforecast.formats.csv_escaping import csv_cells, csv_line
from netforecast.formats.memo import Memo
from netforecast.model.results import Alert, Results
from netforecast.model.tables import RESULTS, Field
from netforecast.model.values import UNIT, day_text, quantity_text
from netforecast.sinks.files.staging import check_folder, staged

Batch: TypeAlias = tuple[str, Sequence[Any]]
"""A table's name, and its next rows."""
Formatter: TypeAlias = Callable[[Sequence[Any]], Sequence[str]]
"""Turns a column of values into cells."""

SIX_DECIMALS = ("mean", "stdev", "z")
_BATCH_ROWS = 500  # Enough to spread the cost of a call, and few enough to stay in the processor's cache.


def is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"


def check_out(out: Path, out_format: str = "csv") -> None:
    """Raises BadInput if results cannot go there, so that a command can say so before its work."""
    if is_workbook(out) and out.is_dir():
        raise BadInput(f"cannot write {out}: it is a folder")
    if out.suffix.lower() in (".csv", ".xls", ".xlsm", ".xlsb", ".ods") and not out.is_dir():
        raise BadInput(f"cannot write {out}: --out takes a folder, or a workbook whose name ends in .xlsx")
    if out_format == "parquet":
        if out.suffix.lower() in (".xlsx", ".parquet") and not out.is_dir():
            raise BadInput(
                f"cannot write {out}: with --out-format parquet, --out is a folder for a file of each result"
            )
        require_pyarrow("--out-format parquet")
    check_folder(out.parent if is_workbook(out) else out)


class CsvPart(NamedTuple):
    """Some items' results, as CSV lines by table. Alerts are sorted by kind first, so they stay rows."""

    lines: dict[str, list[bytes]]
    counts: dict[str, int]
    alerts: list[Alert]


def write_results(
    out: Path,
    results: Iterable[Results],
    tables: Iterable[str] = RESULTS,
    beside: Mapping[str, str] | None = None,
    out_format: str = "csv",
) -> dict[str, int]:
    """Writes `tables` to a folder or an .xlsx workbook, and returns how many rows each has.

    Laid end to end, `results` must be sorted, alerts aside. `beside` holds the names and texts of further files that
    appear together with them.
    """
    counts = dict.fromkeys(tables, 0)
    with _staged_beside(out, beside) as folder:
        if is_workbook(out):
            from netforecast.sinks.files.result_workbook import write_workbook  # Its library is slow to import.

            write_workbook(folder / out.name, list(counts), _batches(results, counts))
        elif out_format == "parquet":
            from netforecast.sinks.files.result_parquet import write_parquet  # Its library may not be there.

            write_parquet(folder, list(counts), _batches(results, counts))
        else:
            _write_csv(folder, list(counts), _as_lines(results, counts))
    return counts


def as_csv(results: Iterable[Results]) -> CsvPart:
    parts = list(results)
    counts = {name: 0 for name in RESULTS if name != "alerts"}
    lines: dict[str, list[bytes]] = {name: [] for name in counts}
    for name, text in _as_lines(parts, counts):
        lines[name].append(text)
    return CsvPart(lines, counts, [alert for part in parts for alert in part.alerts])


def write_csv_parts(out: Path, parts: Iterable[CsvPart], beside: Mapping[str, str] | None = None) -> dict[str, int]:
    """As `write_results`, to a folder."""
    counts, alerts = dict.fromkeys(RESULTS, 0), Results()

    def lines() -> Iterator[tuple[str, bytes]]:
        for part in parts:
            alerts.alerts += part.alerts
            for name, texts in part.lines.items():
                counts[name] += part.counts[name]
                yield from ((name, text) for text in texts)
        yield from _as_lines([alerts], counts)

    with _staged_beside(out, beside) as folder:
        _write_csv(folder, list(counts), lines())
    return counts


@contextmanager
def _staged_beside(out: Path, beside: Mapping[str, str] | None) -> Iterator[Path]:
    check_out(out)
    with staged(out.parent if is_workbook(out) else out) as folder:
        yield folder
        for name, text in (beside or {}).items():
            (folder / name).write_text(text, encoding="utf-8", newline="")


def _batches(results: Iterable[Results], counts: dict[str, int]) -> Iterator[Batch]:
    waiting: dict[str, list[Any]] = {name: [] for name in counts}

    def take(name: str) -> Iterator[Batch]:
        rows, waiting[name] = waiting[name], []
        counts[name] += len(rows)
        for first in range(0, len(rows), 2 * _BATCH_ROWS):
            yield name, rows[first : first + 2 * _BATCH_ROWS]

    for part in results:
        for name, rows in waiting.items():
            rows += getattr(part, name)
            if len(rows) >= _BATCH_ROWS and name != "alerts":
                yield from take(name)
    waiting.get("alerts", []).sort(key=_alert_identity)
    for name in counts:
        yield from take(name)


def _alert_identity(alert: Alert) -> tuple[str, str, str, str, int]:
    return alert.kind, alert.item, alert.location, alert.customer, alert.start or 0


def _write_csv(folder: Path, tables: Sequence[str], lines: Iterable[tuple[str, bytes]]) -> None:
    with ExitStack() as stack:
        files = {name: stack.enter_context((folder / f"{name}.csv").open("wb", 1 << 18)) for name in tables}
        for name, file in files.items():
            file.write(csv_line(field.name for field in RESULTS[name].fields).encode())
        for name, text in lines:
            files[name].write(text)


def _as_lines(results: Iterable[Results], counts: dict[str, int]) -> Iterator[tuple[str, bytes]]:
    return ((name, _lines(rows, _formatters(name)).encode()) for name, rows in _batches(results, counts))


@cache
def _formatters(table: str) -> list[Formatter]:
    return [_formatter(field) for field in RESULTS[table].fields]


def _lines(rows: Sequence[Any], formatters: Sequence[Formatter]) -> str:
    """The values lie in one flat list, so that a column is a slice and no Python code runs for each row."""
    cells: list[Any] = reduce(iadd, map(astuple, rows), [])
    width = len(formatters)
    for position, formatter in enumerate(formatters):
        column = cells[position::width]
        if (texts := formatter(column)) is not column:
            cells[position::width] = texts
    return "\n".join(map(",".join, zip(*[iter(cells)] * width, strict=True))) + "\n"


def _formatter(field: Field) -> Formatter:
    if field.kind in ("name", "text", "choice"):
        return csv_cells
    formats: dict[str, Callable[[int], str]] = {"date": day_text, "quantity": quantity_text}
    formatter = _six_decimals if field.name in SIX_DECIMALS else formats.get(field.kind, str)
    return Memo(lambda value: "" if value is None else formatter(value), most=20_000).column


def _six_decimals(quantity: int) -> str:
    whole, part = divmod(abs(quantity), UNIT)
    return f"{'-' if quantity < 0 else ''}{whole}.{part:06}"
