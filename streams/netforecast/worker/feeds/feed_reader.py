"""Turns the records of input topics into facts and dead letters."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from math import inf
from time import monotonic, time
from types import SimpleNamespace
from typing import Any, TypeVar

from aiokafka.structs import TopicPartition

from netforecast.formats.dead_letter_headers import dead_letter, read_dead_letter
from netforecast.formats.registry import Registry
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.membership import Fetch, Partition
from netforecast.kafka.transactions import Letter
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.mapping.feeds.mapping_check import MappingCheck
from netforecast.model.facts import Fact, PolicyText
from netforecast.model.mapping import TableMapping
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.model.tables import INPUTS
from netforecast.operations.supersession import Position
from netforecast.operations.waiting_letters import WaitingLetter
from netforecast.worker.feeds.dead_letter_tracker import Accepted, DeadLetterTracker
from netforecast.worker.feeds.follower import Follower

log = logging.getLogger(__name__)
_FRESH_SECONDS = 5
_Result = TypeVar("_Result")


@dataclass
class Read:
    """What some records of one partition gave."""

    accepted: Accepted
    records: int
    dead_letters: list[Letter] = field(default_factory=list)
    refused_at: int = 0
    """The timestamp of those letters, which the keys of their receipts hold."""
    named: list[tuple[Fact, bytes, Position]] = field(default_factory=list)


class FeedReader:
    """Follows the policy topic by itself, so that a column mapping holds for every record sent after it, whichever
    worker has the policy's partition and however far behind that one is. It follows the dead letters likewise.

    Its coroutines raise Unavailable or a KafkaError while the registry or the broker is down, and may be called again.
    """

    def __init__(self, cluster: Cluster, policy_partitions: int, registry: Registry | None) -> None:
        self.tables = {cluster.topic(table): table for table in INPUTS}
        self.letters = DeadLetterTracker(Policy().timezone)
        self.letters_source = TopicPartition(cluster.topic("dead-letters"), 0)
        self.receipts_source = TopicPartition(cluster.topic("resent-letters"), 0)
        self._decoder, self._may_block = Decoder(registry), registry is not None
        self._policy_text: PolicyText | None = None
        self._policy = Policy()
        self._checks: dict[str, MappingCheck] = {}
        policies = [TopicPartition(cluster.topic("policy"), at) for at in range(policy_partitions)]
        self._offsets = dict.fromkeys([*policies, self.receipts_source, self.letters_source], 0)
        """In the order in which they must be read."""
        self._receipts_needed = 0
        self._checked_at = -inf
        self._follower = Follower(cluster, self._offsets)
        self.start, self.stop = self._follower.start, self._follower.stop
        self._reading = asyncio.Lock()

    async def begin(self, stored_policy: PolicyText | None, receipts_end: int) -> None:
        """After a rebalance, when receipts that were never committed may be in memory.

        The policy is for a topic that no longer has it. No letter is retried until the receipts are read up to
        `receipts_end`, as an earlier owner may have retried it.
        """
        async with self._reading:
            if stored_policy and not self._policy_text:
                self._adopt(stored_policy)
            self.letters, self._receipts_needed = DeadLetterTracker(self._policy.timezone), receipts_end
            self._offsets[self.receipts_source] = self._offsets[self.letters_source] = 0
            self._checked_at = -inf

    def is_newest(self, policy: PolicyText) -> bool:
        """Whether the topic is known to have no later one."""
        newest = self._policy_text or policy
        is_fresh = monotonic() - self._checked_at < _FRESH_SECONDS
        return is_fresh and (newest.toml, newest.version) == (policy.toml, policy.version)

    async def read(self, fetch: Fetch) -> Read:
        async with self._reading:
            if fetch.records and fetch.fetched_at > self._checked_at:
                await self._follow()
            return await self._compute(self._decode, fetch.source, fetch.records)

    def note(self, read: Read) -> None:
        """Call it as the records join a batch, with nothing awaited in between."""
        self.letters.note_letters(read.accepted.table, read.named)
        self.letters.note_accepted(read.accepted)

    async def retries(self, owned: Container[Partition]) -> list[tuple[WaitingLetter, Read]]:
        """Catches up with the topics that it follows, and reads some of the letters that are to be retried here."""
        async with self._reading:
            await self._follow()
            wanted = {at: key for key, at in self.letters.retries.items() if _source_of(key) in owned}
            if not wanted or self._offsets[self.receipts_source] < self._receipts_needed:
                return []
            async for records, reached in self._follower.read(self.letters_source, min(wanted), max(wanted) + 1):
                letters = [WaitingLetter.of(record) for record in records if record.offset in wanted]
                for offset in wanted.keys() - {each.offset for each in letters}:
                    if offset < reached:  # Kafka's retention has deleted it.
                        self.letters.retries.pop(wanted[offset], None)
                if letters:
                    return await self._compute(self._decode_letters, letters)
            return []

    async def _compute(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        return await asyncio.to_thread(work, *arguments) if self._may_block else work(*arguments)

    def _decode(self, source: Partition, records: list[Any]) -> Read:
        table = self.tables[source.topic]
        mapping = self._policy.mapping(table)
        facts, indexes, refused = self._decoder.decode_records(mapping, records)
        taken = [records[index] for index in indexes]
        offsets, timestamps = [each.offset for each in taken], [each.timestamp for each in taken]
        read = Read(Accepted(table, source.partition, facts, offsets, timestamps), len(records))
        read.refused_at = int(time() * 1000)
        for index, reason in refused:
            record = records[index]
            letter = dead_letter(*source, record.offset, record.key, record.value, record.headers, reason)
            read.dead_letters.append(letter)
            if named := self._decoder.identify(mapping, record):
                receipt = WaitingLetter(read_dead_letter(*letter), read.refused_at).receipt
                read.named.append((named, receipt, Position(source.partition, record.offset, record.timestamp)))
        if refused:
            index, reason = refused[0]
            place = f"{source.topic} partition {source.partition} offset {records[index].offset}"
            log.warning("%d to dead letters, the first from %s: %s", len(refused), place, reason)
        if check := self._checks.get(table):
            for warning in check.new_warnings(self._decoder, source.topic, records):
                log.warning("%s", warning)
        return read

    def _decode_letters(self, letters: list[WaitingLetter]) -> list[tuple[WaitingLetter, Read]]:
        """Each as the record that it was."""
        records = [SimpleNamespace(**vars(each.letter), timestamp=each.timestamp) for each in letters]
        reads = [self._decode(Partition(each.topic, each.partition), [each]) for each in records]
        return list(zip(letters, reads, strict=True))

    def _identify(self, letters: list[WaitingLetter]) -> dict[str, list[tuple[Fact, bytes, Position]]]:
        named = defaultdict(list)
        for each in letters:
            table = self.tables.get(each.letter.topic)
            if table and (fact := self._decoder.identify(self._policy.mapping(table), each.letter)):
                named[table].append((fact, each.receipt, each.position))
        return named

    async def _follow(self) -> None:
        asked_at, ends = monotonic(), await self._follower.ends()
        for source in self._offsets:
            async for records, reached in self._follower.read(source, self._offsets[source], ends[source]):
                if source == self.receipts_source:
                    self.letters.note_receipts(records)
                elif source == self.letters_source:
                    waiting = list(filter(self.letters.is_waiting, map(WaitingLetter.of, records)))
                    for table, named in (await self._compute(self._identify, waiting)).items():
                        self.letters.note_letters(table, named)
                else:
                    for policy in (
                        await self._compute(self._decoder.decode_records, TableMapping("policy"), records)
                    ).facts:
                        held = self._policy_text
                        if isinstance(policy, PolicyText) and (not held or policy.version >= held.version):
                            self._adopt(policy)
                self._offsets[source] = reached
        self._checked_at = asked_at

    def _adopt(self, text: PolicyText) -> None:
        former, self._policy_text, self._policy = self._policy, text, policy_of(text)
        if any(former.mapping(table) != self._policy.mapping(table) for table in INPUTS):
            self._checks = {table: MappingCheck(self._policy.mapping(table)) for table in self._policy.mappings}
            self.letters.identify_again(self._policy.timezone)
            self._offsets[self.letters_source] = 0


def _source_of(receipt: bytes) -> Partition | None:
    topic, _, rest = receipt.decode(errors="replace").partition(":")
    partition = rest.partition(":")[0]
    return Partition(topic, int(partition)) if partition.isascii() and partition.isdigit() else None
