"""Reads Avro binary by any writer schema, with work and memory in proportion to the value's size.

It is here for its limits: Debezium's envelopes take a quarter more CPU than with bare fastavro (`benchmarks codecs`).
But fastavro trusts its input: five bytes can claim a billion nulls, or recurse until the process dies. Hooks that stop
that are no shorter or faster than this, and it would still wrap a number of over 64 bits into one that looks right.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias
from uuid import UUID

from netforecast.errors import BadInput
from netforecast.model.values import MAX_NESTING, shown
from netforecast.sources.kafka.logical_types import DATE, DAYS_OR_MILLIS, DescribedRow, Logical, is_logical

TOO_DEEP = f"past the limit of {MAX_NESTING} levels of nesting in a record"
_FREE_VALUES = 4096  # Nulls and empty records take no bytes, so a short value may hold some.
_FLOAT, _DOUBLE = struct.Struct("<f"), struct.Struct("<d")


class _Cursor:
    __slots__ = ("at", "data", "depth", "values_left")

    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at, self.depth, self.values_left = data, at, 0, len(data) + _FREE_VALUES

    def take(self, size: int) -> bytes:
        left = len(self.data) - self.at
        if not 0 <= size <= left:
            raise BadInput(f"not valid Avro: at byte {self.at} it claims a length of {size:,}, with {left:,} left")
        self.at += size
        return self.data[self.at - size : self.at]

    def long(self) -> int:
        number = 0
        for size, byte in enumerate(self.data[self.at : self.at + 10]):
            number |= (byte & 0x7F) << 7 * size
            if byte < 0x80:
                self.at += size + 1
                return (number >> 1) ^ -(number & 1)
        raise BadInput(f"not valid Avro: the number at byte {self.at} has no end")

    def index(self, count: int) -> int:
        index = self.long()
        if not 0 <= index < count:
            raise BadInput(f"not valid Avro: before byte {self.at} it picks choice {index} of {count}")
        return index

    def text(self) -> str:
        # Text that is not UTF-8 is refused by the field that reads it, so it may stand in one that is ignored.
        return self.take(self.long()).decode(errors="surrogateescape")

    def enter(self, values: int) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadInput(TOO_DEEP)
        self.spend(values)

    def spend(self, values: int) -> None:
        self.values_left -= values
        if self.values_left < 0:
            raise BadInput(f"not valid Avro: at byte {self.at} it claims more values than a record of its size holds")

    def items(self) -> Iterator[int]:
        """One step for each item of an array or map."""
        self.enter(0)
        while count := self.long():
            if count < 0:
                self.long()  # The block's size in bytes.
            self.spend(abs(count))
            yield from range(abs(count))
        self.depth -= 1


_Read: TypeAlias = Callable[[_Cursor], Any]


def _boolean(cursor: _Cursor) -> bool:
    byte = cursor.take(1)[0]
    if byte > 1:
        raise BadInput(f"not valid Avro: byte {cursor.at - 1} is neither true nor false")
    return bool(byte)


def _float(cursor: _Cursor) -> float:
    """The shortest decimal that gives these 32 bits: 1234.56, not 1234.560059."""
    packed = cursor.take(4)
    exact: float = _FLOAT.unpack(packed)[0]
    if abs(exact) < 1e30:
        for digits in range(6, 9):
            if _FLOAT.pack(short := float(f"{exact:.{digits}g}")) == packed:
                return short
    return exact


_PRIMITIVES: dict[str, _Read] = {
    "null": lambda cursor: None,
    "boolean": _boolean,
    "int": _Cursor.long,
    "long": _Cursor.long,
    "float": _float,
    "double": lambda cursor: _DOUBLE.unpack(cursor.take(8))[0],
    "bytes": lambda cursor: cursor.take(cursor.long()),
    "string": _Cursor.text,
}


class AvroReader:
    def __init__(self, schema: Any, references: Iterable[Any] = ()) -> None:
        """From parsed JSON. `references` define the names that it uses. Raises BadInput."""
        self.schema = schema
        self._named: dict[str, _Read] = {}
        try:
            for each in references:
                self._compile(each, "")
            self._read = self._compile(schema, "")
        except (KeyError, TypeError, AttributeError, RecursionError):
            raise BadInput("its writer schema is not valid Avro, or is nested too deeply") from None

    def read(self, data: bytes, start: int = 0) -> Any:
        """The one value that fills `data` from `start` on. Raises BadInput."""
        cursor = _Cursor(data, start)
        value = self._read(cursor)
        if cursor.at < len(data):
            raise BadInput(f"not valid Avro: {len(data) - cursor.at:,} bytes follow the record")
        return value

    def _compile(self, schema: Any, namespace: str) -> _Read:
        if isinstance(schema, str):
            read = _PRIMITIVES.get(schema) or self._named.get(f"{namespace}.{schema}") or self._named.get(schema)
            if read is None:
                raise BadInput(f"its writer schema has the unknown type {shown(schema)}")
            return read
        if isinstance(schema, list):
            return self._union(schema, namespace)
        match schema["type"]:
            case "record" | "error":
                return self._record(schema, namespace)
            case "array":
                item = self._compile(schema["items"], namespace)
                return lambda cursor: [item(cursor) for _ in cursor.items()]
            case "map":
                value = self._compile(schema["values"], namespace)
                return lambda cursor: {cursor.text(): value(cursor) for _ in cursor.items()}
            case "enum":
                symbols = list(schema["symbols"])
                read = self._named[_full_name(schema, namespace)] = lambda cursor: symbols[cursor.index(len(symbols))]
                return read
            case "fixed":
                read = self._named[_full_name(schema, namespace)] = _fixed(schema)
                return read
            case str(name):
                return _labelled(schema, self._compile(name, namespace))
        raise BadInput(f"its writer schema has the unknown type {shown(schema['type'])}")

    def _union(self, schemas: list[Any], namespace: str) -> _Read:
        if any(isinstance(each, list) for each in schemas):
            raise BadInput("its writer schema has a union inside a union")
        labels = [each.get("logicalType") if isinstance(each, dict) else None for each in schemas]
        if DATE in labels:
            schemas = [
                {**each, "logicalType": DAYS_OR_MILLIS} if label == "timestamp-millis" else each
                for each, label in zip(schemas, labels, strict=True)
            ]
        branches = [self._compile(each, namespace) for each in schemas]
        return lambda cursor: branches[cursor.index(len(branches))](cursor)

    def _record(self, schema: dict[str, Any], namespace: str) -> _Read:
        fields: list[tuple[str, _Read]] = []
        defaults = {str(each["name"]): each.get("default") for each in schema["fields"]}

        def read(cursor: _Cursor) -> dict[str, Any]:
            cursor.enter(len(fields))
            record = DescribedRow({name: read_field(cursor) for name, read_field in fields})
            record.defaults = defaults
            cursor.depth -= 1
            return record

        full_name = _full_name(schema, namespace)
        self._named[full_name] = read  # Before its fields, which may refer to it.
        inner = full_name.rpartition(".")[0]
        fields += [(str(each["name"]), self._compile(each["type"], inner)) for each in schema["fields"]]
        return read


def _full_name(schema: dict[str, Any], namespace: str) -> str:
    name: str = schema["name"]
    namespace = schema.get("namespace", namespace)
    return f"{namespace}.{name}" if namespace and "." not in name else name


def _fixed(schema: dict[str, Any]) -> _Read:
    size = schema["size"]
    if type(size) is not int:
        raise BadInput(f"its writer schema has a fixed type of size {shown(size)}")
    if size == 16 and schema.get("logicalType") == "uuid":
        return lambda cursor: str(UUID(bytes=cursor.take(size)))
    return _labelled(schema, lambda cursor: cursor.take(size))


def _labelled(schema: dict[str, Any], read: _Read) -> _Read:
    """Connect's converter keeps its own type name beside Avro's, and Debezium's types have only that."""
    label = next(filter(is_logical, (schema.get("connect.name"), schema.get("logicalType"))), None)
    if label is None:
        return read
    scale = schema.get("scale", schema.get("connect.parameters", {}).get("scale", 0))
    return lambda cursor: Logical(label, read(cursor), scale)
