"""The Faust agents. Each takes runs from its topics into the state, or into the batch that is committed next."""

import asyncio
import logging
from collections.abc import AsyncIterable

from aiokafka.errors import KafkaError

from netforecast.engine.stored import Unreadable, from_changelog
from netforecast.errors import Unavailable
from netforecast.worker.driver import Driver
from netforecast.worker.membership import Run

log = logging.getLogger(__name__)
_RETRY_SECONDS = 1.0


async def restore_table(driver: Driver, stage: str, runs: AsyncIterable[Run]) -> None:
    async for run in runs:
        if tenure := driver.tenure_of(run):
            records = ((record.key or b"", record.value) for record in run.records)
            try:
                driver.tables[stage][run.source.partition].restore(from_changelog(records))
            except Unreadable as error:
                raise Unreadable(f"{run.source.topic} partition {run.source.partition}: {error}") from None
            tenure.accept(run, into_batch=False)


async def read_inbox(driver: Driver, stage: str, runs: AsyncIterable[Run]) -> None:
    async for run in runs:
        if tenure := driver.tenure_of(run):
            tenure.batch.add_mail(run, stage)
            tenure.accept(run)


async def read_feeds(driver: Driver, runs: AsyncIterable[Run]) -> None:
    feeds, health = driver.outfit.feeds, driver.outfit.health
    async for run in runs:
        warned = False
        with health.waiting("for the schema registry or the policy topic"):
            while driver.tenure_of(run):
                try:
                    facts, dead_letters = await feeds.read(run)
                except (Unavailable, KafkaError) as error:  # Not the records' fault, so they wait.
                    if not warned:
                        log.warning("waiting: %s", error)
                    warned = True
                    await asyncio.sleep(_RETRY_SECONDS)
                    continue
                if tenure := driver.tenure_of(run):
                    tenure.batch.add_feed(run, feeds.tables[run.source.topic], facts, dead_letters)
                    tenure.accept(run)
                break
