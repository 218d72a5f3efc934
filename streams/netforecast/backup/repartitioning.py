"""Where the stored records of a backup go among another number of partitions."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

import msgspec

from netforecast.engine.routing import (
    ALLOCATION,
    INTAKE,
    PLANNING,
    STAGES,
    Address,
    Router,
    partition_of,
    partition_of_start,
    partitions_of_start,
)
from netforecast.engine.state.formats import Pair, from_changelog, from_inbox, is_format_1, to_changelog, to_inbox
from netforecast.engine.state.messages import Message, Metadata, PastDate, PendingAllocation, Unsent
from netforecast.engine.state.migration import with_clean_names
from netforecast.model.facts import Customer, Forecast, Location, Override, PolicyText
from netforecast.model.values import Day, When, day_in

_KEY = msgspec.json.Decoder(list[Any]).decode
_OF_THE_PARTITION = ("mark", "policy", "past date")
_OF_A_TREE = ("item", "customer", "location")


class Repartitioner:
    """Give it each partition's changelog in order, then the unread inbox records, and write what it returns."""

    def __init__(self, before: int, after: int, zone: tzinfo) -> None:
        self._before, self._after, self._zone = before, after, zone
        self._own: defaultdict[Address, dict[bytes, bytes | None]] = defaultdict(dict)
        """What belongs to a partition itself, and not to a name on it."""
        self._items: set[str] = set()
        self._overridden: set[Day] = set()
        self._has_format_1_inbox = False

    def changelog(self, address: Address, records: Iterable[Pair]) -> dict[int, list[Pair]]:
        """By partition of the same stage."""
        stage, partition = address
        moved: defaultdict[int, list[Pair]] = defaultdict(list)
        for record in records:
            key = _KEY(record[0])
            if key[0] in _OF_THE_PARTITION:
                self._own[address][record[0]] = record[1]
            else:
                for target in self._targets(stage, partition, key):
                    moved[target].append(record)
        return moved

    def _targets(self, stage: str, partition: int, key: list[Any]) -> Iterable[int]:
        kind = key[0]
        if kind in ("expiring", "unsent"):  # The undo period starts again, and every item is unsent.
            return ()
        if stage == INTAKE:
            return [partition_of(key[1], self._after) if kind in ("line", "header", "document") else 0]
        if kind in _OF_A_TREE and (stage, kind) != (PLANNING, "item"):
            # Partition 0 gets the trees in memory, so its copy is never behind.
            return range(self._after) if partition == 0 else ()
        if stage == PLANNING:
            self._items.add(key[1])
            return [partition_of(key[1], self._after)]
        if not self._is_owner(partition, key[-1]):
            return ()
        if kind == "override":
            self._overridden.add(day_in(self._zone, key[-1]))
        return partitions_of_start(key[-1], self._after)

    def _is_owner(self, partition: int, start: When) -> bool:
        """A record whose start is an instant has copies on other partitions."""
        return partition_of_start(day_in(self._zone, start), self._before) == partition

    def inbox_records(self, address: Address, value: bytes) -> dict[Address, list[bytes]]:
        (stage, partition), router = address, Router(self._after)
        messages = from_inbox(value)
        if is_format_1(value):
            self._has_format_1_inbox = True
            messages = messages if stage == PLANNING else list(map(with_clean_names, messages))
        for message in messages:
            if stage == INTAKE or (
                isinstance(message, Forecast | Override) and self._is_owner(partition, message.start)
            ):
                router.upstream([message])
            elif stage == PLANNING and not isinstance(message, PolicyText | Customer | Location):
                router.queues[PLANNING, partition_of(_item_of(message), self._after)].append(message)
        return {to: to_inbox(each) for to, each in router.queues.items()}

    def policy(self) -> PolicyText | None:
        return next((each for each in self._held((INTAKE, 0)) if isinstance(each, PolicyText)), None)

    def last_changelog(self) -> dict[Address, list[Pair]]:
        """What each new partition needs of its own."""
        entries: dict[Address, list[Message]] = {}
        for stage in STAGES:
            held = [self._held((stage, partition)) for partition in range(self._before)]
            metadata = [{each.name: each.value for each in records if isinstance(each, Metadata)} for records in held]
            common: list[Message] = [
                Metadata("format", 1 if self._has_format_1_inbox else min(each.get("format", 1) for each in metadata)),
                *(
                    Metadata(name, max(each.get(name, 0) for each in metadata))
                    for name in ("turn", "forgotten", "sequence")
                ),
            ]
            if stage != INTAKE:
                # All go on from the partition that was furthest behind, so that no item skips a change of date.
                last = min(
                    range(self._before), key=lambda at: (_policy_revision(held[at]), metadata[at].get("today", 0))
                )
                common += [each for each in held[last] if isinstance(each, PolicyText | PastDate)]
                common += [
                    Metadata("today", metadata[last].get("today", 0)),
                    Metadata("restored", int(stage == PLANNING)),
                ]
            entries |= {(stage, partition): list(common) for partition in range(self._after)}
        if policy := self.policy():
            entries[INTAKE, 0].append(policy)
        for day in self._overridden:  # A change to a tree may have been on its way there.
            entries[ALLOCATION, partition_of_start(day, self._after)].append(PendingAllocation(day))
        for item in self._items:
            entries[PLANNING, partition_of(item, self._after)].append(Unsent(item))
        return {address: to_changelog(each) for address, each in entries.items()}

    def last_inbox_records(self) -> dict[Address, list[bytes]]:
        """The newest policy, for any stage that lacks it. It also shows as lag until a worker has taken over."""
        values = to_inbox([policy] if (policy := self.policy()) else [])
        return {(stage, partition): values for stage in (ALLOCATION, PLANNING) for partition in range(self._after)}

    def _held(self, address: Address) -> list[Any]:
        return list(from_changelog(pair for pair in self._own[address].items() if pair[1] is not None))


def _item_of(message: Any) -> str:
    item: str = message.item
    return item


def _policy_revision(records: list[Any]) -> int:
    return next((each.revision for each in records if isinstance(each, PolicyText)), -1)
