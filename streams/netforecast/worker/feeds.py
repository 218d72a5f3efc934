"""Turns the records of input topics into facts and dead letters."""

import asyncio
import logging
from time import monotonic
from typing import Any

from aiokafka.structs import TopicPartition

from netforecast.cluster.connection import Cluster
from netforecast.model.facts import Fact, PolicyText
from netforecast.model.policy_file import policy_of
from netforecast.model.tables import INPUTS
from netforecast.wire.dead_letters import dead_letter
from netforecast.wire.decoding import Decoder
from netforecast.wire.registry import Registry
from netforecast.worker.commit import Letter
from netforecast.worker.membership import Run
from netforecast.worker.offsets import groupless_consumer

log = logging.getLogger(__name__)


class Feeds:
    """Follows the policy topic by itself, so that a column mapping holds for every record sent after it, whichever
    worker has the policy's partition and however far behind that one is."""

    def __init__(self, cluster: Cluster, policy_partitions: int, registry: Registry | None) -> None:
        self.tables = {cluster.topic(table): table for table in INPUTS}
        self._decoder, self._may_block = Decoder(registry), registry is not None
        self._policy: PolicyText | None = None
        self._policy_offsets = {TopicPartition(cluster.topic("policy"), at): 0 for at in range(policy_partitions)}
        self._checked_at = 0.0
        self._consumer = groupless_consumer(cluster, "read_committed")

    async def start(self) -> None:
        await self._consumer.start()
        self._consumer.assign(list(self._policy_offsets))
        self._consumer.pause(*self._policy_offsets)

    async def stop(self) -> None:
        await self._consumer.stop()

    def assume(self, policy: PolicyText | None) -> None:
        """The stored policy, for a topic that no longer has it."""
        self._policy = self._policy or policy

    async def read(self, run: Run) -> tuple[list[Fact], list[Letter]]:
        """Raises Unavailable or a KafkaError while the registry or the broker is down; it may then be called again."""
        if not run.records:
            return [], []
        if run.fetched_at > self._checked_at:
            await self._follow_policy()
        table = self.tables[run.source.topic]
        facts, refused = await self._decode(table, run.records)
        letters = []
        for index, reason in refused:
            record = run.records[index]
            letters.append(dead_letter(*run.source, record.offset, record.key, record.value, record.headers, reason))
        if refused:
            index, reason = refused[0]
            place = f"{run.source.topic} partition {run.source.partition} offset {run.records[index].offset}"
            log.warning("%d to dead letters, the first from %s: %s", len(refused), place, reason)
        return facts, letters

    async def _decode(self, table: str, records: list[Any]) -> tuple[list[Fact], list[tuple[int, str]]]:
        columns = policy_of(self._policy).columns.get(table, {}) if self._policy else {}
        pairs = [(record.key, record.value) for record in records]
        if self._may_block:
            return await asyncio.to_thread(self._decoder.decode, table, pairs, columns)
        return self._decoder.decode(table, pairs, columns)

    async def _follow_policy(self) -> None:
        asked_at = monotonic()
        for source, end in (await self._consumer.end_offsets(list(self._policy_offsets))).items():
            while self._policy_offsets[source] < end:
                self._consumer.seek(source, self._policy_offsets[source])
                self._consumer.resume(source)
                try:
                    fetched = await self._consumer.getmany(source, timeout_ms=1000)
                    position = await self._consumer.position(source)
                finally:
                    self._consumer.pause(source)
                for policy in (await self._decode("policy", fetched.get(source, [])))[0]:
                    if isinstance(policy, PolicyText) and (not self._policy or policy.version >= self._policy.version):
                        self._policy = policy
                self._policy_offsets[source] = position
        self._checked_at = asked_at
