"""Writes results as a Parquet file for each table."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow
from msgspec.structs import astuple
from pyarrow.parquet import ParquetWriter

from netforecast.formats.arrow import DECIMAL, arrow_schema
from netforecast.model.tables import RESULTS
from netforecast.model.values import EPOCH_DAY

_GROUP_BATCHES = 100


def write_parquet(folder: Path, tables: Sequence[str], batches: Iterable[tuple[str, Sequence[Any]]]) -> None:
    schemas = {name: arrow_schema(RESULTS[name]) for name in tables}
    waiting: dict[str, list[Any]] = {name: [] for name in tables}
    with ExitStack() as stack:
        files = {name: stack.enter_context((folder / f"{name}.parquet").open("wb")) for name in tables}
        writers = {name: stack.enter_context(ParquetWriter(files[name], schemas[name])) for name in tables}

        def write_row_group(name: str) -> None:
            writers[name].write_table(pyarrow.Table.from_batches(waiting[name], schemas[name]))
            waiting[name].clear()

        for name, rows in batches:
            columns = zip(*map(astuple, rows), strict=True)
            arrays = list(map(_array, columns, schemas[name].types))
            waiting[name].append(pyarrow.record_batch(arrays, schema=schemas[name]))
            if len(waiting[name]) >= _GROUP_BATCHES:
                write_row_group(name)
        for name in filter(waiting.get, tables):
            write_row_group(name)


def _array(values: Sequence[Any], kind: Any) -> Any:
    if pyarrow.types.is_decimal(kind):  # Millionths are already the digits of a decimal with six places.
        return pyarrow.array(values, pyarrow.decimal128(DECIMAL[0], 0)).view(kind)
    if pyarrow.types.is_date(kind):
        values = [None if day is None else day - EPOCH_DAY for day in values]
    return pyarrow.array(values, kind)
