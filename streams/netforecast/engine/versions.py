"""Which of two records of one identity counts."""

from collections.abc import Callable
from datetime import tzinfo
from operator import attrgetter
from typing import Any

from netforecast.model.facts import DELETE, FORCE, HELD_VERSION, INSERT, PLANNER, Override
from netforecast.model.tables import INPUTS
from netforecast.model.values import day_in


def identity_of(table: str, zone: tzinfo) -> Callable[[Any], Any]:
    """A function that gives the identity of a record of that table."""
    names = [field.name for field in INPUTS[table].identity]
    if "start" in names:
        return lambda fact: (fact.item, fact.location, fact.customer, day_in(zone, fact.start))
    return attrgetter(*names) if names else lambda _: ()


def is_delete(version: int, op: str) -> bool:
    """Stored format 1 has no `op`, and gave every delete this version."""
    return op == DELETE or version == HELD_VERSION


def next_version(version: int, op: str, held_version: int, held_is_deleted: bool) -> int | None:
    """The version that is held once the record has replaced the held one, or None if the record is ignored."""
    if version == HELD_VERSION:
        return held_version
    # A database's row counter starts again when the row is inserted anew.
    return version if version >= held_version or (held_is_deleted and op == INSERT) else None


def is_protected(held: Override, record: Override) -> bool:
    """Whether `held` is a planner's override that `record` may not replace."""
    return held.set_by == PLANNER and record.set_by not in (PLANNER, FORCE) and record.version <= held.version
