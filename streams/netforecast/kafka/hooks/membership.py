"""A worker's place in the consumer group, and its reading. It uses private hooks of aiokafka.

A worker writes all of its partitions in one transaction, so one transactional id for each partition cannot keep a
former owner out. Instead, in every generation of the group:

1. the leader fences all ids before it hands out the partitions, which ends every earlier transaction;
2. each worker opens the id of its lowest partition;
3. it then asks the group whether its generation still stands. If so, the next leader's fence is still to come, and
   will catch it. If not, it never writes.
"""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError, RebalanceInProgressError, for_code
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.structs import TopicPartition

from netforecast.kafka.hooks.aiokafka_tuning import SizedRecords

_RETRY_SECONDS = 0.2
_Result = TypeVar("_Result")


class Partition(NamedTuple):
    topic: str
    partition: int


@dataclass(slots=True)
class Fetch:
    """The records of one partition from offset `start` to `end`. It is empty if only transaction markers lay there."""

    membership: "Membership"
    source: Partition
    start: int
    end: int
    records: list[Any]
    remaining: int
    """How many more offsets the broker had."""
    fetched_at: float
    size: int
    """The bytes of its values."""


def before_assigning(consumer: AIOKafkaConsumer, step: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Runs `step` whenever this member, as the leader, is about to hand out the partitions."""
    assign = consumer._coordinator._perform_assignment

    async def step_then_assign(response: object) -> object:
        await step()
        return await assign(response)

    consumer._coordinator._perform_assignment = step_then_assign


class Membership:
    """One generation's assignment. Made on the consumer's thread, and usable from any other."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer, self._coordinator = consumer, consumer._coordinator
        self._loop = asyncio.get_running_loop()
        self._assignment = consumer._subscription.subscription.assignment
        self._cursors: dict[Partition, int] = {}
        self.generation: int = self._coordinator.generation
        self.member_id: str = self._coordinator.member_id
        self.assigned = [Partition(*each) for each in consumer.assignment()]
        consumer.pause(*consumer.assignment())

    def follows(self, earlier: "Membership | None") -> bool:
        """Whether nobody else can have owned a partition that both have."""
        return bool(earlier and earlier.member_id == self.member_id and self.generation - earlier.generation in (0, 1))

    def fetches(self, fetched: Mapping[Partition, SizedRecords]) -> list[Fetch]:
        """Call it on the consumer's thread, with nothing awaited since the fetch."""
        fetches = []
        for source, start in self._cursors.items() if self._assignment.active else ():
            state = self._assignment.state_value(source)
            if state.has_valid_position and state.position != start:
                end = self._cursors[source] = state.position
                remaining = max((state.lso or 0) - end, 0)
                records = fetched.get(source) or SizedRecords()
                fetches.append(Fetch(self, source, start, end, records, remaining, monotonic(), records.size))
        return fetches

    async def _on_thread(self, call: Coroutine[Any, Any, _Result]) -> _Result:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(call, self._loop))

    async def read_from(self, offsets: Mapping[Partition, int]) -> None:
        async def start() -> None:
            for source, offset in offsets.items() if self._assignment.active else ():
                self._consumer.seek(TopicPartition(*source), offset)
                self._consumer.resume(TopicPartition(*source))
                self._cursors[source] = offset

        await self._on_thread(start())

    async def stop_reading(self, sources: Iterable[Partition]) -> None:
        async def stop() -> None:
            for source in sources if self._assignment.active else ():
                self._consumer.pause(TopicPartition(*source))
                del self._cursors[source]

        await self._on_thread(stop())

    async def _ask(self, request: object, errors_of: Callable[[Any], Iterable[int]]) -> Any:
        """Asks the group's coordinator until it answers. Raises a KafkaError if the answer is no."""
        while True:
            await self._coordinator.ensure_coordinator_known()
            try:
                response = await self._coordinator._send_req(request)
                for code in filter(None, errors_of(response)):
                    raise for_code(code)()
            except KafkaError as error:
                if not error.retriable:
                    raise
                self._coordinator.coordinator_dead()
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                return response

    async def confirm(self) -> None:
        """Raises a KafkaError unless this generation still stands."""
        request = HeartbeatRequest(self._coordinator.group_id, self.generation, self.member_id)
        with suppress(RebalanceInProgressError):  # It stands until all members have joined the next.
            await self._on_thread(self._ask(request, lambda response: [response.error_code]))

    async def committed(self) -> dict[Partition, int]:
        """aiokafka's own look-up takes a coordinator that is still loading for one that holds no offsets."""

        def errors_of(response: Any) -> list[int]:
            return [response.error_code, *(row[-1] for _, rows in response.topics for row in rows)]

        by_topic: dict[str, list[int]] = {}
        for topic, partition in self.assigned:
            by_topic.setdefault(topic, []).append(partition)
        request = OffsetFetchRequest(self._coordinator.group_id, list(by_topic.items()))
        response = await self._on_thread(self._ask(request, errors_of))
        return {Partition(topic, row[0]): row[1] for topic, rows in response.topics for row in rows if row[1] >= 0}

    async def leave(self) -> None:
        """Leaves the group, unless it has already moved on. The consumer then joins again, as a new member."""

        async def leave() -> None:
            if (self._coordinator.generation, self._coordinator.member_id) == (self.generation, self.member_id):
                await self._coordinator._maybe_leave_group()

        await self._on_thread(leave())
