"""Lists ruled with bars and dashes, as SAP and database shells print them. A row's number is that of its line."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from netforecast.notices import counted, listed, note, warn
from netforecast.sources.files.list_columns import BARS, Columns, columns_of, is_rule
from netforecast.sources.files.text_file import TextFile
from netforecast.sources.grid import TOO_LARGE, Chunk, Grid, too_large

ROW_COUNT = r"\((\d{1,12}) (?:rows?|Zeilen?|lignes?|filas?)(?: affected| betroffen)?\)"
_FOOTER = re.compile(rf"{ROW_COUNT}|(\d{{1,12}}) (?:rows? (?:selected|in set)|record\(s\) selected)\b.*")
_CHATTER = re.compile(r"(?:SQL|mysql|sqlite|\d+)>(?: .*)?|\w+=[#>](?: .*)?|(?:Time|Elapsed|Completion time): \d.*")
_STARS = re.compile(r"\*+(?:\s|$)")
_HEADING_WITHIN = 100
_MOST_HEADINGS = 8
_CHUNK_ROWS = 1000
_MISFIT = "the line does not fit the list's columns; is it cut short, or wrapped?"


def ruled_grids(file: TextFile) -> list[Grid]:
    """One for each of the first lines that could be a list's headings. Most files have none."""
    with file.open() as (text, _):
        head = list(map(_bare, islice(text, _HEADING_WITHIN)))
    return [
        Grid(str(file.path), "delimited", _List(file, head[: at + 1], columns).chunks, columns.separator)
        for at, columns in _headings(head)
    ]


def looks_ruled(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return any(_headings(file.read(1 << 16).splitlines()[:_HEADING_WITHIN]))


def _bare(line: str) -> str:
    return line.rstrip("\r\n\x1a").replace("\f", "")


def _headings(head: list[str]) -> Iterator[tuple[int, Columns]]:
    """The first few lines with a rule under them or, in a box, over them."""
    rules, found = [is_rule(line) for line in head], 0
    for at, line in enumerate(head):
        rule = ""
        if any(rules[at + 1 : at + 2]):
            rule = head[at + 1]
        elif at and rules[at - 1] and not found and line.startswith(tuple(BARS)) and not any('"' in x for x in head):
            rule = head[at - 1]
        columns = columns_of(line, rule) if rule and not rules[at] and not too_large(line) else None
        if columns and any(columns.cells(line) or ()) and (found := found + 1) <= _MOST_HEADINGS:
            yield at, columns


def _shape(line: str) -> str:
    """A title is the same on every page but for its numbers."""
    return re.sub(r"\d+", "0", "".join(line.split()))


class _List:
    def __init__(self, file: TextFile, top: list[str], columns: Columns) -> None:
        self._file, self._columns, self._number = file, columns, len(top)
        self._headings, self._words = columns.cells(top[-1]) or [], top[-1].split()
        self._titles = set(map(_shape, top[:-1]))
        self._told = False

    def chunks(self) -> Iterator[Chunk]:
        yield Chunk([self._number], [self._headings])
        with self._file.open() as (text, done):
            rows = self._rows(islice(enumerate(map(_bare, text), 1), self._number, None))
            while some := list(islice(rows, _CHUNK_ROWS)):
                broken = {number: reason for number, _, reason in some if reason}
                yield Chunk([each[0] for each in some], [each[1] for each in some], done(), broken)

    def _rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str], str]]:
        """Each with its number, and why it cannot be used."""
        count, stated, totals = 0, [], []
        for number, line in lines:
            bare = line.strip()
            if not bare or is_rule(bare) or bare.split() == self._words:
                continue
            if footer := _FOOTER.fullmatch(bare):
                stated.append(int(footer[1] or footer[2]))
                continue
            cells = None if too_large(line) else self._columns.cells(line)
            if cells == self._headings or self._is_beside_the_list(bare, cells):
                continue
            if cells and self._columns.stars_totals and _STARS.match(cells[0]):
                totals.append(str(number))
                continue
            count += 1
            if cells is None or not self._complete(cells, line, lines):
                yield number, [bare[:1000]], TOO_LARGE if too_large(line) else _MISFIT
            else:
                yield number, cells, ""
        self._tell(count, stated, totals)

    def _is_beside_the_list(self, line: str, cells: list[str] | None) -> bool:
        has_bars = any(bar in line for bar in BARS)
        if cells is not None and has_bars:
            return False
        is_title = bool(self._titles) and _shape(line) in self._titles
        return is_title or (self._columns.is_boxed and not has_bars) or bool(_CHATTER.fullmatch(line))

    def _complete(self, cells: list[str], line: str, lines: Iterable[tuple[int, str]]) -> bool:
        """Adds to the cells what they have on further lines. False if that is not there."""
        while unfinished := self._columns.goes_on(line):
            _, line = next(iter(lines), (0, ""))
            if not (more := self._columns.cells(line)) or too_large("".join(cells)):
                return False
            for at in unfinished:
                cells[at] = f"{cells[at][:-1].rstrip()}\n{more[at]}"
        return True

    def _tell(self, count: int, stated: list[int], totals: list[str]) -> None:
        if totals and not self._told:
            note(f"{self._file.path}: left out the starred totals in row {listed(totals, 5)}")
        if stated and sum(stated) != count and not self._told:
            warn(
                f"{self._file.path}: its footer says {counted(sum(stated), 'row')}, but it has {count:,}; "
                "are some lines lost, or wrapped?"
            )
        self._told = True
