"""Changes to aiokafka that hold for the whole process, by private hooks."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

from aiokafka import client
from aiokafka.consumer import fetcher
from aiokafka.producer import sender
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords

_LENGTH_AT, _LENGTH_END = 8, 12
_UNPACKED_BYTES = 4 << 20
_RECORD_BYTES = 200  # What an empty one takes in memory.


def tune_aiokafka() -> None:
    # Its Python code for each record takes several times as long as reading it. So it gets a whole batch as one record.
    fetcher.PartitionRecords._consumer_record = lambda self, _, batch: batch.records_from(self.next_fetch_offset)
    fetcher.FetchResult.getall = _unpack_some
    # Compaction can leave a transaction marker's batch empty. aiokafka raises on that, at every try.
    fetcher.PartitionRecords._contains_abort_marker = lambda self, batch: any(
        ControlRecord.parse(record.key) == ABORT_MARKER for record in batch
    )
    # Kafka takes any bytes as a header's name. aiokafka raises on one that is not UTF-8, at every try.
    fetcher.MemoryRecords = _Batches
    # The wait when a transaction starts before the last one's markers are written, as most do. 20 ms as it comes.
    sender.BACKOFF_OVERRIDE = 0.002
    # It has no setting for this. A broker may otherwise bring a deleted topic back, empty and with its own settings.
    client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


class SizedRecords(list[Any]):
    size = 0
    """The bytes of their values."""


def _unpack_some(fetched: Any, max_records: None = None) -> SizedRecords:
    """The rest waits for the next poll: a compressed fetch can hold a thousand times its size."""
    records = SizedRecords()
    while records.size + _RECORD_BYTES * len(records) < _UNPACKED_BYTES and fetched.has_more():
        if batch := fetched.getone():
            records += batch
            records.size += sum([len(record.value or b"") for record in batch])
    return records


class _Batches:
    """The record batches of one fetch of a partition."""

    def __init__(self, data: bytes) -> None:
        self._batches, self._rest = MemoryRecords(data), memoryview(data)
        self.has_next, self.size_in_bytes = self._batches.has_next, self._batches.size_in_bytes

    def next_batch(self) -> Any:
        size = _LENGTH_END + int.from_bytes(self._rest[_LENGTH_AT:_LENGTH_END])
        batch, data, self._rest = self._batches.next_batch(), self._rest[:size], self._rest[size:]
        return batch if batch.is_control_batch else _Batch(batch, data)


class _Batch:
    """aiokafka's compiled batch, and its slow twin for the rare one that this cannot read."""

    def __init__(self, batch: Any, data: memoryview) -> None:
        self._batch, self._data = batch, data
        self.offset = batch.next_offset - 1

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator["_Batch"]:
        yield self

    def records_from(self, offset: int) -> list[Any]:
        records = self._records()
        return records[bisect_left(records, offset, key=attrgetter("offset")) :]

    def _records(self) -> list[Any]:
        try:
            return list(self._batch)
        except UnicodeDecodeError:
            twin = _DefaultRecordBatchPy(self._data)
            twin._maybe_uncompress()
            twin._buffer = _Lenient(twin._buffer)
            return list(twin)


class _Lenient(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _Lenient(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
