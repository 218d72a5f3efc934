"""Reads the small topics that every worker needs whole, outside the consumer group."""

from collections.abc import AsyncIterator, Iterable
from typing import Any

from aiokafka.structs import TopicPartition

from netforecast.kafka.connection import Cluster
from netforecast.worker.offsets import groupless_consumer


class Follower:
    """For one task at a time."""

    def __init__(self, cluster: Cluster, sources: Iterable[TopicPartition]) -> None:
        self._sources = list(sources)
        self._consumer = groupless_consumer(cluster, "read_committed")

    async def start(self) -> None:
        await self._consumer.start()
        self._consumer.assign(self._sources)
        self._consumer.pause(*self._sources)

    async def stop(self) -> None:
        await self._consumer.stop()

    async def ends(self) -> dict[TopicPartition, int]:
        """Up to the first transaction that is still open."""
        return dict(await self._consumer.end_offsets(self._sources))

    async def read(self, source: TopicPartition, start: int, end: int) -> AsyncIterator[tuple[list[Any], int]]:
        """Records until `end` is reached, with the offset to go on from."""
        while start < end:
            self._consumer.seek(source, start)
            self._consumer.resume(source)
            try:
                fetched = await self._consumer.getmany(source, timeout_ms=1000)
                start = await self._consumer.position(source)
            finally:
                self._consumer.pause(source)
            yield fetched.get(source, []), start
