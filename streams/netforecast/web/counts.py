"""Keeps of a topic only what its panel shows: a count and the newest few records, which alone are ever decoded."""

import heapq
from collections.abc import Callable, Iterable
from typing import Any

from netforecast.errors import BadInput
from netforecast.web.overview import Panel

Row = dict[str, Any]
Record = Any
"""One of kafka-python's."""


def _age(record: Record) -> tuple[int, int, int]:
    return record.timestamp, record.partition, record.offset


class Newest:
    """The last records of a topic. `decode` raises BadInput for one that cannot be shown."""

    def __init__(self, shown: int, decode: Callable[[Record], Row]) -> None:
        self._shown, self._decode = shown, decode
        self._records: list[Record] = []
        self._rows: dict[tuple[int, int, int], Row | str] = {}

    def take(self, records: Iterable[Record]) -> None:
        once_each = {_age(each): each for each in (*self._records, *records)}
        self._records = heapq.nlargest(self._shown, once_each.values(), _age)

    def panel(self, complete: bool) -> Panel:
        return self._panel(0, complete)

    def _panel(self, count: int, complete: bool) -> Panel:
        self._rows = {
            _age(each): self._rows.get(_age(each)) or self._row(each) for each in self._records[: self._shown]
        }
        reasons = [row for row in self._rows.values() if isinstance(row, str)]
        rows = [row for row in self._rows.values() if not isinstance(row, str)]
        return Panel(count, rows, complete, reasons[0] if reasons else None)

    def _row(self, record: Record) -> Row | str:
        try:
            return {**self._decode(record), "time": record.timestamp}
        except BadInput as error:
            return str(error)


class Standing(Newest):
    """The rows of a compacted topic that stand. Of most, only a hash of the key and an offset are kept."""

    HELD = 1000

    def __init__(self, shown: int, decode: Callable[[Record], Row]) -> None:
        super().__init__(shown, decode)
        self._offsets: dict[int, int] = {}

    def take(self, records: Iterable[Record]) -> None:
        records = list(records)
        for record in records:
            if record.value is None:
                self._offsets.pop(hash(record.key), None)
            else:
                self._offsets[hash(record.key)] = record.offset
        self.refill(records)

    @property
    def runs_short(self) -> bool:
        """Whether so many rows were cleared that older ones should show. Pass the topic to `refill` once more."""
        return len(self._records) < min(self._shown, len(self._offsets))

    def refill(self, records: Iterable[Record]) -> None:
        both = (*self._records, *records)
        standing = {each.key: each for each in both if self._offsets.get(hash(each.key)) == each.offset}
        self._records = heapq.nlargest(self.HELD, standing.values(), _age)

    def panel(self, complete: bool) -> Panel:
        return self._panel(len(self._offsets), complete)


class Unsettled(Standing):
    """The dead letters that have no receipt, and have not expired. Give each the key of its receipt."""

    def __init__(self, shown: int, decode: Callable[[Record], Row]) -> None:
        super().__init__(shown, decode)
        self._settled: set[int] = set()

    def take(self, records: Iterable[Record]) -> None:
        super().take(each for each in records if hash(each.key) not in self._settled)

    def settle(self, receipts: Iterable[Record]) -> None:
        for key in (hash(each.key) for each in receipts):
            self._settled.add(key)
            self._offsets.pop(key, None)
        self.refill(())

    def expire(self, start: int) -> None:
        self._offsets = {key: offset for key, offset in self._offsets.items() if offset >= start}
        self.refill(())
