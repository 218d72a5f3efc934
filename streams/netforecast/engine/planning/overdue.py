"""Overdue fixed demands, which stay as they were when their target period ended, also through a wrong date.

A date that moves back only hides them. They return if the date does, and are forgotten after `undo_days` otherwise.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from netforecast.engine.state.messages import Overdue
from netforecast.model.results import AnticipatedDemand
from netforecast.model.values import Day


class DateStep(NamedTuple):
    former: Day
    today: Day
    returns: bool = False
    """The date is back where it has lately been, so `former` was too early."""

    @property
    def is_next_day(self) -> bool:
        """The date goes on as usual, so any later date that it has lately had was a mistake."""
        return self.today == self.former + 1 and not self.returns


def date_steps(former: Day, today: Day, recent: Collection[Day]) -> list[DateStep]:
    """After a date that was too early, planning first goes back to where it was, and goes on from there."""
    left = max((day for day in recent if former < day <= today), default=None)
    if left is None:
        return [DateStep(former, today)]
    return [DateStep(former, left, returns=True), *([DateStep(left, today)] if left < today else [])]


def overdue_changes(
    held: Mapping[Any, Overdue], shown: Mapping[Any, AnticipatedDemand], step: DateStep, may_undo: bool
) -> Iterator[tuple[Overdue, bool]]:
    """Each record that the step changes, and whether it is to be kept. `shown` are the rows before the step."""
    kept = set(held)
    for identity, overdue in list(held.items()):
        was_hidden = overdue.row.demand_end > step.former
        if overdue.row.demand_end > step.today:
            if not may_undo:
                yield overdue, False
        elif was_hidden and (overdue.fixed_on > step.today or step.is_next_day):
            kept.remove(identity)  # It was fixed by a date that was too late.
            yield overdue, False
        elif overdue.fixed_on > step.today:
            yield replace(overdue, fixed_on=step.today), True
    for identity, row in shown.items():
        if row.demand_end <= step.today and identity not in kept and not step.returns:
            yield Overdue(row, step.today), True
