"""The process that `workbook` starts. It answers one pickled question; an answer that is text is a refusal."""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile, is_zipfile

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from netforecast.errors import BadInput
from netforecast.model.values import shown
from netforecast.sources.files.text_file import MAX_RATIO, SMALL
from netforecast.sources.files.workbook_corrections import CellCorrections
from netforecast.sources.grid import TOO_LARGE, Cell, Chunk, SpecialCell, flag_cell, text_of, too_large

_OUT_OF_MEMORY = 3
_CHUNK_ROWS = 1000
_MERGEABLE = ("name", "date", "choice", "flag", "int", "long")


def main() -> None:
    path, names = pickle.load(sys.stdin.buffer)
    answer: object
    try:
        answer = _answer(path, names)
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
    except BadInput as error:
        answer = str(error)
    except PasswordError:
        answer = "the workbook is protected by a password; save a copy without one"
    except BaseException as error:  # A damaged file can make the library panic, which is no Exception.
        if "limit exceeded" in str(error):
            sys.exit(_OUT_OF_MEMORY)
        answer = f"not a workbook that can be read: {str(error)[:200]}"
    try:
        pickle.dump(answer, sys.stdout.buffer)
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)


def _answer(path: Path, names: list[str] | None) -> object:
    _limit(path)
    with path.open("rb") as file:  # From a file object, the library goes by the content and not by the name.
        book = CalamineWorkbook.from_filelike(file)
    if names is None:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
    corrections = CellCorrections(path)
    return {name: list(_chunks(book.get_sheet_by_name(name), corrections.of_sheet(name))) for name in names}


def _limit(path: Path) -> None:
    size = path.stat().st_size
    if not is_zipfile(path):
        _set_ceilings(3 * size)
        return
    with ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > max(SMALL, MAX_RATIO * size):
            raise BadInput(f"unpacks past the limit of {MAX_RATIO} times its size; save the sheets as CSV")
        _set_ceilings(unpacked)
        if damaged := archive.testzip():  # This also catches a part that is larger than it declares.
            raise BadInput(f"the workbook is damaged in {shown(damaged)}, or unpacks past the limit that it declares")


def _set_ceilings(size: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    ceilings = {
        resource.RLIMIT_AS: (320 << 20) + 12 * size,
        resource.RLIMIT_CPU: 20 + (size >> 20),
        resource.RLIMIT_CORE: 0,
    }
    for kind, ceiling in ceilings.items():
        with suppress(ValueError, OSError):  # A lower one is in force, or the system has no such limit.
            resource.setrlimit(kind, (ceiling, ceiling))


def _chunks(sheet: CalamineSheet, corrections: dict[int, dict[int, Cell]]) -> Iterator[Chunk]:
    rows = _rows(sheet, corrections)
    while some := dict(islice(rows, _CHUNK_ROWS)):
        broken = {number: TOO_LARGE for number, row in some.items() if too_large(",".join(map(str, row)))}
        yield Chunk(list(some), list(some.values()), min(1, max(some) / (sheet.total_height + 1)), broken)


def _rows(sheet: CalamineSheet, corrections: dict[int, dict[int, Cell]]) -> Iterator[tuple[int, list[Cell]]]:
    """Those that are not empty, with their numbers."""
    values = sheet.to_python(skip_empty_area=False)
    width = len(values[0]) if values else 0
    rows = {index: list(map(_cell, row)) for index, row in enumerate(values) if row.count("") < width}
    del values
    for index, cells in corrections.items():
        row = rows.setdefault(index, [""] * width)
        for column, cell in cells.items():
            if column < width:
                row[column] = cell
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if top in rows and column < width and (text := text_of(rows[top][column])):
            first = rows[top][column]
            below = SpecialCell(text, f"{shown(text)} is merged over several rows", _MERGEABLE)
            for index in range(top + 1, min(bottom, sheet.total_height) + 1):
                if index in rows:
                    rows[index][column] = first if isinstance(first, SpecialCell) else below
    return ((index + 1, rows[index]) for index in sorted(rows))


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return sys.intern(value)
    if isinstance(value, bool):
        return flag_cell(value)
    if isinstance(value, int | float | date):
        return value
    return SpecialCell(str(value), f"{value} is formatted as a time or a duration")


if __name__ == "__main__":
    main()
