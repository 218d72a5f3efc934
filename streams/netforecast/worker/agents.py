"""The Faust agents. Each takes runs from its topics into the state, or into the batch that is committed next."""

import asyncio
import logging
from collections.abc import AsyncIterable
from contextlib import suppress

from aiokafka.errors import KafkaError

from netforecast.engine.stored import Unreadable, from_changelog
from netforecast.errors import Unavailable
from netforecast.worker.driver import Driver
from netforecast.worker.membership import Run
from netforecast.worker.pacing import weight_of_records

log = logging.getLogger(__name__)
_RETRY_SECONDS = 1.0
_FOLLOW_SECONDS = 0.5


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
                    read = await feeds.read(run)
                except (Unavailable, KafkaError) as error:  # Not the records' fault, so they wait.
                    if not warned:
                        log.warning("waiting: %s", error)
                    warned = True
                    await asyncio.sleep(_RETRY_SECONDS)
                    continue
                if tenure := driver.tenure_of(run):
                    feeds.note(read)
                    tenure.batch.add_feed(read)
                    tenure.batch.sent_at += [each.timestamp for each in run.records[:1] if each.timestamp > 0]
                    tenure.accept(run)
                break


async def retry_letters(driver: Driver) -> None:
    """No agent, as it reads outside the group. It also keeps an idle worker abreast of the policy topic."""
    feeds = driver.outfit.feeds
    while True:
        retries = []
        if (tenure := driver.tenure) and tenure.ready and not tenure.is_full:
            with suppress(Unavailable, KafkaError):  # The worker's other waits say so.
                retries = await feeds.retries(tenure.membership.assigned)
            for letter, read in retries if driver.tenure is tenure else ():
                if feeds.letters.is_waiting(letter):  # Or a later record has come meanwhile.
                    feeds.letters.note_retried(letter)
                    feeds.note(read)
                    tenure.batch.add_feed(read)
                    tenure.batch.weight += weight_of_records(1, len(letter.letter.value or b""))
        await asyncio.sleep(0 if retries else _FOLLOW_SECONDS)
