"""The fast path for input: flat records shaped like one that the plain path has just accepted.

A shortcut splits a value into cells in compiled code, and looks each cell up among those that the plain path's own
functions have read before. It never refuses a record: on any doubt it raises one of MISSES, and the plain path decides.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from operator import call, itemgetter
from typing import Annotated, Any, TypeAlias

import msgspec
from msgspec.structs import astuple

from netforecast.errors import BadInput
from netforecast.model.facts import Fact, Forecast
from netforecast.model.tables import INPUTS, Field, check_period
from netforecast.model.values import MAX_NAME
from netforecast.wire.avro_reading import AvroReader
from netforecast.wire.columns import is_ours, sources
from netforecast.wire.connect import ENVELOPE_MARKS, FLATTENED_MARKS
from netforecast.wire.logical import plain_value
from netforecast.wire.memo import Memo

Shortcut: TypeAlias = Callable[[bytes], Fact]
MISSES = (ValueError, msgspec.DecodeError)

_MAX_FIELDS = 200
_Text = Annotated[str, msgspec.Meta(max_length=MAX_NAME)]
_Long = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
# No field takes both booleans and numbers here, so a memo cannot mistake True for 1.
_JSON_TYPES: dict[str, Any] = {"quantity": _Text | _Long | float | None, "flag": _Text | bool | None}
_SCALAR = str | int | float | bool | None

_NUMBER = rb"[\x80-\xff]{0,9}[\x00-\x7f]"
_SHORT_BYTES = b"|".join(rb"\x%02x.{%d}" % (2 * size, size) for size in range(64))  # Those with a one-byte length.
_AVRO_PATTERNS = {
    "null": b"",
    "boolean": rb"[\x00\x01]",
    "int": _NUMBER,
    "long": _NUMBER,
    "float": b".{4}",
    "double": b".{8}",
    "string": _SHORT_BYTES,
    "bytes": _SHORT_BYTES,
}


def shortcut_for(
    table: str, columns: Mapping[str, str], row: Any, header: bytes, reader: AvroReader | None
) -> Shortcut | None:
    """For values like the accepted one that starts with `header` and was parsed as `row`, if they can have one."""
    if table == "policy" or len(row) > _MAX_FIELDS or any(mark in row for mark in (*ENVELOPE_MARKS, *FLATTENED_MARKS)):
        return None
    if reader:
        return _avro_shortcut(table, tuple(columns.items()), header, reader)
    if header or not all(isinstance(value, _SCALAR) for value in row.values()):
        return None
    fields = INPUTS[table].fields
    if not columns and is_ours(fields, row, columns):
        own = [field.name for field in fields]  # Then optional fields may come and go.
        return _json_shortcut(table, (), (*own, *(name for name in row if name not in own)), False)
    if len(row) == len(fields) and row.keys() == {field.name for field in fields}:
        return None  # Their order would decide whether the mapping applies.
    return _json_shortcut(table, tuple(columns.items()), tuple(row), True)


@lru_cache(maxsize=32)
def _json_shortcut(
    table: str, columns: tuple[tuple[str, str], ...], names: tuple[str, ...], all_required: bool
) -> Shortcut | None:
    fields = INPUTS[table].fields
    found = sources(fields, names, dict(columns))
    kinds = {found[field.name]: field for field in fields if field.name in found}
    if any(kinds[found[field.name]].kind != field.kind for field in fields if field.name in found):
        return None
    cells: list[Any] = []
    for place, name in enumerate(names):
        field = kinds.get(name)
        kind = _JSON_TYPES.get(field.kind, _Text | _Long | None) if field else _SCALAR
        cells.append(
            (f"cell{place}", kind) if all_required or (field and field.required) else (f"cell{place}", kind, None)
        )
    rename = {f"cell{place}": name for place, name in enumerate(names)}
    try:
        shape = msgspec.defstruct("Cells", cells, rename=rename, kw_only=True, forbid_unknown_fields=True, gc=False)
    except ValueError:  # msgspec takes no field whose name has a quote or a control character.
        return None
    decode = msgspec.json.Decoder(shape).decode
    readers = [_json_cell(field) if field.name in found else _absent(field) for field in fields]
    return _assembled(table, decode, astuple, [names.index(found.get(each.name, names[0])) for each in fields], readers)


@lru_cache(maxsize=32)
def _avro_shortcut(
    table: str, columns: tuple[tuple[str, str], ...], header: bytes, reader: AvroReader
) -> Shortcut | None:
    if not isinstance(reader.schema, dict) or reader.schema["type"] != "record":
        return None
    types = {str(each["name"]): each["type"] for each in reader.schema["fields"]}
    patterns = [_pattern(each["type"]) for each in reader.schema["fields"]]
    if len(types) != len(patterns) or None in patterns:
        return None
    # Avro's first byte of a cell settles its length, so the pattern matches in one way at most.
    pattern = re.escape(header) + b"".join(b"(%b)" % each for each in patterns if each is not None)
    fields, names = INPUTS[table].fields, list(types)
    found = sources(fields, names, dict(columns))
    readers = [
        _avro_cell(field, json.dumps(types[found[field.name]])) if field.name in found else _absent(field)
        for field in fields
    ]
    places = [names.index(found.get(field.name, names[0])) for field in fields]
    return _assembled(table, re.compile(pattern, re.DOTALL).fullmatch, re.Match.groups, places, readers)


def _pattern(schema: Any) -> bytes | None:
    if isinstance(schema, list):
        branches = [_pattern(each) for each in schema]
        if not 0 < len(branches) < 64 or None in branches:
            return None
        return b"|".join(
            rb"\x%02x(?:%b)" % (2 * index, each) for index, each in enumerate(branches) if each is not None
        )
    return _AVRO_PATTERNS.get(schema["type"] if isinstance(schema, dict) else schema)


def _assembled(
    table: str,
    split: Callable[[bytes], Any],
    cells_of: Callable[[Any], Iterable[Any]],
    places: list[int],
    readers: list[Callable[[Any], Any]],
) -> Shortcut:
    record, pick = INPUTS[table].record, itemgetter(*places)

    def shortcut(value: bytes) -> Fact:
        parts = split(value)
        if parts is None:
            raise BadInput("another shape")
        fact: Fact = record(*map(call, readers, pick(cells_of(parts))))
        if type(fact) is Forecast:
            check_period(fact.start, fact.end)
        return fact

    return shortcut


def _absent(field: Field) -> Callable[[Any], Any]:
    return lambda _: field.default


@cache
def _json_cell(field: Field) -> Callable[[Any], Any]:
    def read(cell: Any) -> Any:
        return field.read(plain_value(field, cell))

    if field.name == "order_id":  # These hardly repeat. The parser has checked a text's length and its Unicode.
        return lambda cell: cell if cell and type(cell) is str else read(cell)
    return Memo(read).__getitem__


@lru_cache(maxsize=64)
def _avro_cell(field: Field, schema: str) -> Callable[[Any], Any]:
    reader = AvroReader(json.loads(schema))

    def read(cell: bytes) -> Any:
        return field.read(plain_value(field, reader.read(cell)))

    if field.name == "order_id" and schema == '"string"':  # Likewise; and one this short is within the limit.
        return lambda cell: cell[1:].decode() or read(cell)
    return Memo(read).__getitem__
