"""Intake: the one place where the versions of an order line, a master record or the policy meet."""

from collections.abc import Iterable
from typing import Any, TypeVar

from msgspec.structs import replace

from netforecast.engine.intake.orders import Orders
from netforecast.engine.stage import Stage
from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.messages import Line, Message, Renamed
from netforecast.engine.state.migration import clash_warning, with_clean_names
from netforecast.engine.versions import is_delete, next_version
from netforecast.model.facts import (
    DELETE,
    Cancellation,
    Customer,
    Item,
    Location,
    Order,
    OrderDocument,
    OrderHeader,
    PolicyText,
)
from netforecast.model.values import When

_Master = Item | Customer | Location | PolicyText
_Kind = TypeVar("_Kind", Item, Customer, Location)


class Intake(Stage):
    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self.orders = Orders(self)
        self._masters: dict[Key, _Master] = {}

    def size(self) -> int:
        return len(self.orders) + len(self._masters)

    def run(self, messages: Iterable[Message], now: When) -> None:
        orders = self.orders
        for message in messages:
            if isinstance(message, Order):
                orders.accept_line(message)
            elif isinstance(message, Cancellation):
                orders.cancel(message)
            elif isinstance(message, OrderHeader):
                orders.accept_header(message)
            elif isinstance(message, OrderDocument):
                orders.accept_document(message)
            elif isinstance(message, Line):
                orders.forget(message)
            elif isinstance(message, Renamed):
                orders.rename(message)
            else:
                assert isinstance(message, _Master)
                self._master(message)

    def masters(self, kind: type[_Kind]) -> list[_Kind]:
        return [record for record in self._masters.values() if isinstance(record, kind)]

    def placements(self) -> list[Item | Customer | Location]:
        """The records that make the three trees."""
        return [
            *(row for row in self.masters(Item) if not row.location),
            *self.masters(Customer),
            *self.masters(Location),
        ]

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
        if kind in (Line, OrderHeader, OrderDocument):
            self.orders.load(kind, records)
        else:
            self._masters.update((key_of(record), record) for record in records)

    def _unload(self, key: Key) -> None:
        if key[0] in ("line", "header", "document"):
            self.orders.unload(key)
        else:
            self._masters.pop(key, None)
