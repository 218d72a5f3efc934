"""The Faust agents. Each takes fetches from its topics into the state, or into the batch that is committed next."""

import asyncio
import logging
from collections.abc import AsyncIterable
from contextlib import suppress

from aiokafka.errors import KafkaError

from netforecast.engine.state.formats import Unreadable, from_changelog
from netforecast.errors import Unavailable
from netforecast.kafka.hooks.membership import Fetch
from netforecast.worker.driver import Driver
from netforecast.worker.pacing import weight_of_records

log = logging.getLogger(__name__)
_RETRY_SECONDS = 1.0
_FOLLOW_SECONDS = 0.5


async def restore_table(driver: Driver, stage: str, fetches: AsyncIterable[Fetch]) -> None:
    async for fetch in fetches:
        if assignment := driver.assignment_of(fetch):
            records = ((record.key or b"", record.value) for record in fetch.records)
            try:
                driver.tables[stage][fetch.source.partition].restore(from_changelog(records))
            except Unreadable as error:
                raise Unreadable(f"{fetch.source.topic} partition {fetch.source.partition}: {error}") from None
            assignment.accept(fetch, into_batch=False)


async def read_inbox(driver: Driver, stage: str, fetches: AsyncIterable[Fetch]) -> None:
    async for fetch in fetches:
        if assignment := driver.assignment_of(fetch):
            assignment.batch.add_inbox_records(fetch, stage)
            assignment.accept(fetch)


async def read_feeds(driver: Driver, fetches: AsyncIterable[Fetch]) -> None:
    feeds, health = driver.context.feeds, driver.context.health
    async for fetch in fetches:
        warned = False
        with health.waiting("for the schema registry or the policy topic"):
            while driver.assignment_of(fetch):
                try:
                    read = await feeds.read(fetch)
                except (Unavailable, KafkaError) as error:  # Not the records' fault, so they wait.
                    if not warned:
                        log.warning("waiting: %s", error)
                    warned = True
                    await asyncio.sleep(_RETRY_SECONDS)
                    continue
                if assignment := driver.assignment_of(fetch):
                    feeds.note(read)
                    assignment.batch.add_feed(read)
                    assignment.batch.sent_at += [each.timestamp for each in fetch.records[:1] if each.timestamp > 0]
                    assignment.accept(fetch)
                break


async def retry_letters(driver: Driver) -> None:
    """No agent, as it reads outside the group. It also keeps an idle worker abreast of the policy topic."""
    feeds = driver.context.feeds
    while True:
        retries = []
        if (assignment := driver.assignment) and assignment.ready and not assignment.is_full:
            with suppress(Unavailable, KafkaError):  # The worker's other waits say so.
                retries = await feeds.retries(assignment.membership.assigned)
            for letter, read in retries if driver.assignment is assignment else ():
                if feeds.letters.is_waiting(letter):  # Or a later record has come meanwhile.
                    feeds.letters.note_retried(letter)
                    feeds.note(read)
                    assignment.batch.add_feed(read)
                    assignment.batch.weight += weight_of_records(1, len(letter.letter.value or b""))
        await asyncio.sleep(0 if retries else _FOLLOW_SECONDS)
