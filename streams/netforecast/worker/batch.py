"""What has been read since the last commit, and the transaction that it becomes."""

from collections import Counter
from dataclasses import dataclass, field

from netforecast.cluster.connection import Cluster
from netforecast.engine.engine import Work
from netforecast.engine.routing import ALLOCATION, Address
from netforecast.model.facts import Fact
from netforecast.wire.encoding import Encoder
from netforecast.worker.commit import Headers, Letter, Transaction
from netforecast.worker.membership import Partition, Run

_SENT_AT = "netforecast.sent-at"
"""A header of mail: when the oldest input record behind it was sent, in milliseconds."""


@dataclass
class Batch:
    facts: list[Fact] = field(default_factory=list)
    mail: dict[Address, list[bytes]] = field(default_factory=dict)
    dead_letters: list[Letter] = field(default_factory=list)
    offsets: dict[Partition, int] = field(default_factory=dict)
    sent_at: list[int] = field(default_factory=list)
    """Of the oldest input record behind each run."""
    weight: int = 0
    for_allocation: bool = False
    read: Counter[str] = field(default_factory=Counter)
    refused: Counter[str] = field(default_factory=Counter)

    def add_feed(self, run: Run, table: str, facts: list[Fact], dead_letters: list[Letter]) -> None:
        self.facts += facts
        self.dead_letters += dead_letters
        self.read[table] += len(run.records)
        self.refused[table] += len(dead_letters)
        self.for_allocation |= table in ("forecasts", "overrides", "items") and bool(facts)
        self.sent_at += [record.timestamp for record in run.records[:1] if record.timestamp > 0]

    def add_mail(self, run: Run, stage: str) -> None:
        self.for_allocation |= stage == ALLOCATION and bool(run.records)
        self.mail.setdefault((stage, run.source.partition), []).extend(record.value or b"" for record in run.records)
        self.sent_at += [int(dict(record.headers).get(_SENT_AT) or record.timestamp) for record in run.records[:1]]

    def transaction(self, work: Work, cluster: Cluster, encoder: Encoder) -> Transaction:
        """Without its offsets."""
        transaction = Transaction()
        while work.changes:  # Each list is freed once it is encoded.
            (table, at), changes = work.changes.popitem()
            transaction.records[Partition(cluster.topic(table.replace("_", "-")), at)] = encoder.encode_changes(
                table, changes
            )
        for (stage, at), records in work.saved.items():
            transaction.records[Partition(cluster.topic(f"{stage}-changelog"), at)] = records
        headers: Headers = [(_SENT_AT, b"%d" % min(self.sent_at))] if self.sent_at else []
        for (stage, at), values in work.mail.items():
            transaction.with_headers[Partition(cluster.topic(f"{stage}-inbox"), at)] = [
                (None, each, headers) for each in values
            ]
        if self.dead_letters:
            transaction.with_headers[Partition(cluster.topic("dead-letters"), 0)] = self.dead_letters
        return transaction
