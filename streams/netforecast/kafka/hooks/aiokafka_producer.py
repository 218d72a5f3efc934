"""Fills aiokafka's record batches directly, and finds out why its producer has failed."""

import asyncio
from collections.abc import Iterable

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError
from aiokafka.producer.message_accumulator import BatchBuilder

from netforecast.formats.dead_letter_headers import Headers

_BATCH_BYTES = 128 * 1024
_UNWRITABLE = (TypeError, ValueError, AttributeError)
"""What aiokafka's sender meets when we give it something that it cannot encode."""


def append_records(
    batches: list[BatchBuilder], records: Iterable[tuple[bytes | None, bytes | None]], headers: Headers, timestamp: int
) -> None:
    """The compiled builder's Python wrapper costs twice what the builder does."""
    if not batches:
        batches.append(_new_batch())
    append, count = batches[-1]._builder.append, batches[-1]._relative_offset
    for key, value in records:
        # It gives None when it is full. A first record is taken whatever its size.
        while append(count, timestamp, key, value, headers) is None:
            batches[-1]._relative_offset = count
            batches.append(_new_batch())
            append, count = batches[-1]._builder.append, 0
        count += 1
    batches[-1]._relative_offset = count


def _new_batch() -> BatchBuilder:
    return BatchBuilder(_BATCH_BYTES, compression_type=0, is_transactional=1)


def sender_of(producer: AIOKafkaProducer) -> asyncio.Task[None]:
    task: asyncio.Task[None] = producer._sender.sender_task
    return task


def raise_if_failed(producer: AIOKafkaProducer) -> None:
    """aiokafka learns of a fence or a refusal in the background, and tells only the calls that wait just then."""
    sender, outcome = sender_of(producer), producer._txn_manager.wait_for_transaction_end()
    for witness in (outcome, sender):
        if witness and witness.done() and not witness.cancelled() and (error := witness.exception()):
            raise error.__cause__ if isinstance(error.__cause__, _UNWRITABLE) else error
    if sender.done():
        raise KafkaError("the producer has stopped sending")
