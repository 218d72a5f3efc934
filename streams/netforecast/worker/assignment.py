"""A worker's hold on its partitions, for one generation of the group: restore, catch up, then commit batch by batch.

Topics are opened one step at a time, each once the step before has been read to where it ended: the changelogs, the
planning inbox, the other inboxes, the feeds. Only then can no message passed in memory overtake one that an earlier
owner wrote to an inbox.
"""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic, time
from typing import Any

from netforecast.engine.engine import Engine
from netforecast.engine.routing import ALLOCATION, INTAKE, PLANNING, STAGES
from netforecast.engine.stage import Stage
from netforecast.errors import NetforecastError
from netforecast.kafka import transactions as commit
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.membership import Fetch, Membership, Partition
from netforecast.model.values import instant
from netforecast.operations.snapshot import COMMIT_KEY, RESTORING_KEY, unfinished_restore
from netforecast.sinks.kafka.encoder import Encoder
from netforecast.worker.batch import Batch, TransactionBuilder
from netforecast.worker.feeds.feed_reader import FeedReader
from netforecast.worker.monitoring.health import Health
from netforecast.worker.monitoring.metrics import Metrics
from netforecast.worker.offsets import Offsets
from netforecast.worker.pacing import BATCH_WEIGHT, Clock, Reallocation, weight_of

log = logging.getLogger(__name__)
_IDLE_SECONDS = 0.5
_LINGER_SECONDS = 1.0
_BACKLOG = 1000


@dataclass(frozen=True)
class WorkerContext:
    """What lasts from one Assignment to the next."""

    cluster: Cluster
    partitions: int
    feeds: FeedReader
    offsets: Offsets
    encoder: Encoder
    health: Health
    metrics: Metrics
    clock: Clock


