"""What every file format is turned into: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, TypeAlias

from netforecast.model.values import BLANKS, MAX_RECORD_BYTES

TOO_LARGE = "past the limit of 64 KiB a record"


@dataclass(frozen=True)
class SpecialCell:
    """A cell that only fields of some kinds can use, if any can: a boolean, a JSON list, a spreadsheet's error."""

    text: str
    reason: str
    kinds: tuple[str, ...] = ()


ABSENT = SpecialCell("", "the row has no such field; it must be there even when it is empty")

Cell: TypeAlias = str | int | float | date | SpecialCell
Row: TypeAlias = Sequence[Cell]


class EvenRows(Sequence[Row]):
    """Rows of one width, held as one flat list with a spare cell after each row. A column is then only a slice."""

    def __init__(self, cells: list[str], width: int) -> None:
        self.width, self._cells = width, cells

    def __len__(self) -> int:
        return len(self._cells) // (self.width + 1)

    def __getitem__(self, index: Any) -> Any:
        starts = range(0, len(self._cells), self.width + 1)
        if isinstance(index, slice):
            return [self._cells[start : start + self.width] for start in starts[index]]
        return self._cells[starts[index] : starts[index] + self.width]

    def column(self, position: int) -> list[str]:
        return self._cells[position :: self.width + 1]


@dataclass
class Chunk:
    numbers: Sequence[int]
    """Of each row, as a spreadsheet would show it."""
    rows: Sequence[Row]
    done: float = 0.0
    """The fraction of the file that has been read."""
    broken: dict[int, str] = field(default_factory=dict)
    """By row number, why a row cannot be used whatever its cells hold."""
    unfinished: bool = False
    """The file ends in its last row, with no line end."""


@dataclass(frozen=True)
class Grid:
    label: str
    form: Literal["delimited", "json", "sheet", "typed", "query"]
    """A Parquet file or a data frame is "typed"."""
    chunks: Callable[[], Iterator[Chunk]]
    """Starts at the top each time. Raises BadInput where it cannot go on."""
    separator: str = ""

    @property
    def has_fields(self) -> bool:
        """Whether the first row is known to name the columns, and every other is data: no titles, no totals."""
        return self.form in ("json", "typed", "query")


def flag_cell(flag: bool) -> SpecialCell:
    """Python takes True for 1, and a quantity must not."""
    text = str(flag).lower()
    return SpecialCell(text, f"the boolean {text} cannot be used here", ("flag", "choice"))


def text_of(cell: Cell) -> str:
    """Without blanks around it."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        cell = int(cell)
    return (cell.text if isinstance(cell, SpecialCell) else str(cell)).strip(BLANKS)


def too_large(record: str) -> bool:
    return len(record) * 4 > MAX_RECORD_BYTES and len(record.rstrip("\r\n").encode()) > MAX_RECORD_BYTES
