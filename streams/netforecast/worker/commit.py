"""The one transaction of a batch. docs/guarantees.md says what a crash at each step leaves behind."""

import asyncio
from collections.abc import Awaitable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from time import time
from typing import Any, TypeAlias

from aiokafka import AIOKafkaProducer
from aiokafka.structs import TopicPartition

from netforecast.cluster.connection import Cluster
from netforecast.worker.membership import Partition

Headers: TypeAlias = list[tuple[str, bytes | None]]
Letter: TypeAlias = tuple[bytes | None, bytes | None, Headers]
_BATCH_BYTES = 512 * 1024
_FENCES_AT_ONCE = 16


@dataclass
class Transaction:
    records: dict[Partition, Sequence[tuple[bytes | None, bytes | None]]] = field(default_factory=dict)
    """Results and changelog records."""
    with_headers: dict[Partition, list[Letter]] = field(default_factory=dict)
    """Mail and dead letters."""
    offsets: dict[Partition, tuple[int, str]] = field(default_factory=dict)
    """The next offset to read, and a note for `status` and `publish --wait`."""

    def __bool__(self) -> bool:
        return bool(self.records or self.with_headers or self.offsets)


async def commit(producer: AIOKafkaProducer, group: str, transaction: Transaction) -> None:
    """All of it or none. If this raises, the engine's memory may be ahead of Kafka and must be thrown away."""
    await begin(producer)  # 1
    receipts = await send_records(producer, transaction)  # 2
    await send_offsets(producer, group, transaction.offsets)  # 3
    await confirm_records(receipts)  # 4
    await end(producer)  # 5


async def begin(producer: AIOKafkaProducer) -> None:
    await producer.begin_transaction()


async def send_records(producer: AIOKafkaProducer, transaction: Transaction) -> list[Awaitable[object]]:
    async def send(to: Partition, records: Sequence[Any]) -> list[Awaitable[object]]:
        return [
            await producer.send_batch(batch, to.topic, partition=to.partition) for batch in _batches(producer, records)
        ]

    # Side by side, so that one request enrols every partition and each later one carries a batch for all of them.
    sending = [send(*each) for each in (*transaction.records.items(), *transaction.with_headers.items())]
    return [receipt for receipts in await asyncio.gather(*sending) for receipt in receipts]


async def send_offsets(producer: AIOKafkaProducer, group: str, offsets: Mapping[Partition, tuple[int, str]]) -> None:
    if offsets:
        await producer.send_offsets_to_transaction({TopicPartition(*at): each for at, each in offsets.items()}, group)


async def confirm_records(receipts: list[Awaitable[object]]) -> None:
    """aiokafka would commit a transaction of which the broker has refused a part."""
    await asyncio.gather(*receipts)


async def end(producer: AIOKafkaProducer) -> None:
    await producer.commit_transaction()


def _batches(producer: AIOKafkaProducer, records: Sequence[Any]) -> Iterator[Any]:
    """Fills aiokafka's compiled builder directly: its Python wrapper costs twice what the builder does."""
    now, waiting, none = int(time() * 1000), 0, Headers()
    while waiting < len(records):
        batch = producer.create_batch()
        append, count = batch._builder.append, 0
        for index in range(waiting, len(records)):
            record = records[index]
            if append(count, now, record[0], record[1], record[2] if len(record) > 2 else none) is None:
                break  # Full. A first record is taken whatever its size.
            count += 1
        batch._relative_offset = count
        waiting += count
        yield batch


async def open_producer(cluster: Cluster, number: int) -> AIOKafkaProducer:
    """Ends any transaction of an earlier producer with this number, and shuts that producer out."""
    producer = AIOKafkaProducer(
        client_id="netforecast",
        transactional_id=f"{cluster.prefix}-worker-{number}",
        max_batch_size=_BATCH_BYTES,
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
        await asyncio.gather(*map(fence, range(first, min(first + _FENCES_AT_ONCE, partitions))))
