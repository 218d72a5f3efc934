"""JSON Lines, with one object a line, and files that are one JSON list of objects."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate
from typing import Any

import orjson

from netforecast.errors import BadInput
from netforecast.model.values import MAX_NESTING, shown
from netforecast.sources.files.record_grids import Batch, Record, RecordSource
from netforecast.sources.files.text_file import TextFile
from netforecast.sources.grid import TOO_LARGE, SpecialCell, text_of, too_large

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_BATCH_ENTRIES = 1000


def json_records(file: TextFile) -> RecordSource:
    """A record's number is that of its line, or its place in the list."""
    entries = _entries(file)
    return RecordSource(str(file.path), "json", partial(_lines, file) if entries is None else partial(_listed, entries))


def _entries(file: TextFile) -> list[str] | None:
    """Each as a line would have it, if the file is a list."""
    with file.open() as (text, _):
        if not re.match(r"\s*\[\s*[{\]]", start := text.read(1000)):
            return None
        try:
            return [orjson.dumps(entry).decode() for entry in orjson.loads(start + text.read())]
        except (orjson.JSONDecodeError, orjson.JSONEncodeError):
            return None


def _listed(entries: list[str]) -> Iterator[Batch]:
    for first in range(0, len(entries), _BATCH_ENTRIES):
        yield _records(entries[first : first + _BATCH_ENTRIES], first + 1), first / len(entries)


def _lines(file: TextFile) -> Iterator[Batch]:
    first = 1
    with file.open() as (text, done):
        while lines := text.readlines(1 << 16):
            yield _records(lines, first), done()
            first += len(lines)


def _records(lines: Iterable[str], first: int) -> list[tuple[int, Record | SpecialCell]]:
    records: list[tuple[int, Record | SpecialCell]] = []
    for number, line in enumerate(lines, first):
        try:
            if not line.isspace():
                records.append((number, _object(line)))
        except BadInput as error:
            records.append((number, SpecialCell(line[:1000], str(error))))
    return records


def _object(line: str) -> dict[str, Any]:
    if too_large(line):
        raise BadInput(TOO_LARGE)
    if line.count("{") + line.count("[") > MAX_NESTING:
        steps = (1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", _STRING.sub("", line)))
        if max(accumulate(steps), default=0) > MAX_NESTING:
            raise BadInput(f"past the limit of {MAX_NESTING} levels of nesting in a record")
    if line.startswith("["):
        raise BadInput("not one whole JSON list of objects; nor JSON Lines, which has one object on each line")
    try:
        record = orjson.loads(line.lstrip("\ufeff"))
    except orjson.JSONDecodeError as error:
        near = shown(text_of(line[error.pos : error.pos + 20]))
        raise BadInput(f"not valid JSON at {near}: {error.msg}; each line must be one object") from None
    if not isinstance(record, dict):
        raise BadInput("not a JSON object; each line must be one")
    return record
