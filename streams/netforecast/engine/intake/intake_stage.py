"""Intake: the one place where the versions of an order line, a master record or the policy meet."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from sys import intern
from typing import Any, TypeVar

from msgspec.structs import replace

from netforecast.engine.stage import Stage
from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.messages import Line, Message, Renamed, Withdrawal
from netforecast.engine.state.migration import clash_warning, with_clean_names
from netforecast.engine.versions import is_delete, next_version
from netforecast.model.facts import DELETE, Cancellation, Customer, Item, Location, Order, PolicyText
from netforecast.model.values import When

_Master = Item | Customer | Location | PolicyText
_Kind = TypeVar("_Kind", Item, Customer, Location)
_Held = tuple[str, int, int, bool]
"""A line's item, version and revision, and whether it is deleted."""


@lru_cache(maxsize=1 << 16)
def _shared(item: str, version: int, revision: int, deleted: bool) -> _Held:
    return intern(item), version, revision, deleted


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
                self._cancel(message)
            elif isinstance(message, Line):
                self._forget(message)
            elif isinstance(message, Renamed):
                self._rename(message)
            else:
                assert isinstance(message, _Master)
                self._master(message)

    def holds(self, line: Order | Cancellation) -> bool:
        return self._held(line) is not None

    def masters(self, kind: type[_Kind]) -> list[_Kind]:
        return [record for record in self._masters.values() if isinstance(record, kind)]

    def placements(self) -> list[Item | Customer | Location]:
        """The records that make the three trees."""
        return [
            *(row for row in self.masters(Item) if not row.location),
            *self.masters(Customer),
            *self.masters(Location),
        ]

    def _held(self, record: Order | Cancellation | Line) -> _Held | None:
        return self._lines[record.line].get(record.order_id) if record.line in self._lines else None

    def _order(self, order: Order) -> None:
        lines = self._lines[order.line]
        if held := lines.get(order.order_id):
            item, version, revision, deleted = held
            if order.version < version and next_version(order.version, order.op, version, deleted) is None:
                return
            if order.item != item:
                self.sent.append(Withdrawal(item, order.order_id, order.line))
            order = replace(order, revision=revision + 1, op="")
        elif order.op:
            order = replace(order, op="")
        lines[order.order_id] = _shared(order.item, order.version, order.revision, False)
        self.saved.append(Line(order.order_id, order.line, order.item, order.version, order.revision))
        self.sent.append(order)

    def _cancel(self, delete: Cancellation) -> None:
        if held := self._held(delete):
            item, version, revision, deleted = held
            if (newer := next_version(delete.version, DELETE, version, deleted)) is not None:
                self._lines[delete.line][delete.order_id] = _shared(item, newer, revision, True)
                self.saved.append(Line(delete.order_id, delete.line, item, newer, revision, True))
                self.sent.append(Withdrawal(item, delete.order_id, delete.line, cancelled=True))

    def _forget(self, line: Line) -> None:
        """Planning decides what is history. A record that has overtaken its word keeps the line alive."""
        if (held := self._held(line)) and (held[0], held[2]) == (line.item, line.revision):
            self._unload(key_of(line))
            self.unsave(line)

    def _rename(self, renamed: Renamed) -> None:
        """It is older than any record that has arrived since the upgrade."""
        order, held = renamed.order, self._held(renamed.order)
        if renamed.same_identity:
            if held and held[2] == order.revision:
                self._order(replace(order, version=held[1]))
                if held[3]:
                    self._cancel(Cancellation(order.order_id, order.line))
        elif held is None or order.version > held[1]:
            self._order(order)
        elif order.version == held[1]:
            self.warnings.append(clash_warning("order", order.order_id, order.line))

    def _master(self, record: _Master) -> None:
        key = key_of(record)
        held = self._masters.get(key)
        if isinstance(record, PolicyText):
            if isinstance(held, PolicyText):
                if record.version < held.version or replace(record, revision=held.revision) == held:
                    return
                record = replace(record, revision=held.revision + 1)
        else:
            version: int | None = record.version
            if held is not None and not isinstance(held, PolicyText):
                version = next_version(record.version, record.op, held.version, held.op == DELETE)
            if version is None:
                return
            record = replace(record, version=version, op=DELETE if is_delete(record.version, record.op) else "")
        if record != held:
            self._masters[key] = record
            self.saved.append(record)
            self.sent.append(record)

    def clean_names(self) -> None:
        """Master records only: planning has the order lines whole, and sends those back."""
        for key, record in list(self._masters.items()):
            if (clean := with_clean_names(record)) is record:
                continue
            if key_of(clean) == key:
                self._master(clean)
                continue
            del self._masters[key]
            self.unsave(record)
            self.sent.append(type(record)(*key[1:]))  # With only its identity, it is as good as none.
            held = self._masters.get(key_of(clean))
            if held is None or clean.version > held.version:
                self._master(clean)
            elif clean.version == held.version and clean != with_clean_names(held):
                self.warnings.append(clash_warning(*key_of(clean)))

    def _load(self, kind: type, records: Iterable[Any]) -> None:
        if kind is Line:
            lines = self._lines
            for each in records:
                lines[each.line][each.order_id] = _shared(each.item, each.version, each.revision, each.deleted)
        else:
            self._masters.update((key_of(record), record) for record in records)

    def _unload(self, key: Key) -> None:
        _, order_id, line = key
        self._lines.get(line, {}).pop(order_id, None)
        if not self._lines.get(line):
            self._lines.pop(line, None)
