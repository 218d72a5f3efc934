"""Parquet files, and the columns of any Arrow table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.arrow import require_pyarrow
from netforecast.sources.files.typed_tables import BATCH_ROWS, TypedTable
from netforecast.sources.grid import SpecialCell

PARQUET_ENDINGS = (".parquet", ".parq", ".pq")
_MARK = b"PAR1"


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(4) == _MARK:
            file.seek(-4, 2)
            if file.read() == _MARK:
                return True
    return path.suffix.lower() in PARQUET_ENDINGS


def parquet_table(path: Path) -> TypedTable:
    require_pyarrow(f"{path}: reading Parquet")

    def batches() -> Iterator[list[list[Any]]]:
        with _opened(path) as file:
            yield from map(arrow_columns, file.iter_batches(BATCH_ROWS, use_threads=False))

    with _opened(path) as file:
        return TypedTable(str(path), file.schema_arrow.names, file.metadata.num_rows, batches)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import pyarrow
    import pyarrow.parquet

    with path.open("rb") as raw:
        try:
            # In nanoseconds, the 9999-12-31 of an old timestamp column would wrap round to some other date.
            yield pyarrow.parquet.ParquetFile(
                raw, coerce_int96_timestamp_unit="us", page_checksum_verification=True, pre_buffer=False
            )
        except (pyarrow.ArrowException, OSError, UnicodeDecodeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise BadInput(
                f"{path}: not a Parquet file that can be read; is it damaged or cut short? {cause}"
            ) from None


def arrow_columns(batch: Any) -> list[list[Any]]:
    return [_values(column) for column in batch.columns]


def _values(column: Any) -> list[Any]:
    import pyarrow

    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if (wanted := _readable(column.type, pyarrow.float64())) != column.type:
        # By way of text, a 32-bit 1234.56 stays 1234.56, and does not become 1234.560059.
        column = column.cast(_readable(column.type, pyarrow.string()), safe=False).cast(wanted)
    try:
        return list(column.to_pylist())
    except (ValueError, OverflowError):
        return [_value(each) for each in column]


def _readable(kind: Any, narrow_float: Any) -> Any:
    """The type with no nanoseconds, which Python lacks, and with another in place of each 32-bit float."""
    import pyarrow

    if pyarrow.types.is_timestamp(kind) and kind.unit == "ns":
        return pyarrow.timestamp("us", kind.tz)
    if pyarrow.types.is_struct(kind):
        return pyarrow.struct([each.with_type(_readable(each.type, narrow_float)) for each in kind])
    if pyarrow.types.is_list(kind) or pyarrow.types.is_large_list(kind):
        list_of = pyarrow.list_ if pyarrow.types.is_list(kind) else pyarrow.large_list
        return list_of(kind.value_field.with_type(_readable(kind.value_type, narrow_float)))
    return narrow_float if pyarrow.types.is_float32(kind) else kind


def _value(scalar: Any) -> Any:
    try:
        return scalar.as_py()
    except (ValueError, OverflowError) as error:
        return SpecialCell("?", f"this {scalar.type} cannot be read: {str(error)[:100]}")
