"""A consistent view of the changelogs and inboxes, taken while the workers run.

A transaction spans partitions, so a set of end offsets may cut through one. But each transaction has a commit number,
above that of every transaction that it depends on. It is the first record on each changelog partition that the
transaction writes, and a header of its inbox records. The snapshot reads to the end, takes the highest number seen as
its limit, and reads on until a whole round brings nothing more at or below the limit.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from kafka import TopicPartition

from netforecast.engine.routing import INTAKE, STAGES, Address
from netforecast.engine.state.formats import Pair, from_changelog
from netforecast.engine.state.messages import Metadata
from netforecast.errors import NetforecastError, Unavailable
from netforecast.kafka.admin import Admin, Offsets
from netforecast.kafka.scanner import Scanner
from netforecast.notices import report

COMMIT_KEY, COMMIT_HEADER = "commit", "netforecast.commit"
RESTORING_KEY = "restoring"
"""Set while `restore` loads a backup, to a number that tells which."""
_METADATA_KEY = b'["mark"'
_QUICK_ROUND_SECONDS = 1.0
_MOST_SLOW_ROUNDS = 4
_PATIENCE_SECONDS = 120


class Snapshot:
    """Read all of `changelogs`, and then `inbox_records`."""

    def __init__(self, admin: Admin, scanner: Scanner, stages: Collection[str] = STAGES) -> None:
        self._admin, self._scanner = admin, scanner
        self._changelogs, self._inboxes = (_addresses(admin, stages, role) for role in ("changelog", "inbox"))
        self.partitions = len(self._changelogs) // len(stages)
        self.metadata: dict[Address, dict[str, int]] = {address: {} for address in self._changelogs.values()}
        self._limit: int | None = None
        self._inbox_ends: Offsets = {}

    def changelogs(self) -> Iterator[tuple[Address, list[Pair]]]:
        """Each partition's records in order, replaced ones and tombstones too."""
        done = self._admin.starts(self._changelogs)
        # The last of these rounds must be short: compaction may drop a record for one that lies past the limit.
        for _ in range(_MOST_SLOW_ROUNDS):
            began = time.monotonic()
            yield from self._round(done)
            if time.monotonic() - began < _QUICK_ROUND_SECONDS:
                break
        self._limit = max(metadata.get(COMMIT_KEY, 0) for metadata in self.metadata.values())
        deadline, found = time.monotonic() + _PATIENCE_SECONDS, True
        while found:
            if time.monotonic() > deadline:  # Workers of stored format 1 number nothing, so it needs a pause.
                raise Unavailable("the workers did not come to a consistent point: stop them, and try again")
            self._inbox_ends, found = self._admin.ends(self._inboxes), False
            self._scanner.wait_until_committed(self._inbox_ends)
            for each in self._round(done):
                found = True
                yield each
        if any(metadata.get(RESTORING_KEY) for metadata in self.metadata.values()):
            raise unfinished_restore(self._admin.cluster.prefix)

    def _round(self, done: Offsets) -> Iterator[tuple[Address, list[Pair]]]:
        """From `done` to the present ends. A partition that has passed the limit leaves `done`."""
        starts, ends = dict(done), self._admin.ends(done) if done else {}
        total = sum(ends.values()) - sum(starts.values())
        for at, records in self._scanner.read(starts, ends):
            if at in done:
                done[at] = records[-1].offset + 1
                report("Reading the workers' state", sum(done[each] - starts[each] for each in done), total)
                pairs = [(record.key or b"", record.value) for record in records]
                if (count := self._read_metadata(self._changelogs[at], pairs)) < len(pairs):
                    del done[at], pairs[count:]
                if pairs:
                    yield self._changelogs[at], pairs
        done.update({at: ends[at] for at in done})

    def _read_metadata(self, address: Address, pairs: list[Pair]) -> int:
        """How many of the records lie within the limit."""
        for index in [index for index, pair in enumerate(pairs) if pair[0].startswith(_METADATA_KEY)]:
            [entry] = from_changelog([pairs[index]])
            assert isinstance(entry, Metadata)
            if entry.name == COMMIT_KEY and self._limit is not None and entry.value > self._limit:
                return index
            self.metadata[address][entry.name] = entry.value
        return len(pairs)

    def inbox_records(self) -> Iterator[tuple[Address, bytes]]:
        """The inbox records that had been written, and not yet read."""
        assert self._limit is not None
        starts = {at: self.metadata[address].get("inbox", 0) for at, address in self._inboxes.items()}
        for at, records in self._scanner.read(starts, self._inbox_ends):
            for record in records:
                if commit_number(record) <= self._limit:
                    yield self._inboxes[at], record.value

    def positions(self) -> dict[TopicPartition, int]:
        """How far each partition of a feed had been read."""
        positions: defaultdict[TopicPartition, int] = defaultdict(int)
        for (stage, _), metadata in self.metadata.items():
            for name, offset in metadata.items() if stage == INTAKE else ():
                topic, is_position, partition = name.partition("/")
                if is_position:
                    positions[TopicPartition(topic, int(partition))] = offset
        return dict(positions)


def _addresses(admin: Admin, stages: Collection[str], role: str) -> dict[TopicPartition, Address]:
    stage_of = {admin.cluster.topic(f"{stage}-{role}"): stage for stage in stages}
    return {at: (stage_of[at.topic], at.partition) for at in admin.partitions(stage_of)}


def commit_number(record: Any) -> int:
    """That of an inbox record."""
    return int(dict(record.headers).get(COMMIT_HEADER) or 0)


def unfinished_restore(prefix: str) -> NetforecastError:
    return NetforecastError(
        f"the restore under the prefix {prefix} has not finished: wait for it, or run it again with the same file"
    )
