"""Intake: the one place where the versions of an order line, a master record or the policy meet."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from sys import intern
from typing import Any

from msgspec.structs import replace

from netforecast.engine.messages import Line, Message, Withdrawal
from netforecast.engine.stage import Stage
from netforecast.engine.stored import Key, key_of
from netforecast.model.facts import HELD_VERSION, Cancellation, Customer, Item, Location, Order, PolicyText
from netforecast.model.values import When

_Master = Item | Customer | Location | PolicyText
_Held = tuple[str, int, int]
"""A line's item, version and turn."""


@lru_cache(maxsize=1 << 16)
def _shared(item: str, version: int, turn: int) -> _Held:
    return intern(item), version, turn


class Intake(Stage):
    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self._lines: defaultdict[str, dict[str, _Held]] = defaultdict(dict)
        """By line, then by order id. Lines repeat, and so do the values: an order costs one slot and no object."""
        self._masters: dict[Key, _Master] = {}

    def size(self) -> int:
        return sum(map(len, self._lines.values())) + len(self._masters)

    def run(self, messages: Iterable[Message], now: When) -> None:
        for message in messages:
            if isinstance(message, Order):
                self._order(message)
            elif isinstance(message, Cancellation):
                if held := self._held(message):
                    self.sent.append(Withdrawal(held[0], message.order_id, message.line, cancelled=True))
            elif isinstance(message, Line):
                self._forget(message)
            else:
                assert isinstance(message, _Master)
                self._master(message)

    def _held(self, record: Cancellation | Line) -> _Held | None:
        return self._lines[record.line].get(record.order_id) if record.line in self._lines else None

    def _order(self, order: Order) -> None:
        lines = self._lines[order.line]
        if held := lines.get(order.order_id):
            item, version, turn = held
            if order.version < version:
                return
            if order.item != item:
                self.sent.append(Withdrawal(item, order.order_id, order.line))
            order = replace(order, turn=turn + 1)
        lines[order.order_id] = _shared(order.item, order.version, order.turn)
        self.saved.append(Line(order.order_id, order.line, order.item, order.version, order.turn))
        self.sent.append(order)

    def _forget(self, line: Line) -> None:
        """Planning decides what is history. A record that has overtaken its word keeps the line alive."""
        if self._held(line) == (line.item, line.version, line.turn):
            self._unload(key_of(line))
            self.unsave(line)

    def _master(self, record: _Master) -> None:
        key = key_of(record)
        held = self._masters.get(key)
        if held is not None and record.version == HELD_VERSION:
            record = replace(record, version=held.version)
        if isinstance(record, PolicyText) and isinstance(held, PolicyText):
            record = replace(record, turn=held.turn)
            record = record if record == held else replace(record, turn=held.turn + 1)
        if held is None or (record.version >= held.version and record != held):
            self._masters[key] = record
            self.saved.append(record)
            self.sent.append(record)

    def _load(self, kind: type, records: Iterable[Any]) -> None:
        if kind is Line:
            lines = self._lines
            for each in records:
                lines[each.line][each.order_id] = _shared(each.item, each.version, each.turn)
        else:
            self._masters.update((key_of(record), record) for record in records)

    def _unload(self, key: Key) -> None:
        _, order_id, line = key
        self._lines.get(line, {}).pop(order_id, None)
        if not self._lines.get(line):
            self._lines.pop(line, None)
