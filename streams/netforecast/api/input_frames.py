"""Data frames as inputs. Whoever has one has imported its library, so none is imported here."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from netforecast.batch.loading import Loaded, Source, read_found
from netforecast.errors import BadInput
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.sources.files.discovery import Found, Part
from netforecast.sources.files.parquet import arrow_columns
from netforecast.sources.files.typed_tables import BATCH_ROWS, TypedTable


class Frame(Protocol):
    """A pandas or Polars frame, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


def frame_table(label: str, given: Any) -> TypedTable | None:
    """None if it is no frame."""
    if _is_a(given, "pandas", "DataFrame"):
        return _of_pandas(label, given)
    if _is_a(given, "polars", "DataFrame", "LazyFrame"):
        return _of_polars(label, given.lazy().collect())
    if _is_a(given, "pyarrow", "Table", "RecordBatch"):
        table = sys.modules["pyarrow"].table(given)
        return TypedTable(
            label, table.schema.names, len(table), lambda: map(arrow_columns, table.to_batches(BATCH_ROWS))
        )
    return None


def read_frames(frames: list[TypedTable], inputs: Inputs, policy: Policy) -> None:
    """Adds each to the table that it is labelled for. Raises BadInput."""
    parts = [Part(frame.label, Path(frame.label), frame=frame) for frame in frames if frame.names]
    if inputs.order_headers:  # Then a line may leave `due` to them.
        policy = replace(policy, wait_for_header=True)
    try:
        read_found(Source(), Found(parts), Loaded(inputs, policy, None, None))
    except BadInput as error:
        raise BadInput(re.sub(r" \(--skip-bad [^()]*\)|\nOtherwise, --skip-bad .*", "", str(error))) from None


def _is_a(given: object, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(given, tuple(getattr(module, kind) for kind in kinds))


def _of_pandas(label: str, frame: Any) -> TypedTable:
    names = list(map(_heading, frame.columns))
    columns = [frame.iloc[:, position] for position in range(len(names))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None and str(name) not in names:
            names.insert(0, str(name))
            columns.insert(0, frame.index.get_level_values(level).to_series())

    def batches() -> Iterator[list[list[Any]]]:
        for first in range(0, len(frame), BATCH_ROWS):
            yield [_pandas_values(column.iloc[first : first + BATCH_ROWS]) for column in columns]

    return TypedTable(label, names, len(frame), batches)


def _heading(name: object) -> str:
    """Of several levels, as a pivot has, the last that is filled."""
    levels = name if isinstance(name, tuple) else (name,)
    return next((str(level).removesuffix(" 00:00:00") for level in reversed(levels) if str(level)), "")


def _pandas_values(column: Any) -> list[Any]:
    if str(column.dtype).lower() in ("float32", "float[pyarrow]"):  # Widened, 1234.56 would be 1234.560059.
        return list(column.to_numpy("float32", na_value=float("nan")))
    return list(column.tolist())


def _of_polars(label: str, frame: Any) -> TypedTable:
    polars = sys.modules["polars"]
    frame = frame.with_columns(polars.col(polars.Float32).cast(polars.String).cast(polars.Float64))

    def batches() -> Iterator[list[list[Any]]]:
        for part in frame.iter_slices(BATCH_ROWS):
            yield [column.to_list() for column in part.get_columns()]

    return TypedTable(label, frame.columns, len(frame), batches)
