"""What one round has found in one table, and the records that it would send."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import msgspec

from netforecast.comparing.difference import Difference
from netforecast.mapping.tables.rejected_rows import SHOWN, Problem
from netforecast.model.tables import INPUTS
from netforecast.sync.packing import pack, unpack


@dataclass
class Changes:
    table: str
    rows: int = 0
    """Those that the query gave."""
    added: int = 0
    changed: int = 0
    gone: int = 0
    """Held rows that the query lacks, or gives with no quantity."""
    in_force: int = 0
    """At least so many held rows could have been gone."""
    withdraws: bool = True
    """Whether the round withdraws those that are gone."""
    outdated: int = 0
    kept: int = 0
    """Planners' overrides that stay."""
    bad_rows: int = 0
    problems: list[Problem] = field(default_factory=list)
    """The first few."""
    nameless: Problem | None = None
    """A bad row that may stand for any held one."""
    _updates: list[bytes] = field(default_factory=list)
    _withdrawals: list[bytes] = field(default_factory=list)

    @property
    def withdrawn(self) -> int:
        return self.gone * self.withdraws

    @property
    def sent(self) -> int:
        return self.added + self.changed + self.withdrawn

    @property
    def looks_cut_short(self) -> bool:
        return 2 * self.gone > self.in_force

    def add(self, difference: Difference, missing_status: str | None) -> None:
        self.added += len(difference.added)
        self.changed += len(difference.changed)
        self.gone += len(difference.emptied) + len(difference.missing)
        self.in_force += difference.in_force
        self.outdated += len(difference.outdated)
        self.kept += len(difference.kept) + len(difference.kept_missing)
        self._updates.append(pack([*difference.added, *difference.changed]))
        if self.withdraws:
            self._withdrawals.append(pack([*difference.emptied, *difference.withdrawals(missing_status)]))

    def add_problems(self, problems: list[Problem]) -> None:
        self.bad_rows += len({each.row for each in problems})
        self.problems = sorted([*self.problems, *problems], key=lambda each: each.row)[:SHOWN]
        self.nameless = self.nameless or next((each for each in problems if not each.name), None)

    def batches(self) -> Iterator[list[Any]]:
        record: Any = INPUTS[self.table].record
        for packed in (*self._updates, *(self._withdrawals if self.withdraws else ())):
            if records := msgspec.msgpack.decode(unpack(packed), type=list[record]):
                yield records
