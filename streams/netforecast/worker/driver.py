"""Holds one Tenure after another as the group changes, and decides what a failure means.

Trouble with Kafka, such as being fenced, is a setback: memory may be ahead of Kafka, so the worker drops its state, and
joins again as if it had just started. Anything else is its own fault, and ends the process without a commit.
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
from netforecast.model.explanation import Explanation
from netforecast.worker.commit import fence_all
from netforecast.worker.membership import Membership, Run
from netforecast.worker.tenure import Outfit, Tenure

log = logging.getLogger(__name__)
_MAX_SETBACKS = 8
_LONGEST_PAUSE_SECONDS = 5
_JOINING = "to join the group"
# By name, since aiokafka passes some errors on as text.
_PERMANENT = re.compile(r"Authoriz|Authentic|Sasl|InvalidSessionTimeout|InvalidTransactionTimeout|InconsistentGroup")


async def _trouble_of(tenure: Tenure) -> KafkaError | None:
    """Serves it until Kafka gets in the way. None for a worker that stands by."""
    try:
        await tenure.serve()
    except KafkaError as error:
        return error
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        # Nobody asked it to stop. Ending quietly would leave the worker holding partitions that it does not serve.
        return KafkaError("a call to Kafka was cancelled")
    return None


class Driver:
    def __init__(self, outfit: Outfit) -> None:
        self.outfit = outfit
        self.tables: Mapping[str, MutableMapping[int, Stage]] = {}
        self.tenure: Tenure | None = None
        self.ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        """Done when the worker should stop; with an exception if it failed."""
        self._serving: asyncio.Task[None] | None = None
        self._last: Membership | None = None
        self._restored: set[int] = set()
        self._setbacks = 0
        self._closing = asyncio.Lock()
        outfit.health.begin(_JOINING)

    @property
    def ready(self) -> bool:
        return bool(self.tenure and self.tenure.ready)

    def tenure_of(self, run: Run) -> Tenure | None:
        """None for a run that was fetched before a rebalance. Whoever owns its partition now will read it again."""
        return self.tenure if self.tenure and self.tenure.membership is run.membership else None

    async def fence(self) -> None:
        await fence_all(self.outfit.cluster, self.outfit.partitions)

    def assigned(self, membership: Membership) -> None:
        if self.ended.done():
            return
        changelog = self.outfit.cluster.topic("planning-changelog")
        owned = {source.partition for source in membership.assigned if source.topic == changelog}
        self._restored = self._restored & owned if membership.follows(self._last) else set()
        kept = {(name, at): table[at] for name, table in self.tables.items() for at in self._restored}
        engine = Engine(self.outfit.partitions, owned, kept)
        for table in self.tables.values():
            table.clear()
        for (name, at), stage in engine.stages.items():
            self.tables[name][at] = stage
        self._last = membership
        self.outfit.health.end(_JOINING)
        self.tenure = Tenure(self.outfit, membership, engine, self._restored)
        self._serving = asyncio.create_task(self._serve(self.tenure))

    async def revoked(self) -> None:
        """Waits for the batch in flight. What was read for the next one is dropped."""
        async with self._closing:
            self.outfit.health.begin(_JOINING)
            tenure, self.tenure = self.tenure, None
            if tenure and self._serving:
                async with tenure.committing:
                    if not tenure.is_ahead:  # Or its batch has failed, and cancelling would hide why.
                        self._serving.cancel()
                await asyncio.wait([self._serving])
                if tenure.is_ahead:
                    self._restored.clear()
                self._setbacks *= not tenure.commits

    async def _serve(self, tenure: Tenure) -> None:
        try:
            if error := await _trouble_of(tenure):
                self._setbacks *= not tenure.commits
                if self.tenure is tenure:
                    self.tenure = None
                    await self._start_again(error, tenure)
                else:  # It is being revoked, so the worker is about to join anyway.
                    self._bears(error)
        except Exception as bug:
            self.fail(bug)

    async def lost_records(self, error: KafkaError) -> None:
        """A fetch failed, perhaps after it had moved past some records."""
        tenure = self.tenure
        await self.revoked()
        await self._start_again(error, tenure)

    async def _start_again(self, error: KafkaError, tenure: Tenure | None) -> None:
        if tenure and tenure.is_ahead:
            self._restored.clear()
        if self._bears(error):
            self.outfit.health.begin(_JOINING)
            await asyncio.sleep(min(self._setbacks - 1, _LONGEST_PAUSE_SECONDS))  # Or a short fault uses up every try.
            if tenure:
                await tenure.membership.leave()

    def _bears(self, error: KafkaError) -> bool:
        """Counts a setback, and ends the worker if another try is of no use."""
        self._setbacks += 1
        cause = f"{error!r}, from {error.__cause__!r}" if error.__cause__ else repr(error)
        if _PERMANENT.search(cause):
            self.fail(NetforecastError(f"Kafka refuses this worker: {cause}"))
        elif self._setbacks > _MAX_SETBACKS:
            self.fail(Unavailable(f"giving up after {_MAX_SETBACKS} failures without a commit: {cause}"))
        elif not self.ended.done():
            log.warning("joining the group again after %s", cause)
        return not self.ended.done()

    def fail(self, error: BaseException) -> None:
        self._restored.clear()
        if self._serving and self._serving is not asyncio.current_task():
            self._serving.cancel()
        self.tenure = None
        if not self.ended.done():
            self.ended.set_exception(error)

    def stop(self, *_: Any) -> None:
        if not self.ended.done():
            self.ended.set_result(None)

    async def explain(self, item: str | None, order_id: str | None) -> list[Explanation] | None:
        """From committed state. None if another worker owns the item. Raises Unavailable while restoring."""
        if tenure := self.tenure:
            if item is not None and (PLANNING, partition_of(item, self.outfit.partitions)) not in tenure.engine.stages:
                return None
            async with tenure.committing:
                if tenure.ready and not tenure.is_ahead:
                    return tenure.engine.explain(item, order_id)
        raise Unavailable("this worker is restoring its state")
