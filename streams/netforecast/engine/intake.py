"""Intake: the one place where the versions of an order line, a master record or the policy meet."""

from collections.abc import Iterable
from sys import intern

from msgspec.structs import replace

from netforecast.engine.messages import Line, Message, Withdrawal
from netforecast.engine.stage import Stage
from netforecast.engine.stored import Key, key_of
from netforecast.model.facts import HELD_VERSION, Cancellation, Customer, Item, Location, Order, PolicyText
from netforecast.model.values import When
from netforecast.rules.orders import LineId

_Master = Item | Customer | Location | PolicyText


class Intake(Stage):
    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self._lines: dict[LineId, Line] = {}
        self._masters: dict[Key, _Master] = {}

    def size(self) -> int:
        return len(self._lines) + len(self._masters)

    def run(self, messages: Iterable[Message], now: When) -> None:
        for message in messages:
            if isinstance(message, Order):
                self._order(message)
            elif isinstance(message, Cancellation):
                if held := self._lines.get((message.order_id, message.line)):
                    self.sent.append(Withdrawal(held.item, held.order_id, held.line, cancelled=True))
            elif isinstance(message, Line):
                self._forget(message)
            else:
                assert isinstance(message, _Master)
                self._master(message)

    def _order(self, order: Order) -> None:
        identity = (order.order_id, order.line)
        held = self._lines.get(identity)
        if held is not None:
            if order.version < held.version:
                return
            if order.item != held.item:
                self.sent.append(Withdrawal(held.item, *identity))
            order = replace(order, turn=held.turn + 1)
        line = self._lines[identity] = Line(order.order_id, order.line, intern(order.item), order.version, order.turn)
        self.saved.append(line)
        self.sent.append(order)

    def _forget(self, line: Line) -> None:
        """Planning decides what is history. A record that has overtaken its word keeps the line alive."""
        identity = (line.order_id, line.line)
        if self._lines.get(identity) == line:
            del self._lines[identity]
            self.unsave(line)

    def _master(self, record: _Master) -> None:
        key = key_of(record)
        held = self._masters.get(key)
        if held is not None and record.version == HELD_VERSION:
            record = replace(record, version=held.version)
        if held is None or (record.version >= held.version and record != held):
            self._masters[key] = record
            self.saved.append(record)
            self.sent.append(record)

    def _load(self, record: Message) -> None:
        if isinstance(record, Line):
            record.item = intern(record.item)
            self._lines[record.order_id, record.line] = record
        else:
            assert isinstance(record, _Master)
            self._masters[key_of(record)] = record

    def _unload(self, key: Key) -> None:
        self._lines.pop((key[1], key[2]), None)
