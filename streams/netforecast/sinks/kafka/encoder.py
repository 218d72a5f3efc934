"""From changes or facts to the records of a topic."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, Literal

from msgspec.structs import astuple

from netforecast.formats.avro_schemas import TABLES, framed_header, schema_of, schema_text, single_object_header
from netforecast.formats.registry import Registry
from netforecast.formats.topics import check_size
from netforecast.model.facts import Fact
from netforecast.model.results import Change
from netforecast.model.tables import INPUTS, OUTPUTS, Field, change_fields, is_blank
from netforecast.sinks.kafka.record_writers import AvroWriter, Columns, JsonWriter

_ROW, _GONE = attrgetter("row"), attrgetter("gone")
_CHUNK = 512  # Turning rows into columns is quickest while they fit the processor's cache.


class Encoder:
    def __init__(self, format: Literal["avro", "json"], registry: Registry | None, topic: Callable[[str], str]) -> None:
        """`topic` gives the real name of a topic in the topic list."""
        self._format, self._registry, self._topic = format, registry, topic
        self._writers: dict[str, AvroWriter | JsonWriter] = {}

    def register_outputs(self) -> None:
        """May block, and raise Unavailable. Once it has returned, `encode_changes` does neither."""
        if self._registry:
            for table in OUTPUTS:
                self._writer(table)

    def encode_changes(self, table: str, changes: list[Change]) -> list[tuple[bytes, bytes | None]]:
        """A key and a value for each, or None for the value of a row that is gone."""
        writer, extras = self._writer(table), _extras(table)
        records: list[tuple[bytes, bytes | None]] = []
        for first in range(0, len(changes), _CHUNK):
            chunk = changes[first : first + _CHUNK]
            columns = list(zip(*map(astuple, map(_ROW, chunk)), strict=True))
            values = writer.write([*columns, *(list(map(extra, chunk)) for extra in extras)])
            records += zip(_keys(table, columns), values, strict=True)
        if any(map(_GONE, changes)):
            return [(each[0], None) if change.gone else each for each, change in zip(records, changes, strict=True)]
        return records

    def encode_facts(self, table: str, facts: Sequence[Fact]) -> list[tuple[bytes, bytes]]:
        """Keyed by identity. Raises BadInput for a policy too large to be read back, and Unavailable."""
        if not facts:
            return []
        columns = list(zip(*map(astuple, facts), strict=True))[: len(INPUTS[table].fields)]
        if table in ("orders", "order_headers"):
            columns = [_without_blanks(field, each) for field, each in zip(INPUTS[table].fields, columns, strict=True)]
        values = list(self._writer(table).write(columns))
        check_size(table, max(values, key=len))
        keys = _keys(table, columns) if INPUTS[table].identity else [b"[]"] * len(values)
        return list(zip(keys, values, strict=True))

    def _writer(self, table: str) -> AvroWriter | JsonWriter:
        if table not in self._writers:
            fields = (*TABLES[table].fields, *(change_fields(table) if table in OUTPUTS else ()))
            if self._format == "json":
                self._writers[table] = JsonWriter(table, fields)
            else:
                self._writers[table] = AvroWriter(fields, schema_of(table), self._header(table))
        return self._writers[table]

    def _header(self, table: str) -> bytes:
        if self._registry is None:
            return single_object_header(table)
        # An input topic's own subject may hold the feed's schema, which ours must not replace.
        suffix = "value" if table in OUTPUTS else "{namespace}.{name}".format_map(schema_of(table))
        return framed_header(
            self._registry.register(f"{self._topic(TABLES[table].topic)}-{suffix}", schema_text(table))
        )


def _without_blanks(field: Field, column: tuple[Any, ...]) -> tuple[Any, ...]:
    """With None for each value that is left to the order's header."""
    if not is_blank(field, blank := 0 if field.name == "due" else field.default) or blank not in column:
        return column
    return tuple(None if value == blank else value for value in column)


@cache
def _extras(table: str) -> list[Callable[[Change], object]]:
    return [attrgetter(field.name) for field in change_fields(table)]


@cache
def _key_writer(table: str) -> tuple[JsonWriter, list[int]]:
    places = [place for place, field in enumerate(TABLES[table].fields) if field.identity]
    return JsonWriter(table, TABLES[table].identity, as_array=True), places


def _keys(table: str, columns: Columns) -> list[bytes]:
    writer, places = _key_writer(table)
    return list(writer.write([columns[place] for place in places]))
