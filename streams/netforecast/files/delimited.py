"""CSV and its kin: cells parted by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from netforecast.errors import BadInput
from netforecast.files.grid import TOO_LARGE, Chunk, Grid, too_large
from netforecast.files.text import TextFile
from netforecast.model.values import MAX_RECORD_BYTES

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*[\r\n]*', re.IGNORECASE)
_CHUNK_CHARACTERS = 1 << 15


def delimited_grids(file: TextFile) -> list[Grid]:
    """The file as each separator would part it. The right one is the one that gives a header."""
    with file.open() as (text, _):
        declared = _SEP_LINE.fullmatch(text.readline())
    separators = declared[1] if declared else _SEPARATORS
    return [Grid(str(file.path), "delimited", partial(_chunks, file, each), each) for each in separators]


def _parse(lines: Iterable[str], separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _chunks(file: TextFile, separator: str) -> Iterator[Chunk]:
    number = 1
    with file.open() as (text, done):
        while lines := text.readlines(_CHUNK_CHARACTERS):
            broken: dict[int, str] = {}
            rows = _rows_of_plain_lines(lines, separator)
            if rows is None:
                rows, waiting = [], iter(lines)
                for line in waiting:
                    try:
                        row, reason = _record(chain([line], waiting, iter(text.readline, "")), separator)
                    except BadInput as error:
                        yield Chunk(range(number, number + len(rows)), rows, done(), broken)
                        raise BadInput(f"{file.path}, row {number + len(rows)}: {error}") from None
                    if reason:
                        broken[number + len(rows)] = reason
                    rows.append(row)
            yield Chunk(range(number, number + len(rows)), rows, done(), broken)
            number += len(rows)


def _rows_of_plain_lines(lines: list[str], separator: str) -> list[list[str]] | None:
    """All at once, if each line is short and is one well-formed record."""
    if max(map(len, lines)) * 4 > MAX_RECORD_BYTES:
        return None
    try:
        rows = list(_parse(lines, separator, strict=True))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def _record(lines: Iterator[str], separator: str) -> tuple[list[str], str]:
    """The next record's cells, and what is wrong with it. Raises BadInput if there is no telling where it ends."""
    taken = [next(lines)]
    if too_large(taken[0]) and not taken[0].count('"') % 2:
        return next(_parse([taken[0][:1000]], separator, strict=False)), TOO_LARGE

    def feed() -> Iterator[str]:
        size = 0
        while (size := size + len(taken[-1])) <= MAX_RECORD_BYTES + 2:
            yield taken[-1]
            taken.append(next(lines, ""))
            if not taken[-1]:
                raise BadInput("a quote opens here and is never closed")
        raise BadInput(f"{TOO_LARGE}; is a quote left open?")

    row = next(_parse(feed(), separator, strict=False))
    record = "".join(taken)
    try:
        # Only a strict reading shows a quote out of place, but it would also refuse blanks after a closing one.
        next(_parse([re.sub(r'" +', '"', record)], separator, strict=True))
    except csv.Error:
        if len(taken) > 1:
            raise BadInput("a quote opens here and is not closed at the end of a cell") from None
        return row, 'text follows a closing quote; within quotes, write a quote as ""'
    return row, TOO_LARGE if too_large(record) else ""
