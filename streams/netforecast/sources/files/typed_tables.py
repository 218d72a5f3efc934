"""Tables whose columns have types: Parquet files and data frames. Their rows count from 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from netforecast.model.values import MAX_NESTING, shown
from netforecast.sources.files.record_grids import Batch, RecordSource, cell_of
from netforecast.sources.grid import Chunk, Grid, SpecialCell

BATCH_ROWS = 4096
_READY = {str, int, date, datetime}


@dataclass(frozen=True)
class TypedTable:
    label: str
    names: list[str]
    length: int
    batches: Callable[[], Iterator[list[list[Any]]]]
    """Some rows at a time, as a list of Python values for each column. Starts at the top each time."""

    def grid(self) -> Grid:
        return Grid(self.label, "typed", self._chunks)

    def records(self) -> RecordSource:
        return RecordSource(self.label, "typed", self._records)

    def _numbered(self) -> Iterator[tuple[range, list[list[Any]], float]]:
        last = 0
        for columns in self.batches():
            if columns and columns[0]:
                first, last = last + 1, last + len(columns[0])
                yield range(first, last + 1), columns, last / max(last, self.length)

    def _chunks(self) -> Iterator[Chunk]:
        yield Chunk([0], [self.names])
        for numbers, columns, done in self._numbered():
            cells = (each if _is_ready(each) else [cell_of(_plain(value)) for value in each] for each in columns)
            yield Chunk(numbers, list(zip(*cells, strict=True)), done)

    def _records(self) -> Iterator[Batch]:
        # A second column of one name must not take the first one's place. With a blank it is still seen as a rival.
        names = [name + " " * self.names[:position].count(name) for position, name in enumerate(self.names)]
        for numbers, columns, done in self._numbered():
            rows = zip(*(each if _is_ready(each) else map(_plain, each) for each in columns), strict=True)
            records = (dict(zip(names, row, strict=True)) for row in rows)
            yield list(zip(numbers, records, strict=True)), done


def _is_ready(column: list[Any]) -> bool:
    return _READY.issuperset(map(type, column))


def _plain(value: Any, depth: int = 0) -> Any:
    """As JSON would give it, but for dates. Every kind of missing value is None."""
    if value is None or type(value) in _READY or isinstance(value, bool | SpecialCell):
        return value
    if isinstance(value, float):
        return float(value) if value == value else None
    if isinstance(value, Decimal):
        return _number(value)
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.timetz())
    if isinstance(value, dict | list | tuple):
        return _nested(value, depth + 1)
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return SpecialCell(value.hex(), "the value is binary, not UTF-8 text")
    if type(value).__module__ == "numpy":
        return _plain(_from_numpy(value), depth)
    if isinstance(value, str | UUID) or type(value).__name__ == "Period":
        return str(value)
    return SpecialCell(str(value), f"{shown(str(value))} is a {type(value).__name__}, not text, a number or a date")


def _from_numpy(value: Any) -> Any:
    if value.dtype.kind == "M":  # In nanoseconds it would come out as a number.
        return value.astype("datetime64[us]").tolist()
    return float(str(value)) if value.dtype.kind == "f" and not value.ndim else value.tolist()


def _number(value: Decimal) -> int | float | str | None:
    """Not text, in which 1.200 would be in doubt. A float keeps 15 digits, and no quantity has more."""
    if value.is_nan():
        return None
    if value.is_finite() and value == value.to_integral_value():
        return int(value) if value.adjusted() < 18 else str(value.to_integral_value())
    return float(value)


def _nested(value: Any, depth: int) -> Any:
    if depth >= MAX_NESTING:
        return SpecialCell("...", f"past the limit of {MAX_NESTING} levels of nesting in a record")
    if isinstance(value, list) and value and all(type(each) is tuple and len(each) == 2 for each in value):
        return {str(key): _plain(each, depth) for key, each in value}  # So Arrow gives a map.
    if isinstance(value, dict):
        return {str(key): _plain(each, depth) for key, each in value.items()}
    return [_plain(each, depth) for each in value]
