"""Cuts the lines of a ruled list into cells: at its bars, at a separator, or by the dashes under its headings."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise
from unicodedata import combining, east_asian_width

BARS = "|│┃║"
_DASHES = r"\-=─━═"
_RULE = re.compile(rf"[\s|+:,;{_DASHES}\u2500-\u257f]+")
_DASH = re.compile(f"[{_DASHES}]+")
_JUNCTION = re.compile(rf"[{_DASHES}][+┼╪╬╋][{_DASHES}]")
_FILLER = "\0"


def is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line) and _DASH.search(line))


class Columns:
    """What parts the cells of one list."""

    separator = "\t"
    """The one in a delimited file that says as much of the decimal mark. A tab suggests a point, and no more."""
    is_boxed = False
    stars_totals = False
    """Whether a row that starts with stars is a total, as in SAP."""

    def cells(self, line: str) -> list[str] | None:
        """None if the line does not fit the columns."""
        raise NotImplementedError

    def goes_on(self, line: str) -> list[int]:
        """The positions of the cells that end in a mark for "continued on the next line"."""
        return []


class Barred(Columns):
    def __init__(self, heading: str, rule: str, bar: str) -> None:
        self._bar, self._count, self._width = bar, heading.count(bar), len(rule)
        self._places = [at for at, each in enumerate(_as_shown(heading)) if each == bar]
        self._opens, self._closes = heading.lstrip().startswith(bar), heading.rstrip().endswith(bar)
        self._is_from_a_shell = bool(_JUNCTION.search(rule)) and f" {bar} " in heading
        self.is_boxed = self._opens and self._closes
        self.stars_totals = self.is_boxed and len(_DASH.findall(rule)) == 1
        self.separator = "\t" if self._is_from_a_shell else "|"

    def cells(self, line: str) -> list[str] | None:
        parts = self._parts(line)
        return parts and [part.strip() for part in parts]

    def goes_on(self, line: str) -> list[int]:
        """psql puts the mark where the blank after a cell would be."""
        if not self._is_from_a_shell or not ("+" in line or "↵" in line):
            return []
        parts = self._parts(line) or []
        if not self._closes and len(_as_shown(line)) != self._width:
            parts = parts[:-1]  # The last cell has no blank after it, so there a plus may be its own.
        return [at for at, part in enumerate(parts) if part.endswith(("+", "↵"))]

    def _parts(self, line: str) -> list[str] | None:
        parts = line.split(self._bar)
        if len(parts) > self._count + 1:
            parts = self._with_bars_in_cells(line)
        if len(parts) != self._count + 1 or (self._opens and parts[0].strip()) or (self._closes and parts[-1].strip()):
            return None
        return parts[self._opens : len(parts) - self._closes]

    def _with_bars_in_cells(self, line: str) -> list[str]:
        escaped = re.split(rf"(?<!\\){re.escape(self._bar)}", line)  # As in Markdown.
        if len(escaped) == self._count + 1:
            return [part.replace(f"\\{self._bar}", self._bar) for part in escaped]
        for letters in (_as_shown(line), list(line)):
            if all(letters[at : at + 1] == [self._bar] for at in self._places):
                edges = pairwise([-1, *self._places, len(letters)])
                return [_text(letters[start + 1 : end]) for start, end in edges]
        return []


class Separated(Columns):
    def __init__(self, separator: str, count: int) -> None:
        self.separator, self._count = separator, count

    def cells(self, line: str) -> list[str] | None:
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return None
        return [cell.strip() for cell in cells] if len(cells) == self._count else None


class Aligned(Columns):
    def __init__(self, rule: str) -> None:
        self._starts = [0, *[run.start() for run in _DASH.finditer(rule.expandtabs())][1:]]

    def cells(self, line: str) -> list[str] | None:
        line = line.expandtabs()  # SQL*Plus pads with tabs.
        if line.isascii():
            return self._cut(line)
        # Some programs pad by characters, and some by their width on a screen.
        found = {tuple(cells) for letters in (line, _as_shown(line)) if (cells := self._cut(letters))}
        return list(found.pop()) if len(found) == 1 else None

    def _cut(self, letters: Sequence[str]) -> list[str] | None:
        if any(letters[at - 1] != " " for at in self._starts[1:] if at <= len(letters)):
            return None
        return [_text(letters[start:end]).strip() for start, end in pairwise([*self._starts, len(letters)])]


def columns_of(heading: str, rule: str) -> Columns | None:
    """None unless the line could be the headings of several columns."""
    runs = len(_DASH.findall(rule))
    if bar := next((each for each in BARS if each in heading.strip().strip(BARS)), None):
        return Barred(heading, rule, bar)
    for separator in ",;\t":
        if "--" in rule and rule.count(separator) == heading.count(separator) == runs - 1 > 0:
            return Separated(separator, runs)
    return Aligned(rule) if runs > 1 and "--" in rule and not _DASH.sub("", rule).strip() else None


def _as_shown(line: str) -> list[str]:
    """One entry for each place on a screen."""
    letters: list[str] = []
    for each in line:
        if combining(each) and letters:
            letters[-1] += each
        else:
            letters += [each, _FILLER] if east_asian_width(each) in "WF" else [each]
    return letters


def _text(letters: Sequence[str]) -> str:
    return letters if isinstance(letters, str) else "".join(letters).replace(_FILLER, "")
