"""The one transaction of a batch. docs/reference/guarantees.md says what a crash at each step leaves behind."""

import asyncio
from collections.abc import Awaitable, Iterable, Mapping
from dataclasses import dataclass, field
from time import time
from typing import TypeAlias

from aiokafka import AIOKafkaProducer
from aiokafka.errors import IllegalOperation, KafkaError
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.structs import TopicPartition

from netforecast.formats.dead_letter_headers import Headers
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.aiokafka_producer import append_records, raise_if_failed, sender_of
from netforecast.kafka.hooks.membership import Partition

Letter: TypeAlias = tuple[bytes | None, bytes | None, Headers]
_FENCES_AT_ONCE = 16
_SYMPTOMS = (IllegalOperation, AssertionError, KafkaError)
"""What the calls of a producer raise once it has failed. None need say why."""


@dataclass
class Transaction:
    records: dict[Partition, list[BatchBuilder]] = field(default_factory=dict)
    """Results, changelog and inbox records and dead letters, packed as Kafka takes them."""
    offsets: dict[Partition, tuple[int, str]] = field(default_factory=dict)
    """The next offset to read, and a note for `status` and `publish --wait`."""

    def __bool__(self) -> bool:
        return bool(self.records or self.offsets)

    def add(
        self, to: Partition, records: Iterable[tuple[bytes | None, bytes | None]], headers: Headers, timestamp: int = 0
    ) -> None:
        append_records(self.records.setdefault(to, []), records, headers, timestamp or int(time() * 1000))


async def commit(producer: AIOKafkaProducer, group: str, transaction: Transaction) -> None:
    """All of it or none. If this raises, the engine's memory may be ahead of Kafka and must be thrown away.

    It raises a KafkaError if Kafka ended or refused the transaction. Anything else is a bug of ours.
    """
    steps = asyncio.create_task(_take_steps(producer, group, transaction))
    try:
        # Only the sender resolves what the steps wait for, and it can end without doing so.
        await asyncio.wait([steps, sender_of(producer)], return_when=asyncio.FIRST_COMPLETED)
    finally:
        cut_short = steps.cancel()
    if cut_short or (not steps.cancelled() and isinstance(steps.exception(), _SYMPTOMS)):
        raise_if_failed(producer)
    steps.result()


async def _take_steps(producer: AIOKafkaProducer, group: str, transaction: Transaction) -> None:
    await begin(producer)  # 1
    receipts = await send_records(producer, transaction)  # 2
    await send_offsets(producer, group, transaction.offsets)  # 3
    await confirm_records(receipts)  # 4
    await end(producer)  # 5


async def begin(producer: AIOKafkaProducer) -> None:
    await producer.begin_transaction()


async def send_records(producer: AIOKafkaProducer, transaction: Transaction) -> list[Awaitable[object]]:
    async def send(to: Partition, batches: list[BatchBuilder]) -> list[Awaitable[object]]:
        return [await producer.send_batch(batch, to.topic, partition=to.partition) for batch in batches]

    # Side by side, so that one request enrols every partition and each later one carries a batch for all of them.
    sending = [send(*each) for each in transaction.records.items()]
    return [receipt for receipts in await asyncio.gather(*sending) for receipt in receipts]


async def send_offsets(producer: AIOKafkaProducer, group: str, offsets: Mapping[Partition, tuple[int, str]]) -> None:
    if offsets:
        await producer.send_offsets_to_transaction({TopicPartition(*at): each for at, each in offsets.items()}, group)


async def confirm_records(receipts: list[Awaitable[object]]) -> None:
    """aiokafka would commit a transaction of which the broker has refused a part."""
    await asyncio.gather(*receipts)


async def end(producer: AIOKafkaProducer) -> None:
    await producer.commit_transaction()


class _Producer(AIOKafkaProducer):  # type: ignore[misc]
    async def stop(self) -> None:
        """aiokafka raises the refusal of a request that was still in flight, and then leaves its connections open."""
        try:
            await super().stop()
        except KafkaError:
            await self.client.close()


async def open_producer(cluster: Cluster, number: int) -> AIOKafkaProducer:
    """Ends any transaction of an earlier producer with this number, and shuts that producer out."""
    producer = _Producer(
        client_id="netforecast",
        transactional_id=f"{cluster.prefix}-worker-{number}",
        retry_backoff_ms=10,
        **cluster.client_options(),
    )
    try:
        await producer.start()
    except BaseException:
        await producer.stop()
        raise
    return producer


async def fence_all(cluster: Cluster, partitions: int) -> None:
    async def fence(number: int) -> None:
        await (await open_producer(cluster, number)).stop()

    for first in range(0, partitions, _FENCES_AT_ONCE):
        numbers = range(first, min(first + _FENCES_AT_ONCE, partitions))
        # All must end before one raises: a fence left running would shut out a worker of the next generation.
        for error in filter(None, await asyncio.gather(*map(fence, numbers), return_exceptions=True)):
            raise error
