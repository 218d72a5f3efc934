"""Keeps a copy of the workers' inputs up to date from the input topics, and knows which shards need no comparing.

The copy is what the workers will hold once they have caught up, so nothing is sent twice while they lag.
"""

import secrets
import time
from collections.abc import Collection
from typing import Any

from netforecast.comparing.export import Replacing, tables_to_read
from netforecast.formats.topics import MAPPED_HEADER
from netforecast.kafka.admin import Admin, Offsets
from netforecast.kafka.scanner import Scanner
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.values import instant
from netforecast.operations.held_state import feeds_of, policy_in_force, read_snapshot
from netforecast.sync.held_copy import ORDER_TABLES, HeldCopy
from netforecast.sync.packing import shards_of

_SENDER_HEADER = "netforecast.sync"
_LIFE_SECONDS = 24 * 3600
_CONTESTED_SECONDS = 600
_SORTED_RECORDS = 5000


class Follower:
    """After an error in `catch_up`, it must not be used again."""

    def __init__(self, admin: Admin, tables: Collection[str]) -> None:
        self.header = (_SENDER_HEADER, secrets.token_bytes(6))
        """Marks the records that this process sends."""
        self.settled: dict[str, dict[int, tuple[int, ...]]] = {group_of(table): {} for table in tables}
        """By group of tables and shard, the digests of the queries' rows that the workers are known to hold."""
        self._queried, self._tables = tables, tables_to_read(tables, Replacing(True, None, False))
        self._topics = feeds_of(admin.cluster, self._tables)
        self._stamp = self._read_stamp(admin)
        self.policy = policy_in_force(admin.cluster)
        self._today = self.policy.planning_date(instant(time.time()))
        self.copy = HeldCopy(self._tables, self.policy, self._today, "forecasts" in tables)
        self._positions: Offsets | None = None
        self._expires = time.monotonic() + _LIFE_SECONDS

    def is_current(self, admin: Admin) -> bool:
        """Not after a new policy or new topics, nor on a new day, when the workers forget old rows."""
        if time.monotonic() > self._expires or self.policy.planning_date(instant(time.time())) != self._today:
            return False
        if self._read_stamp(admin) != self._stamp:
            return False
        positions = self._positions
        return not positions or all(start <= positions[at] for at, start in admin.starts(positions).items())

    def _read_stamp(self, admin: Admin) -> object:
        policy, changelog = admin.cluster.topic("policy"), admin.cluster.topic("intake-changelog")
        ids = admin.topic_ids([policy, changelog, *self._topics])
        self._feeds = admin.partitions(topic for topic in self._topics if topic in ids)
        return ids, self._feeds, admin.ends(admin.partitions([policy])) if policy in ids else None

    def catch_up(self, admin: Admin) -> None:
        if self._positions is None:
            with Scanner(admin) as scanner:
                read = read_snapshot(admin, scanner, self._tables, self.copy)
            starts = admin.starts(self._feeds) if self._feeds else {}
            self._positions = {at: max(start, read.get(at, 0)) for at, start in starts.items()}
        ends = admin.ends(self._feeds) if self._feeds else {}
        if ends != self._positions:
            decoder = Decoder(admin.cluster.registry())
            with Scanner(admin) as scanner:
                for at, records in scanner.read(self._positions, ends):
                    for first in range(0, len(records), _SORTED_RECORDS):
                        self._accept(decoder, self._topics[at.topic], records[first : first + _SORTED_RECORDS])
            self._positions = ends

    def _accept(self, decoder: Decoder, table: str, records: list[Any]) -> None:
        mapping = self.policy.mapping(table)
        self.copy.accept(decoder.decode_records(mapping, records).facts)
        foreign = [record for record in records if self.header not in record.headers]
        if not foreign:
            return
        settled = self.settled.get(group_of(table), {})
        if table in ORDER_TABLES and settled:
            facts: list[Any] = decoder.decode_records(mapping, foreign).facts
            for shard in (0, *shards_of(fact.order_id for fact in facts)):  # Unsharded orders are all in shard 0.
                settled.pop(shard, None)
        else:
            settled.clear()
        if table in self._queried and not all(MAPPED_HEADER in dict(record.headers) for record in foreign):
            # A feed may use another partition than we do, and then only the workers' state tells whose record won.
            self._expires = min(self._expires, time.monotonic() + _CONTESTED_SECONDS)


def group_of(table: str) -> str:
    """Lines and headers are compared together."""
    return "orders" if table in ORDER_TABLES else table
