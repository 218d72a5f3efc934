"""JSON Lines: one object a line. The keys of all lines together are the header, as row 0."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import orjson

from netforecast.errors import BadInput
from netforecast.model.values import MAX_NESTING, shown
from netforecast.sources.files.text_file import TextFile
from netforecast.sources.grid import (
    ABSENT,
    TOO_LARGE,
    Cell,
    Chunk,
    Grid,
    Row,
    SpecialCell,
    flag_cell,
    text_of,
    too_large,
)

MAX_KEYS = 1000
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_PLAIN = (str, int, float)


def json_grid(file: TextFile) -> Grid | None:
    """None if the file has no records."""
    keys: dict[str, object] = {}
    first_fault = ""
    for lines, _ in _lines(file):
        for number, line in lines:
            try:
                keys |= _object(line)
            except BadInput as error:
                first_fault = first_fault or f"{file.path}, row {number}: {error}"
            if len(keys) > MAX_KEYS:
                raise BadInput(f"{file.path}, row {number}: past the limit of {MAX_KEYS:,} different fields a file")
        if first_fault and not keys:
            raise BadInput(first_fault)
    return Grid(str(file.path), "json", partial(_chunks, file, list(keys))) if keys else None


def _lines(file: TextFile) -> Iterator[tuple[list[tuple[int, str]], float]]:
    first = 1
    with file.open() as (text, done):
        while lines := text.readlines(1 << 16):
            yield [each for each in enumerate(lines, first) if not each[1].isspace()], done()
            first += len(lines)


def _chunks(file: TextFile, keys: Sequence[str]) -> Iterator[Chunk]:
    yield Chunk([0], [keys])
    for lines, done in _lines(file):
        rows: list[Row] = []
        broken = {}
        for number, line in lines:
            try:
                record = _object(line)
            except BadInput as error:
                broken[number] = str(error)
                rows.append([SpecialCell(line[:1000], str(error))])
            else:
                values = [record.get(key, ABSENT) for key in keys]
                rows.append([value if type(value) in _PLAIN else _cell(value) for value in values])
        yield Chunk([number for number, _ in lines], rows, done, broken)


def _object(line: str) -> dict[str, Any]:
    if too_large(line):
        raise BadInput(TOO_LARGE)
    if line.count("{") + line.count("[") > MAX_NESTING:
        steps = (1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", _STRING.sub("", line)))
        if max(accumulate(steps), default=0) > MAX_NESTING:
            raise BadInput(f"past the limit of {MAX_NESTING} levels of nesting in a record")
    if line.startswith("["):
        raise BadInput("a JSON list; JSON Lines has one object on each line, and no list around them")
    try:
        record = orjson.loads(line.lstrip("\ufeff"))
    except orjson.JSONDecodeError as error:
        near = shown(text_of(line[error.pos : error.pos + 20]))
        raise BadInput(f"not valid JSON at {near}: {error.msg}; each line must be one object") from None
    if not isinstance(record, dict):
        raise BadInput("not a JSON object; each line must be one")
    return record


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, SpecialCell):
        return value
    if isinstance(value, bool):
        return flag_cell(value)
    text = orjson.dumps(value).decode()
    return SpecialCell(text, f"{shown(text)} is a list or an object, not a single value")
