"""Decides the form of a whole column: its decimal mark, or its order of day, month and year.

A column is read before its form is known, each cell in the first form that fits it. That is nearly always right.
Where the decision shows that it was not, the file is read again.
"""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from netforecast.errors import BadInput
from netforecast.model.values import shown
from netforecast.sources.grid import Cell, text_of

Pattern: TypeAlias = tuple[int | None, ...]
"""For each form, None if a text does not fit it; the forms that give one value have the same number."""


@dataclass
class FormatEvidence:
    example: Cell
    readings: Mapping[str, str]
    count: int = 0
    row: int | None = None


class AmbiguousFormat(BadInput):
    def __init__(self, evidence: FormatEvidence, reason: str) -> None:
        super().__init__(reason)
        self.evidence = evidence


class ColumnFormatDetector:
    def __init__(self, forms: tuple[str, ...], option: str, chosen: str | None, usual: str | None) -> None:
        self.forms, self.option = forms, option
        self.chosen = chosen
        """By the user, with the option."""
        self.usual = usual
        """What such a file means when nothing shows otherwise."""
        self.decided: str | None = None
        self.evidence: dict[Pattern, FormatEvidence] = {}

    def read(self, cell: Cell, readings: Mapping[str, str]) -> str:
        """One of the readings, which are in the order of the forms."""
        values = list(readings.values())
        if values.count(values[0]) == len(self.forms):
            return values[0]
        if self.decided is None:
            pattern = tuple(values.index(readings[form]) if form in readings else None for form in self.forms)
            if pattern not in self.evidence:
                self.evidence[pattern] = FormatEvidence(cell, readings)
            self.evidence[pattern].count += 1
            return values[0]
        if self.decided not in readings:
            raise BadInput(f"{shown(text_of(cell))} does not fit {self._ground(readings)}")
        return readings[self.decided]

    def _ground(self, others: Iterable[str]) -> str:
        for evidence in self.evidence.values():
            if (
                self.decided != self.chosen
                and self.decided in evidence.readings
                and not evidence.readings.keys() >= {*others}
            ):
                return f"the form of {shown(text_of(evidence.example))} in the same column"
        return f"{self.option} {self.decided}"

    @property
    def in_doubt(self) -> bool:
        return self.decided is None and self.doubt(self.forms) is not None

    def disregard(self, rows: Container[int | None]) -> None:
        """Takes back the evidence that was first met in these rows."""
        self.evidence = {pattern: evidence for pattern, evidence in self.evidence.items() if evidence.row not in rows}

    def proven(self) -> str | None:
        """The form that all cells fit, if there is just one."""
        fitting = [form for form in self.forms if all(form in evidence.readings for evidence in self.evidence.values())]
        return fitting[0] if len(fitting) == 1 else None

    def decide(self, neighbours: str | None) -> bool:
        """Returns whether the column must be read again. `neighbours` is what the file's other columns prove."""
        self.decided = form = self._winner(neighbours)
        return any(
            evidence.readings.get(form) != next(iter(evidence.readings.values())) for evidence in self.evidence.values()
        )

    def doubt(self, forms: Iterable[str]) -> FormatEvidence | None:
        """The first cell whose value depends on which of these forms is right."""
        among = set(forms)
        for evidence in self.evidence.values():
            if len({value for form, value in evidence.readings.items() if form in among}) > 1:
                return evidence
        return None

    def _winner(self, neighbours: str | None) -> str:
        proven = self.proven()
        if proven and (not self.chosen or proven == self.usual or not self.doubt(self.forms)):
            return proven
        if self.chosen:
            return self.chosen
        score = {
            form: sum(each.count for each in self.evidence.values() if form in each.readings) for form in self.forms
        }
        best = [form for form in self.forms if score[form] == max(score.values())]
        mixed = score[best[0]] < sum(evidence.count for evidence in self.evidence.values())
        for form in (self.usual,) if mixed else (neighbours, self.usual):
            if form and form in best:
                return form
        # In a column of mixed forms, a majority does not tell what a cell that fits both was meant as.
        doubt = self.doubt(self.forms if mixed else best)
        if doubt is None:
            return best[0]
        ways = " or ".join(f"{value} ({self.option} {form})" for form, value in doubt.readings.items())
        cause = "the column mixes both forms" if mixed else "nothing else in the column tells which"
        raise AmbiguousFormat(doubt, f"{shown(text_of(doubt.example))} is ambiguous: it is {ways}, and {cause}")
