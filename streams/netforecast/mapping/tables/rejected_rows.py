"""Rows that cannot be used: how they are reported, and how they are written out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import csv_line
from netforecast.model.mapping import comparable
from netforecast.notices import printable

SHOWN = 20
ENOUGH = 1000
"""Unless bad rows are skipped, reading a file stops after so many."""
REJECTED_HEADER = csv_line(["file", "row", "column", "value", "reason", "record"])


@dataclass(slots=True)
class Problem:
    file: str
    row: int
    column: str
    value: str
    reason: str
    name: str | None = None
    """The first field of the row, such as its order id, where that could be read."""
    table: str = ""
    record: str = ""
    cure: str = ""
    """A setting that would let the row in: its section's line and its own."""

    def __str__(self) -> str:
        return f"{self.file}, row {self.row}{f', column {self.column[:60]}' if self.column else ''}: {self.reason}"


def refusal(obstacles: Sequence[str], problems: Sequence[Problem]) -> BadInput:
    """One error for the files that cannot be read and the rows that cannot be used."""
    lines = [*obstacles, *(printable(str(each)) for each in problems[:SHOWN])][:SHOWN]
    count = len(obstacles) + len(problems)
    if count > SHOWN:
        lines.append(f"and {'at least ' if len(problems) >= ENOUGH else ''}{count - SHOWN:,} more")
    if advice := cures(problems):
        title = "the input cannot be used:" if obstacles else "some rows cannot be used:"
        last = [] if obstacles else ["Otherwise, --skip-bad goes on without those rows."]
        return BadInput("\n".join([lines[0] if count == 1 else "\n  ".join([title, *lines]), advice, *last]))
    if count == 1:
        return BadInput(lines[0] if obstacles else f"{lines[0]} (--skip-bad goes on without this row)")
    title = "the input cannot be used:" if obstacles else "some rows cannot be used (--skip-bad goes on without them):"
    return BadInput("\n  ".join([title, *lines]))


def cures(problems: Iterable[Problem]) -> str:
    """The settings for these rows as one piece of a policy, if there are any."""
    sections: dict[str, dict[str, str]] = {}
    for cure in dict.fromkeys(problem.cure for problem in problems if problem.cure):
        section, _, line = cure.partition("\n")
        sections.setdefault(section, {}).setdefault(comparable(line.partition(" = ")[0]), line)
    lines = [line for section, keys in sections.items() for line in [section, *list(keys.values())[:SHOWN]]]
    return "\n".join(["The policy can say what such rows mean:", *map(printable, lines)]) if lines else ""


def holds_rejected_rows(path: Path) -> bool:
    """Whether it is a file that we wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(200) == REJECTED_HEADER.encode()


def rejected_csv(problems: Iterable[Problem]) -> str:
    """One line for each rejected row, with all that is wrong in it."""
    rows: dict[tuple[str, int], list[Problem]] = {}
    for problem in problems:
        rows.setdefault((problem.file, problem.row), []).append(problem)
    lines = [REJECTED_HEADER]
    for (file, row), found in rows.items():
        columns, values, reasons = ("; ".join(texts) for texts in zip(*map(_parts, found), strict=True))
        lines.append(csv_line([printable(file), str(row), columns, values, reasons, found[0].record]))
    return "".join(lines)


def _parts(problem: Problem) -> tuple[str, str, str]:
    return problem.column, problem.value, problem.reason
