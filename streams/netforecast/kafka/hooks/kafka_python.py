"""The one change to kafka-python."""

from functools import cache

from kafka.consumer.fetcher import Fetcher


@cache
def allow_empty_markers() -> None:
    """Compaction can leave a transaction marker's batch empty, and kafka-python then fails at every try."""
    is_abort = getattr(getattr(Fetcher, "PartitionRecords", None), "_contains_abort_marker", None)
    if is_abort is None:  # It is private, and a later release may be built otherwise.
        return

    def is_abort_unless_empty(records: object, batch: object) -> bool:
        try:
            return bool(is_abort(records, batch))
        except StopIteration:
            return False

    Fetcher.PartitionRecords._contains_abort_marker = is_abort_unless_empty
