"""Collects the rows that changed."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

from netforecast.model.results import Change, Row

Identity = TypeVar("Identity")


class Changes:
    def __init__(self, sequence: int = 0) -> None:
        self.sequence = sequence
        """Raised before each round of changes, in which a key occurs once at most."""
        self.by_table: defaultdict[str, list[Change]] = defaultdict(list)

    def replace(self, table: str, old: Row | None, new: Row | None) -> None:
        if new is not None:
            if new != old:
                self.by_table[table].append(Change(new, False, 0, "", self.sequence))
        elif old is not None:
            self.by_table[table].append(Change(old, True, 0, "", self.sequence))

    def compare(self, table: str, old: Mapping[Identity, Row], new: Mapping[Identity, Row]) -> None:
        for identity, row in new.items():
            self.replace(table, old.get(identity), row)
        for identity, row in old.items():
            if identity not in new:
                self.replace(table, row, None)
