"""Faust, fitted for exact and fast work. It uses private hooks, so the version is pinned.

Faust keeps the group membership, the sticky assignment, the topics, the agents and the tables. What differs:

- An event is a whole Fetch of one partition, since Faust spends two tasks on every event.
- Faust commits nothing. Its transactions leave plain output topics out, and it acks a record whose agent raised.
- A table is restored by an agent, as the first step of an Assignment. Faust's recovery logs an error and carries on,
  and can apply events that were fetched before a rebalance.
"""

import asyncio
from collections.abc import Mapping
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer
from faust.app import BootStrategy
from faust.assignor import PartitionAssignor
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as stock
from faust.types import TP
from faust.types.tuples import ConsumerMessage

from netforecast.kafka.hooks.membership import Fetch, Membership, before_assigning

_POLL_SECONDS = 0.1


class Listener(Protocol):
    """What the App tells of the group."""

    async def fence(self) -> None: ...
    def assigned(self, membership: Membership) -> None: ...
    async def revoked(self) -> None: ...
    def fail(self, error: BaseException) -> None: ...


class StageTable(faust.Table):
    """One stage's state, by partition. The stage collects its changed keys itself, and they go with the commit."""

    def on_key_set(self, key: int, value: object) -> None:
        pass

    def on_key_del(self, key: int) -> None:
        pass

    async def on_start(self) -> None:
        """`setup` has made the changelog."""


class _Tables(TableManager):
    async def on_start(self) -> None:
        self._tables_registered.set()

    async def on_stop(self) -> None:
        pass


class _Assignor(PartitionAssignor):
    version = 0  # Of Kafka's consumer protocol, which is what Faust writes. It says 4, so no tool can read the group.

    def _protocol_assignments(self, assignments: Mapping[str, Any], *others: Any) -> Any:
        """A feed may have any number of partitions. Its partition i goes with our partition i modulo ours."""
        changelog = min(self.app.tables.changelog_topics)
        owners = {at: each for each in assignments.values() for at in each.actives.get(changelog, ())}
        for topic in self.app.feed_topics:
            for partition in sorted(at for each in assignments.values() for at in each.actives.pop(topic, ())):
                owners[partition % len(owners)].actives.setdefault(topic, []).append(partition)
        for each in assignments.values():
            each.standbys.clear()
        return super()._protocol_assignments(assignments, *others)


class _ConsumerThread(stock.AIOKafkaConsumerThread):
    membership: Membership | None = None

    def _create_worker_consumer(self, transport: object) -> AIOKafkaConsumer:
        return AIOKafkaConsumer(partition_assignment_strategy=[self.app.assignor], **self.app.consumer_options)

    async def on_start(self) -> None:
        await super().on_start()
        before_assigning(self._consumer, self.app.listener.fence)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.membership = Membership(self._consumer)
        await super().on_partitions_assigned(assigned, generation_id)

    async def poll(self, take: bool) -> list[Fetch]:
        if not take:
            with self._consumer._subscription.fetch_context():  # A member that never polls is taken for hung.
                return []
        fetched = await self._consumer.getmany(timeout_ms=_POLL_SECONDS * 1000)
        return self.membership.fetches(fetched) if self.membership else []

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Health watches for a stuck worker."""


class _Consumer(stock.Consumer):
    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def commit(self, *args: Any, **kwargs: Any) -> bool:
        return False


class _Transport(stock.Transport):
    Consumer = _Consumer


class _Boot(BootStrategy):
    enable_kafka_producer = False
    enable_web = False


class App(faust.App):
    BootStrategy = _Boot

    def __init__(
        self, group: str, listener: Listener, feed_topics: list[str], consumer_options: dict[str, Any]
    ) -> None:
        self.listener = listener
        self.feed_topics = feed_topics
        self.consumer_options = {"group_id": group, **consumer_options}
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            Table=StageTable,
            TableManager=_Tables,
            PartitionAssignor=_Assignor,
            key_serializer="raw",
            value_serializer="raw",
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_buffer_maxsize=1 << 20,  # Never reached: the Assignment stops the fetching long before.
            web_enabled=False,
        )

    def fetches_of(self, *topics: str) -> Any:
        return self.topic(*topics, acks=False)

    async def poll(self, take: bool) -> list[Fetch]:
        thread = self.consumer._thread
        fetches: list[Fetch] = await asyncio.wrap_future(
            asyncio.run_coroutine_threadsafe(thread.poll(take), thread.thread_loop)
        )
        return fetches

    async def deliver(self, fetch: Fetch) -> None:
        """To the agent of its topic."""
        topic, partition = fetch.source
        message = ConsumerMessage(
            topic, partition, fetch.end - 1, 0.0, 0, None, None, fetch, None, 0, 1, TP(topic, partition)
        )
        message.generation_id = fetch.membership.generation
        await self.consumer.callback(message)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on the local disk."""

    async def on_started(self) -> None:
        self.flow_control.resume()

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        await self.topics.on_partitions_assigned(assigned)
        self.listener.assigned(self.consumer._thread.membership)

    async def _on_partitions_revoked(self, revoked: set[TP]) -> None:
        await self.listener.revoked()

    async def _on_agent_error(self, agent: object, error: BaseException) -> None:
        """Faust would start the agent again, without the event that it was given."""
        self.listener.fail(error)