class Assignment:
    def __init__(self, context: WorkerContext, membership: Membership, engine: Engine, restored: set[int]) -> None:
        """`restored` are the partitions whose state the engine has whole. It is added to."""
        self.membership = membership
        self.engine = engine
        self.restored = restored
        self.batch = Batch()
        self.ready = False
        self.commits = 0
        self.committing = asyncio.Lock()
        self.is_ahead = False
        """Whether memory holds what Kafka does not: while `committing` is held, and for good once that has failed."""
        self.taken: dict[Partition, int] = {}
        """How far the agents have got."""
        self.committed: dict[Partition, int] = {}
        self._context = context
        self._inboxes = {source: stage for stage in STAGES for source in self.sources(f"{stage}-inbox")}
        self._changelogs = self.sources(*(f"{stage}-changelog" for stage in STAGES))
        self._in_flight = 0
        self._backlog: set[Partition] = set()
        self._arrived = asyncio.Event()
        self._reallocation = Reallocation()
        self._note: str | None = None

    def sources(self, *names: str) -> list[Partition]:
        topics = set(map(self._context.cluster.topic, names))
        return [source for source in self.membership.assigned if source.topic in topics]

    @property
    def is_full(self) -> bool:
        """Fetching waits while it is, which bounds the memory whatever the backlog."""
        return self._in_flight + self.batch.weight >= BATCH_WEIGHT

    def fetched(self, fetch: Fetch) -> None:
        self._in_flight += weight_of(fetch)
        (self._backlog.add if fetch.remaining > _BACKLOG else self._backlog.discard)(fetch.source)

    def accept(self, fetch: Fetch, into_batch: bool = True) -> None:
        """An agent has taken the fetch."""
        if fetch.start != self.taken[fetch.source]:
            raise RuntimeError(f"{fetch.source} went on at offset {fetch.start}, not at {self.taken[fetch.source]}")
        self.taken[fetch.source] = fetch.end
        weight = weight_of(fetch)
        self._in_flight -= weight
        if into_batch:
            self.batch.weight += weight
            self.batch.offsets[fetch.source] = fetch.end
        self._arrived.set()

    async def serve(self) -> None:
        """Runs until it is cancelled, which must not happen while `committing` is held."""
        if not self.engine.owned:
            log.info("standing by: the other workers have all %d partitions", self._context.partitions)
            self.ready = True
            return
        began, health = monotonic(), self._context.health
        with health.waiting("to open a transactional producer"):
            producer = await commit.open_producer(self._context.cluster, self.engine.owned[0])
        try:
            with health.waiting("for the group"):
                await self.membership.confirm()
            await self._outwait_transactions()
            with health.waiting("for the group's offsets"):
                committed = await self.membership.committed()
                starts = await self._context.offsets.starts(self.membership.assigned)
                ends = await self._context.offsets.ends(self.membership.assigned)
            await self._restore(starts, ends)
            resume_at = self._resume_at(committed, starts, ends)
            self.batch.offsets = dict(resume_at)  # So that the group has them all, whatever it had lost.
            for stages in ([PLANNING], [INTAKE, ALLOCATION]):
                inboxes = [source for source, stage in self._inboxes.items() if stage in stages]
                await self._open({source: resume_at.pop(source) for source in inboxes})
                while any(self.committed[source] < ends[source] for source in inboxes):
                    await self._next_batch(producer, catching_up=PLANNING in stages)
            await self._commit_batch(producer)  # A migration of stored names, if one is due, goes before any feed.
            await self._open(resume_at)
            self.ready = True
            log.info(
                "ready on partitions %s, after %.1f s", ", ".join(map(str, self.engine.owned)), monotonic() - began
            )
            while True:
                await self._next_batch(producer)
        finally:
            with suppress(Exception):  # It has nothing left to send, and the next fence ends what it left open.
                await asyncio.wait_for(producer.stop(), 2)

    async def _outwait_transactions(self) -> None:
        """The fence has ended them all, unless the broker lost their markers. The state would then stop short of them,
        and our next commit would take their records along."""
        offsets = self._context.offsets
        with self._context.health.waiting("for the changelogs' offsets"):
            still_open = await offsets.with_open_transactions(self._changelogs)
        for source in still_open:
            with self._context.health.waiting(
                f"for a transaction to end on {source.topic} partition {source.partition}"
            ):
                while await offsets.with_open_transactions([source]):
                    await asyncio.sleep(_IDLE_SECONDS)

    async def _open(self, offsets: Mapping[Partition, int]) -> None:
        self.taken |= offsets
        self.committed |= offsets
        await self.membership.read_from(offsets)

    async def _restore(self, starts: Mapping[Partition, int], ends: Mapping[Partition, int]) -> None:
        changelogs = [source for source in self._changelogs if source.partition not in self.restored]
        await self._open({source: starts[source] for source in changelogs})
        while any(self.taken[source] < ends[source] for source in changelogs):
            self._arrived.clear()
            with self._context.health.waiting("for changelog records"):
                await self._arrived.wait()
        await self.membership.stop_reading(changelogs)
        for source in changelogs:
            del self.taken[source], self.committed[source]
        self._backlog.clear()
        self.restored.update(self.engine.owned)
        if any(stage.metadata.get(RESTORING_KEY) for stage in self.engine.stages.values()):
            raise unfinished_restore(self._context.cluster.prefix)
        feeds = self._context.feeds
        with self._context.health.waiting("for the receipts of dead letters"):
            [end] = (await self._context.offsets.written_ends([Partition(*feeds.receipts_source)])).values()
            await feeds.begin(self.engine.plannings[self.engine.owned[0]].policy_text, end)

    def _stored_offset(self, source: Partition) -> tuple[Stage, str]:
        """Where the state itself notes how far a partition is read."""
        if source in self._inboxes:
            return self.engine.stages[self._inboxes[source], source.partition], "inbox"
        return self.engine.stages[
            INTAKE, source.partition % self.engine.partitions
        ], f"{source.topic}/{source.partition}"

    def _resume_at(
        self, committed: Mapping[Partition, int], starts: Mapping[Partition, int], ends: Mapping[Partition, int]
    ) -> dict[Partition, int]:
        """A feed follows the group's offset, which an operator may move, and its stored offset once Kafka has dropped
        the offsets of an empty group. An inbox follows its stored offset alone, as it must never be read twice."""
        expired = committed.keys().isdisjoint(self._inboxes)
        offsets = {}
        for source in (*self._inboxes, *self.sources(*self._context.feeds.tables.values())):
            stage, name = self._stored_offset(source)
            offset = stage.metadata.get(name, 0)
            if source not in self._inboxes:
                offset = committed.get(source, offset if expired else 0)
            if not starts[source] <= offset <= ends[source]:
                place = f"{source.topic} partition {source.partition}"
                found = f"holds offsets {starts[source]} to {ends[source]}, but was read up to {offset}"
                if source in self._inboxes:
                    raise NetforecastError(f"{place} {found}: it or its changelog has lost records")
                if offset:
                    log.warning("%s %s: records may be lost, so publish that table again with --replace", place, found)
                offset = starts[source]
            offsets[source] = offset
        return offsets

    async def _wait_for_batch(self, pending: int) -> None:
        """Takes what there is at once, unless a backlog can fill the batch: large batches share more work."""
        deadline = monotonic() + min(_IDLE_SECONDS, self._reallocation.seconds_left(pending))
        while not self.batch.offsets and await self._arrival(deadline):
            pass
        deadline = monotonic() + _LINGER_SECONDS
        while (self._in_flight or (self._backlog and not self.is_full)) and await self._arrival(deadline):
            pass

    async def _arrival(self, deadline: float) -> bool:
        self._arrived.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(deadline - monotonic()):
                return await self._arrived.wait()
        return False

    async def _next_batch(self, producer: Any, catching_up: bool = False) -> None:
        await self._wait_for_batch(0 if catching_up else self.engine.pending)
        await self._commit_batch(producer, catching_up)

    async def _commit_batch(self, producer: Any, catching_up: bool = False) -> None:
        context, engine = self._context, self.engine
        async with self.committing:
            batch, self.batch, self.is_ahead = self.batch, Batch(), True
            for source, offset in batch.offsets.items():
                stage, name = self._stored_offset(source)
                stage.set_metadata(name, offset)
            batch.receipts = context.feeds.letters.take_receipts()
            # From the clock where that is later, so that the numbers of workers stay close together.
            last = max(batch.follows_commit, *(stage.metadata.get(COMMIT_KEY, 0) for stage in engine.stages.values()))
            number = max(last + 1, int(time() * 1000))
            now, builder = instant(context.clock()), TransactionBuilder(batch, context.cluster, context.encoder, number)
            if catching_up:
                engine.catch_up(batch.inbox_records, now, builder)
            else:
                settle = self._reallocation.is_due(engine.pending, batch.for_allocation)
                engine.run(batch.facts, batch.inbox_records, now, builder, settle, context.feeds.is_newest)
            for address in builder.saved_to:
                engine.stages[address].metadata[COMMIT_KEY] = number
            for warning in engine.take_warnings():
                log.warning("%s", warning)
            transaction = builder.transaction
            transaction.offsets = self._noted(batch.offsets)
            if transaction:
                with context.health.waiting("for a commit"), context.metrics.commit_seconds.time():
                    await commit.commit(producer, context.cluster.group, transaction)
                self.committed |= batch.offsets
                self.commits += 1
                context.metrics.committed(batch, builder, time())
            self._reallocation.committed(engine.pending, batch.for_allocation)
            self.is_ahead = False

    def _noted(self, offsets: Mapping[Partition, int]) -> dict[Partition, tuple[int, str]]:
        """The offsets of the allocation inbox say whether work was put off, since no lag shows it."""
        note = "owed" if self.engine.pending else ""
        noted = self.sources("allocation-inbox")
        if note != self._note:
            self._note = note
            offsets = {source: self._stored_offset(source)[0].metadata.get("inbox", 0) for source in noted} | dict(
                offsets
            )
        return {source: (offset, note if source in noted else "") for source, offset in offsets.items()}
