"""Where partitions start and end. The group's own connection is mostly busy waiting for records; these are not."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.structs import TopicPartition

from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.membership import Partition


def groupless_consumer(cluster: Cluster, isolation_level: str) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        client_id="netforecast",
        isolation_level=isolation_level,
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        fetch_max_wait_ms=10,
        **cluster.client_options(),
    )


class Offsets:
    def __init__(self, cluster: Cluster) -> None:
        self._topics = cluster.topics("input", "inbox", "changelog", "receipts")
        self._committed = groupless_consumer(cluster, "read_committed")
        self._written = groupless_consumer(cluster, "read_uncommitted")

    async def start(self) -> None:
        # They read nothing. With a partition of each topic, they learn where all of them are in one request.
        assigned = [TopicPartition(topic, 0) for topic in self._topics]
        for consumer in (self._committed, self._written):
            await consumer.start()
            consumer.assign(assigned)
            consumer.pause(*assigned)

    async def stop(self) -> None:
        await self._committed.stop()
        await self._written.stop()

    async def starts(self, sources: Iterable[Partition]) -> dict[Partition, int]:
        return await _ask(self._committed.beginning_offsets, sources)

    async def ends(self, sources: Iterable[Partition]) -> dict[Partition, int]:
        """Up to the first transaction that is still open."""
        return await _ask(self._committed.end_offsets, sources)

    async def written_ends(self, sources: Iterable[Partition]) -> dict[Partition, int]:
        return await _ask(self._written.end_offsets, sources)

    async def with_open_transactions(self, sources: list[Partition]) -> list[Partition]:
        written, ends = await self.written_ends(sources), await self.ends(sources)
        return [source for source in sources if ends[source] < written[source]]


async def _ask(
    look_up: Callable[[list[Any]], Awaitable[Mapping[Any, int]]], sources: Iterable[Partition]
) -> dict[Partition, int]:
    offsets = await look_up([TopicPartition(*each) for each in sources])
    return {Partition(*source): offset for source, offset in offsets.items()}
