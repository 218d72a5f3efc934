"""CSV and its kin: cells parted by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from io import StringIO
from itertools import chain

from netforecast.errors import BadInput
from netforecast.model.values import MAX_RECORD_BYTES
from netforecast.sources.files.ruled_lists import ROW_COUNT
from netforecast.sources.files.text_file import TextFile
from netforecast.sources.grid import TOO_LARGE, Chunk, EvenRows, Grid, Row, too_large

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*[\r\n]*', re.IGNORECASE)
_SHELL_FOOTER = re.compile(rf"^{ROW_COUNT}\s*\Z", re.MULTILINE)
_CHUNK_CHARACTERS = 20_000  # With the rest of its last line, nearly always within the limit for one record.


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
        while block := text.read(_CHUNK_CHARACTERS) + text.readline():
            if ")" in block[-8:] and (footer := _SHELL_FOOTER.search(block)) and block.count('"') % 2 == 0:
                block = block[: footer.start()] + "\n" * max(1, footer[0].count("\n"))
            rows = None if too_large(block) else _split(block, separator) or _one_record_a_line(block, separator)
            reasons: list[str] = []
            obstacle = ""
            if rows is None:
                rows, reasons, obstacle = _record_by_record(block, iter(text.readline, ""), separator)
            broken = {number + index: reason for index, reason in enumerate(reasons) if reason}
            yield Chunk(range(number, number + len(rows)), rows, done(), broken, not block.endswith(("\n", "\r")))
            number += len(rows)
            if obstacle:
                raise BadInput(f"{file.path}, row {number}: {obstacle}")


def _split(block: str, separator: str) -> Sequence[Row] | None:
    """Without quotes every separator parts two cells, so lines of equal width can be split at once."""
    if "\r" in block:
        block = block.replace("\r\n", "\n")
    if '"' in block or "\r" in block or not block.endswith("\n") or separator == " ":
        return None
    cells = block.replace("\n", f"{separator}\n{separator}").split(separator)
    cells.pop()
    width, count = cells.index("\n"), block.count("\n")
    even = width > 1 and cells[width :: width + 1] == ["\n"] * count
    return EvenRows(cells, width) if even else None


def _one_record_a_line(block: str, separator: str) -> Sequence[Row] | None:
    lines = StringIO(block, newline="").readlines()
    try:
        rows = list(_parse(lines, separator, strict=True))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def _record_by_record(block: str, rest: Iterator[str], separator: str) -> tuple[list[Row], list[str], str]:
    """The rows, what is wrong with each, and what stopped the reading if anything did. The last may run into `rest`."""
    rows: list[Row] = []
    reasons: list[str] = []
    lines = StringIO(block, newline="")
    for line in lines:
        try:
            row, reason = _record(chain([line], lines, rest), separator)
        except BadInput as error:
            return rows, reasons, str(error)
        rows.append(row)
        reasons.append(reason)
    return rows, reasons, ""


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
