"""Reads the committed records of topics: up to their end, or on and on."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack
from typing import TypeAlias

from kafka import TopicPartition
from kafka.consumer.fetcher import ConsumerRecord

from netforecast.errors import Unavailable
from netforecast.kafka.admin import Admin
from netforecast.kafka.closing import Closing
from netforecast.kafka.connection import Cluster
from netforecast.kafka.failures import plain_errors
from netforecast.notices import report

Batch: TypeAlias = list[ConsumerRecord]
"""Records of one partition, in order. Never empty."""

_CHECK_SECONDS = 15
_STALL_SECONDS = 180  # Longer than the transaction of a killed worker stays open.


class StallWatch:
    """Gives up on reading that gets nowhere. `check_broker` raises if the broker has gone."""

    def __init__(self, check_broker: Callable[[], object]) -> None:
        self._check_broker = check_broker
        self._left: int | None = None
        self._moved = self._checked = time.monotonic()

    def note(self, left: int, topic: str) -> None:
        now = time.monotonic()
        if left != self._left:
            self._left, self._moved, self._checked = left, now, now
        elif now - self._moved > _STALL_SECONDS:
            raise Unavailable(f"{topic} gave nothing for {_STALL_SECONDS} s: a transaction is left open")
        elif now - self._checked > _CHECK_SECONDS:
            self._check_broker()
            self._checked = time.monotonic()


class Reader(Closing):
    """A context manager that starts at the first record of `topics`, given by their real names.

    With `back`, it starts that many offsets before each partition's end. With `partition`, it reads only that one.
    """

    def __init__(
        self, cluster: Cluster, topics: Iterable[str], *, back: int | None = None, partition: int | None = None
    ) -> None:
        self._cluster = cluster
        with plain_errors(cluster.broker), ExitStack() as clients:
            self._admin = clients.enter_context(Admin(cluster))
            self._partitions = [at for at in self._admin.partitions(topics) if partition in (None, at.partition)]
            self._consumer = clients.enter_context(cluster.consumer())
            self._consumer.assign(self._partitions)
            starts = self._admin.starts(self._partitions)
            ends = {} if back is None else self._consumer.end_offsets(self._partitions)
            for at, start in starts.items():
                self._consumer.seek(at, start if back is None else max(start, ends[at] - back))
            self._clients = clients.pop_all()

    def close(self) -> None:
        self._clients.close()

    def seek(self, at: TopicPartition, offset: int) -> None:
        self._consumer.seek(at, offset)

    def seek_to_earliest_of(self, records: Collection[tuple[int, ...]]) -> None:
        """Skips what was sent before the first of these records, each a partition and an offset of its one topic."""
        with plain_errors(self._cluster.broker):
            firsts = dict(sorted(((each[0], each[1]) for each in records), reverse=True))
            starts, ends = self._admin.starts(self._partitions), self._admin.ends(self._partitions)
            times = []
            for at in self._partitions:
                if at.partition in firsts:
                    if not starts[at] <= firsts[at.partition] < ends[at]:
                        return  # Its time cannot be known.
                    times.append(self._timestamp(at, firsts[at.partition]))
            found = self._consumer.offsets_for_times(dict.fromkeys(self._partitions, max(0, min(times, default=0))))
            for at in self._partitions:
                self._consumer.seek(
                    at, min(found[at].offset if found[at] else ends[at], firsts.get(at.partition, ends[at]))
                )

    def _timestamp(self, at: TopicPartition, offset: int) -> int:
        """That of the record at this offset, or 0 if none comes soon. The position stays as it is."""
        with Reader(self._cluster, [at.topic], partition=at.partition) as one:
            one.seek(at, offset)
            return next((int(batch[0].timestamp) for batch in one.to_end(settled=True)), 0)

    def poll(self, timeout: float = 0.5) -> list[Batch]:
        """What has come since, if anything. While the broker is down, nothing does."""
        with plain_errors(self._cluster.broker):
            return list(self._consumer.poll(timeout * 1000).values())

    def to_end(self, *, settled: bool = False) -> Iterator[Batch]:
        """All that was written before this call, once its transaction has ended. Later calls go on from there.

        With `settled`, it stops at the first open transaction instead of waiting for it.
        """
        with plain_errors(self._cluster.broker):
            ends = self._consumer.end_offsets(self._partitions) if settled else self._admin.ends(self._partitions)
        total = left = self._left(ends)
        watch = StallWatch(lambda: self._admin.ends(self._partitions))
        try:
            while left:
                for batch in self.poll(0.02):
                    at = TopicPartition(batch[0].topic, batch[0].partition)
                    if batch[-1].offset >= ends[at]:
                        self._consumer.seek(at, ends[at])
                        batch = [record for record in batch if record.offset < ends[at]]
                    if batch:
                        yield batch
                left = self._left(ends)
                report("Reading", total - left, total)
                if left:
                    watch.note(left, next(at for at in ends if at not in self._consumer.paused()).topic)
        finally:
            self._consumer.resume(*self._partitions)

    def _left(self, ends: dict[TopicPartition, int]) -> int:
        """Pauses each partition that has reached its end."""
        with plain_errors(self._cluster.broker):
            left = {at: max(0, end - (self._consumer.position(at, 1000) or 0)) for at, end in ends.items()}
        self._consumer.pause(*(at for at in left if not left[at]))
        return sum(left.values())


def read_to_end(
    cluster: Cluster, *topics: str, partition: int | None = None, settled: bool = False
) -> Iterator[ConsumerRecord]:
    """Every committed record that these topics hold now, each partition's in order."""
    with Reader(cluster, topics, partition=partition) as reader:
        for batch in reader.to_end(settled=settled):
            yield from batch
