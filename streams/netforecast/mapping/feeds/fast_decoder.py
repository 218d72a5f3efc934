"""The fast path for input: runs of flat records shaped like one that the plain path has just accepted.

A fast decoder splits values into cells in compiled code, and looks each cell up among those that the plain path's own
functions have read before. It never refuses a record: it stops at the first doubt, and the plain path decides.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import repeat, takewhile
from re import Match
from typing import Annotated, Any, TypeAlias

import msgspec
from msgspec.structs import astuple

from netforecast.errors import BadInput
from netforecast.formats.memo import Memo
from netforecast.mapping.fields import fields_of_record, is_ours
from netforecast.model.facts import Fact, Forecast
from netforecast.model.tables import Field, Table, check_period
from netforecast.model.values import MAX_NAME
from netforecast.sources.kafka.avro_cells import MAX_FIELDS, cells_of
from netforecast.sources.kafka.avro_reader import AvroReader
from netforecast.sources.kafka.connect import ENVELOPE_MARKS, FLATTENED_MARKS
from netforecast.sources.kafka.logical_types import UNAVAILABLE_VALUE, plain_value

_Columns: TypeAlias = tuple[tuple[str, str], ...]
_Read: TypeAlias = Callable[[Any], Any]

_Text = Annotated[str, msgspec.Meta(max_length=MAX_NAME)]
_Long = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
# No field takes both booleans and numbers here, so a memo cannot mistake True for 1.
_JSON_TYPES: dict[str, Any] = {"quantity": _Text | _Long | float | None, "flag": _Text | bool | None}
_SCALAR = str | int | float | bool | None


@dataclass(frozen=True)
class FastDecoder:
    table: Table
    split: Callable[[Iterable[bytes]], Iterable[tuple[Any, ...]]]
    cells: dict[str, tuple[int, _Read]]
    """For each field that this shape has: its place among the cells, and what reads it."""

    def read(self, values: Sequence[bytes]) -> list[Fact]:
        """One fact for each of the first values, as far as it is sure of them."""
        rows: list[tuple[Any, ...]] = []
        facts: list[Fact] = []
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            rows.extend(self.split(values))  # It keeps those before a failure.
        if rows:
            columns, cells = list(zip(*rows, strict=True)), self.cells
            fields = [
                map(cell[1], columns[cell[0]]) if (cell := cells.get(field.name)) else repeat(field.default)
                for field in self.table.fields
            ]
            made = map(self.table.record, *fields)
            with suppress(BadInput, UnicodeDecodeError):
                facts.extend(map(_checked, made) if self.table.record is Forecast else made)
        return facts


def fast_decoder_for(
    table: Table, columns: Mapping[str, str], row: Mapping[str, Any], header: bytes, reader: AvroReader | None
) -> FastDecoder | None:
    """For values like the accepted one that starts with `header` and was parsed as `row`, if they can have one."""
    if any("." in column and column not in row for column in columns.values()):
        return None  # A path.
    if (
        table.name == "policy"
        or len(row) > MAX_FIELDS
        or any(mark in row for mark in (*ENVELOPE_MARKS, *FLATTENED_MARKS))
    ):
        return None
    if reader:
        return _avro_decoder(table, tuple(columns.items()), header, reader)
    if header or not all(isinstance(value, _SCALAR) for value in row.values()):
        return None
    own = [field.name for field in table.fields]
    if not columns and is_ours(table.fields, row, columns):
        return _json_decoder(table, (), (*own, *(name for name in row if name not in own)), False)
    return _json_decoder(table, tuple(columns.items()), tuple(row), True)


@lru_cache(maxsize=32)
def _json_decoder(table: Table, columns: _Columns, names: tuple[str, ...], needs_all: bool) -> FastDecoder | None:
    """`needs_all` is for records in which the presence of one name can change what another means."""
    found = fields_of_record(table.fields, names, dict(columns))
    present = [field for field in table.fields if field.name in found]
    types = {found[field.name]: _JSON_TYPES.get(field.kind, _Text | _Long | None) for field in present}
    if len({(found[field.name], field.kind) for field in present}) > len(types):
        return None  # One column feeds fields of two kinds.
    needed = names if needs_all else [field.name for field in present if field.required]
    rename = {f"cell{place}": name for place, name in enumerate(names)}
    declared: list[Any] = [
        (cell, types.get(name, _SCALAR), msgspec.NODEFAULT if name in needed else None) for cell, name in rename.items()
    ]
    try:
        shape = msgspec.defstruct("Cells", declared, rename=rename, kw_only=True, forbid_unknown_fields=True, gc=False)
    except ValueError:  # msgspec takes no field whose name has a quote or a control character.
        return None
    decode = msgspec.json.Decoder(shape).decode
    cells = {field.name: (names.index(found[field.name]), _json_cell(field)) for field in present}
    return FastDecoder(table, lambda values: map(astuple, map(decode, values)), cells)


@lru_cache(maxsize=32)
def _avro_decoder(table: Table, columns: _Columns, header: bytes, reader: AvroReader) -> FastDecoder | None:
    flat = cells_of(header, reader)
    if flat is None:
        return None
    names, match = list(flat.types), flat.match
    found = fields_of_record(table.fields, names, dict(columns))
    cells = {
        field.name: (names.index(found[field.name]), _avro_cell(field, flat.types[found[field.name]]))
        for field in table.fields
        if field.name in found
    }

    def split(values: Iterable[bytes]) -> Iterable[tuple[Any, ...]]:
        matches: Iterable[Any] = takewhile(bool, map(match, values))
        return map(Match.groups, matches)

    return FastDecoder(table, split, cells)


def _checked(forecast: Forecast) -> Forecast:
    check_period(forecast.start, forecast.end)
    return forecast


def _is_clean(name: str) -> bool:
    """Whether reading it would change nothing. ASCII is in NFC, and none of its blanks is above the space."""
    return name >= "!" and name[-1] > " " and name.isascii() and name != UNAVAILABLE_VALUE


@cache
def _json_cell(field: Field) -> _Read:
    def read(cell: Any) -> Any:
        return field.read(plain_value(field, cell))

    if field.name == "order_id":  # These hardly repeat. The parser has checked a text's length.
        return lambda cell: cell if type(cell) is str and _is_clean(cell) else read(cell)
    return Memo(read).__getitem__


@lru_cache(maxsize=64)
def _avro_cell(field: Field, schema: str) -> _Read:
    reader = AvroReader(json.loads(schema))

    def read(cell: bytes) -> Any:
        return field.read(plain_value(field, reader.read(cell)))

    if field.name == "order_id" and schema == '"string"':  # Likewise; and one this short is within the limit.
        return lambda cell: text if _is_clean(text := cell[1:].decode()) else read(cell)
    return Memo(read).__getitem__
