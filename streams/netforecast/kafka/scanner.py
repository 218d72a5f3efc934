"""Reads millions of committed records quickly, with aiokafka's compiled parser. kafka-python's is written in Python."""

import asyncio
import time
from collections.abc import Coroutine, Iterator, Mapping
from typing import Any, Self, TypeVar

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from aiokafka.structs import TopicPartition as AioPartition
from kafka import TopicPartition

from netforecast.errors import NetforecastError, Unavailable
from netforecast.kafka.admin import Admin, Offsets
from netforecast.kafka.hooks.aiokafka_tuning import tune_aiokafka
from netforecast.kafka.reader import StallWatch

_Result = TypeVar("_Result")


class Scanner:
    """A context manager."""

    def __init__(self, admin: Admin) -> None:
        self._admin, self._loop = admin, asyncio.new_event_loop()
        self._consumer: Any = None

    def __enter__(self) -> Self:
        tune_aiokafka()
        try:
            self._run(self._start())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        if self._consumer:
            self._loop.run_until_complete(self._consumer.stop())
        self._loop.close()

    async def _start(self) -> None:
        self._consumer = AIOKafkaConsumer(
            client_id="netforecast-client",
            isolation_level="read_committed",
            auto_offset_reset="none",
            enable_auto_commit=False,
            fetch_max_wait_ms=20,
            fetch_max_bytes=8 << 20,
            **self._admin.cluster.client_options(),
        )
        await self._consumer.start()

    def read(self, starts: Offsets, ends: Offsets) -> Iterator[tuple[TopicPartition, list[Any]]]:
        """The records from `starts` up to `ends`, once their transactions have ended. Each partition's are in order."""
        left = {AioPartition(*at): end for at, end in ends.items() if starts[at] < end}
        if left:
            self._run(self._assign({at: starts[TopicPartition(*at)] for at in left}))
        watch = StallWatch(lambda: self._admin.ends(ends))
        while left:
            yield from self._run(self._poll(left, watch))

    async def _assign(self, starts: Mapping[AioPartition, int]) -> None:
        self._consumer.assign(list(starts))
        for at, start in starts.items():
            self._consumer.seek(at, start)

    async def _poll(self, left: dict[AioPartition, int], watch: StallWatch) -> list[tuple[TopicPartition, list[Any]]]:
        """Takes the partitions that have reached their end out of `left`."""
        batches = []
        for at, records in (await self._consumer.getmany(*left, timeout_ms=20)).items():
            if records and records[-1].offset >= left[at]:
                records = [record for record in records if record.offset < left[at]]
            if records:
                batches.append((TopicPartition(*at), records))
        remaining = {at: end - await self._consumer.position(at) for at, end in left.items()}
        for at in [at for at in left if remaining[at] <= 0]:
            self._consumer.pause(at)
            del left[at]
        if left:
            watch.note(sum(remaining[at] for at in left), next(iter(left)).topic)
        return batches

    def wait_until_committed(self, ends: Offsets) -> None:
        """Returns once no transaction is open before these offsets."""
        watch = StallWatch(lambda: self._admin.ends(ends))
        while waiting := [at for at, end in self._admin.stable_ends(ends).items() if end < ends[at]]:
            watch.note(len(waiting), waiting[0].topic)
            time.sleep(0.02)

    def _run(self, call: Coroutine[Any, Any, _Result]) -> _Result:
        try:
            return self._loop.run_until_complete(call)
        except OffsetOutOfRangeError:
            raise Unavailable("Kafka deleted records while they were being read: try again") from None
        except KafkaError as error:
            raise plain_error(self._admin.cluster.broker, error) from None


def plain_error(broker: str, error: KafkaError) -> NetforecastError:
    """Ours, for one of aiokafka's."""
    if "Authorization" in f"{error!r} {error.__cause__!r}":
        return NetforecastError(f"Kafka at {broker} denied access; check the ACLs: {error}")
    return Unavailable(f"Kafka at {broker}: {error!r}")
