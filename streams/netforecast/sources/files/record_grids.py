"""Records with named fields as a Grid. The keys of all records together are the header, as row 0."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, Literal, TypeAlias

import orjson

from netforecast.errors import BadInput
from netforecast.model.values import shown
from netforecast.sources.grid import ABSENT, Cell, Chunk, Grid, Row, SpecialCell, flag_cell

MAX_KEYS = 1000
_PLAIN = (str, int, float)

Record: TypeAlias = dict[str, Any]
Batch: TypeAlias = tuple[list[tuple[int, Record | SpecialCell]], float]
"""Numbered records, and the fraction read. A SpecialCell stands for a record that cannot be used."""


@dataclass(frozen=True)
class RecordSource:
    label: str
    form: Literal["json", "typed"]
    batches: Callable[[], Iterator[Batch]]
    """Starts at the top each time."""

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        """Those that can be used."""
        return ((number, each) for batch, _ in self.batches() for number, each in batch if isinstance(each, dict))

    def expanded(self, rows_of: Callable[[int, Record], list[Record]]) -> "RecordSource":
        """With some rows in place of each record, all under its number. `rows_of` may raise BadInput."""

        def rows(number: int, record: Record | SpecialCell) -> Sequence[Record | SpecialCell]:
            try:
                return rows_of(number, record) if isinstance(record, dict) else [record]
            except BadInput as error:
                return [SpecialCell(_json(record), str(error))]

        def batches() -> Iterator[Batch]:
            for batch, done in self.batches():
                yield [(number, row) for number, record in batch for row in rows(number, record)], done

        return replace(self, batches=batches)


def record_grid(source: RecordSource) -> Grid | None:
    """None if there are no records."""
    keys: Record = {}
    first_fault = ""
    for batch, _ in source.batches():
        for number, record in batch:
            if isinstance(record, dict):
                keys |= record
            else:
                first_fault = first_fault or f"{source.label}, row {number}: {record.reason}"
            if len(keys) > MAX_KEYS:
                raise BadInput(f"{source.label}, row {number}: past the limit of {MAX_KEYS:,} different fields a file")
        if first_fault and not keys:
            raise BadInput(first_fault)
    return Grid(source.label, source.form, partial(_chunks, source, list(keys))) if keys else None


def _chunks(source: RecordSource, keys: Sequence[str]) -> Iterator[Chunk]:
    yield Chunk([0], [keys])
    for batch, done in source.batches():
        rows: list[Row] = []
        broken = {}
        for number, record in batch:
            if isinstance(record, dict):
                values = [record.get(key, ABSENT) for key in keys]
                rows.append([value if type(value) in _PLAIN else cell_of(value) for value in values])
            else:
                broken[number] = record.reason
                rows.append([record])
        if rows:
            yield Chunk([number for number, _ in batch], rows, done, broken)


def cell_of(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return flag_cell(value)
    if isinstance(value, str | int | float | date | SpecialCell):
        return value
    text = _json(value)
    advice = "; under [columns], a path such as product.code leads into an object" * isinstance(value, dict)
    return SpecialCell(text, f"{shown(text)} is a list or an object, not a single value{advice}")


def _json(value: object) -> str:
    return orjson.dumps(value, default=str).decode()
