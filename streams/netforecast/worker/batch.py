"""What has been read since the last commit, and the transaction that it becomes."""

from collections import Counter
from dataclasses import dataclass, field

from netforecast.engine.routing import ALLOCATION, Address
from netforecast.engine.state.formats import Pair, to_changelog
from netforecast.engine.state.messages import Metadata
from netforecast.formats.dead_letter_headers import Headers
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.membership import Fetch, Partition
from netforecast.kafka.transactions import Letter, Transaction
from netforecast.model.facts import Fact
from netforecast.model.results import Change
from netforecast.operations.snapshot import COMMIT_HEADER, COMMIT_KEY, commit_number
from netforecast.sinks.kafka.encoder import Encoder
from netforecast.worker.feeds.feed_reader import Read

_SENT_AT = "netforecast.sent-at"
"""A header of inbox records: when the oldest input record behind it was sent, in milliseconds."""


@dataclass
class Batch:
    facts: list[Fact] = field(default_factory=list)
    inbox_records: dict[Address, list[bytes]] = field(default_factory=dict)
    dead_letters: list[tuple[Letter, int]] = field(default_factory=list)
    """Each with its timestamp."""
    receipts: list[tuple[bytes, bytes]] = field(default_factory=list)
    follows_commit: int = 0
    """The highest commit number of its inbox records."""
    offsets: dict[Partition, int] = field(default_factory=dict)
    sent_at: list[int] = field(default_factory=list)
    """Of the oldest input record behind each fetch."""
    weight: int = 0
    for_allocation: bool = False
    read: Counter[str] = field(default_factory=Counter)
    refused: Counter[str] = field(default_factory=Counter)

    def add_feed(self, read: Read) -> None:
        table, facts = read.accepted.table, read.accepted.facts
        self.facts += facts
        self.dead_letters += [(letter, read.refused_at) for letter in read.dead_letters]
        self.read[table] += read.records
        self.refused[table] += len(read.dead_letters)
        self.for_allocation |= table in ("forecasts", "overrides", "items") and bool(facts)

    def add_inbox_records(self, fetch: Fetch, stage: str) -> None:
        self.for_allocation |= stage == ALLOCATION and bool(fetch.records)
        self.follows_commit = max([self.follows_commit, *map(commit_number, fetch.records)])
        self.inbox_records.setdefault((stage, fetch.source.partition), []).extend(
            record.value or b"" for record in fetch.records
        )
        self.sent_at += [int(dict(record.headers).get(_SENT_AT) or record.timestamp) for record in fetch.records[:1]]


class TransactionBuilder:
    """Takes what the engine gives, and fills the batch's transaction, all but the offsets."""

    def __init__(self, batch: Batch, cluster: Cluster, encoder: Encoder, number: int) -> None:
        """`number` is the commit number that `cluster.snapshot` describes."""
        self.transaction = Transaction()
        self.changes: Counter[str] = Counter()
        """By table."""
        self.verdicts = 0
        self._topic, self._encoder = cluster.topic, encoder
        self._inbox_headers: Headers = [(_SENT_AT, b"%d" % min(batch.sent_at))] if batch.sent_at else []
        self._inbox_headers.append((COMMIT_HEADER, b"%d" % number))
        self._number_record = to_changelog([Metadata(COMMIT_KEY, number)])
        self.saved_to: set[Address] = set()
        for (key, value, headers), timestamp in batch.dead_letters:
            self.transaction.add(Partition(self._topic("dead-letters"), 0), [(key, value)], headers, timestamp)
        if batch.receipts:
            self.transaction.add(Partition(self._topic("resent-letters"), 0), batch.receipts, [])

    def add_changes(self, table: str, partition: int, changes: list[Change]) -> None:
        self.changes[table] += len(changes)
        if table == "outliers":
            self.verdicts += sum(not change.gone for change in changes)
        to = Partition(self._topic(table.replace("_", "-")), partition)
        self.transaction.add(to, self._encoder.encode_changes(table, changes), [])

    def add_saved(self, address: Address, records: list[Pair]) -> None:
        if address not in self.saved_to:
            self.saved_to.add(address)
            records = self._number_record + records
        self.transaction.add(Partition(self._topic(f"{address[0]}-changelog"), address[1]), records, [])

    def add_inbox_records(self, address: Address, values: list[bytes]) -> None:
        to = Partition(self._topic(f"{address[0]}-inbox"), address[1])
        self.transaction.add(to, [(None, value) for value in values], self._inbox_headers)
