"""Holds one Assignment after another as the group changes, and decides what a failure means.

Trouble with Kafka, such as being fenced, can be recovered from: memory may be ahead of Kafka, so the worker drops its
state, and joins again as if it had just started. Anything else is its own fault, and ends the process without a commit.
"""

import asyncio
import logging
import re
from collections.abc import Mapping, MutableMapping
from typing import Any

from aiokafka.errors import KafkaError

from netforecast.engine.engine import Engine
from netforecast.engine.routing import PLANNING, partition_of
from netforecast.engine.stage import Stage
from netforecast.errors import NetforecastError, Unavailable
from netforecast.kafka.hooks.membership import Fetch, Membership
from netforecast.kafka.transactions import fence_all
from netforecast.model.explanation import Explanation
from netforecast.worker.assignment import Assignment, WorkerContext

log = logging.getLogger(__name__)
_MAX_FAILURES = 8
_LONGEST_PAUSE_SECONDS = 5
_JOINING = "to join the group"
# By name, since aiokafka passes some errors on as text.
_PERMANENT = re.compile(r"Authoriz|Authentic|Sasl|InvalidSessionTimeout|InvalidTransactionTimeout|InconsistentGroup")


async def _trouble_of(assignment: Assignment) -> KafkaError | None:
    """Serves it until Kafka gets in the way. None for a worker that stands by."""
    try:
        await assignment.serve()
    except KafkaError as error:
        return error
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        # Nobody asked it to stop. Ending quietly would leave the worker holding partitions that it does not serve.
        return KafkaError("a call to Kafka was cancelled")
    return None


class Driver:
    def __init__(self, context: WorkerContext) -> None:
        self.context = context
        self.tables: Mapping[str, MutableMapping[int, Stage]] = {}
        self.assignment: Assignment | None = None
        self.ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        """Done when the worker should stop; with an exception if it failed."""
        self._serving: asyncio.Task[None] | None = None
        self._last: Membership | None = None
        self._restored: set[int] = set()
        self._failures = 0
        self._closing = asyncio.Lock()
        context.health.begin(_JOINING)

    @property
    def ready(self) -> bool:
        return bool(self.assignment and self.assignment.ready)

    def assignment_of(self, fetch: Fetch) -> Assignment | None:
        """None for a fetch from before a rebalance. Whoever owns its partition now will read it again."""
        return self.assignment if self.assignment and self.assignment.membership is fetch.membership else None

    async def fence(self) -> None:
        await fence_all(self.context.cluster, self.context.partitions)

    def assigned(self, membership: Membership) -> None:
        if self.ended.done():
            return
        changelog = self.context.cluster.topic("planning-changelog")
        owned = {source.partition for source in membership.assigned if source.topic == changelog}
        self._restored = self._restored & owned if membership.follows(self._last) else set()
        kept = {(name, at): table[at] for name, table in self.tables.items() for at in self._restored}
        engine = Engine(self.context.partitions, owned, kept)
        for table in self.tables.values():
            table.clear()
        for (name, at), stage in engine.stages.items():
            self.tables[name][at] = stage
        self._last = membership
        self.context.health.end(_JOINING)
        self.assignment = Assignment(self.context, membership, engine, self._restored)
        self._serving = asyncio.create_task(self._serve(self.assignment))

    async def revoked(self) -> None:
        """Waits for the batch in flight. What was read for the next one is dropped."""
        async with self._closing:
            self.context.health.begin(_JOINING)
            assignment, self.assignment = self.assignment, None
            if assignment and self._serving:
                async with assignment.committing:
                    if not assignment.is_ahead:  # Or its batch has failed, and cancelling would hide why.
                        self._serving.cancel()
                await asyncio.wait([self._serving])
                if assignment.is_ahead:
                    self._restored.clear()
                self._failures *= not assignment.commits

    async def _serve(self, assignment: Assignment) -> None:
        try:
            if error := await _trouble_of(assignment):
                self._failures *= not assignment.commits
                if self.assignment is assignment:
                    self.assignment = None
                    await self._start_again(error, assignment)
                else:  # It is being revoked, so the worker is about to join anyway.
                    self._may_retry(error)
        except Exception as bug:
            self.fail(bug)

    async def lost_records(self, error: KafkaError) -> None:
        """A fetch failed, perhaps after it had moved past some records."""
        assignment = self.assignment
        await self.revoked()
        await self._start_again(error, assignment)

    async def _start_again(self, error: KafkaError, assignment: Assignment | None) -> None:
        if assignment and assignment.is_ahead:
            self._restored.clear()
        if self._may_retry(error):
            self.context.health.begin(_JOINING)
            await asyncio.sleep(min(self._failures - 1, _LONGEST_PAUSE_SECONDS))  # Or a short fault uses up every try.
            if assignment:
                await assignment.membership.leave()

    def _may_retry(self, error: KafkaError) -> bool:
        """Counts a failure, and ends the worker if another try is of no use."""
        self._failures += 1
        cause = f"{error!r}, from {error.__cause__!r}" if error.__cause__ else repr(error)
        if _PERMANENT.search(cause):
            self.fail(NetforecastError(f"Kafka refuses this worker: {cause}"))
        elif self._failures > _MAX_FAILURES:
            self.fail(Unavailable(f"giving up after {_MAX_FAILURES} failures without a commit: {cause}"))
        elif not self.ended.done():
            log.warning("joining the group again after %s", cause)
        return not self.ended.done()

    def fail(self, error: BaseException) -> None:
        self._restored.clear()
        if self._serving and self._serving is not asyncio.current_task():
            self._serving.cancel()
        self.assignment = None
        if not self.ended.done():
            self.ended.set_exception(error)

    def stop(self, *_: Any) -> None:
        if not self.ended.done():
            self.ended.set_result(None)

    async def explain(self, item: str | None, order_id: str | None) -> list[Explanation] | None:
        """From committed state. None if another worker owns the item. Raises Unavailable while restoring."""
        if assignment := self.assignment:
            if (
                item is not None
                and (PLANNING, partition_of(item, self.context.partitions)) not in assignment.engine.stages
            ):
                return None
            async with assignment.committing:
                if assignment.ready and not assignment.is_ahead:
                    return assignment.engine.explain(item, order_id)
        raise Unavailable("this worker is restoring its state")
