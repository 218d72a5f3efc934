"""One round: run the queries, compare, and send. All that it remembers between rounds only saves time."""

import gc
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from netforecast.batch.loading import collector_paused
from netforecast.comparing.export import Replacing
from netforecast.errors import BadInput
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.failures import plain_errors
from netforecast.model.policy import Policy
from netforecast.operations.publishing import TABLES, Format, Sender, require_topics
from netforecast.sources.files.file_options import Source
from netforecast.sources.sql.database import Database
from netforecast.sources.sql.query import Query
from netforecast.sync.changes import Changes
from netforecast.sync.comparison import Comparison, Unshardable
from netforecast.sync.follower import Follower, group_of
from netforecast.sync.held_copy import ORDER_TABLES
from netforecast.sync.query_result import QueryResult
from netforecast.sync.reporting import Remarks
from netforecast.sync.since import BEGINNING, earliest_reading


@dataclass(frozen=True)
class Options:
    how: Replacing
    """Its `force` holds for the first round that succeeds."""
    format: Format = "avro"
    source: Source = field(default_factory=Source)
    """How dates and numbers are written in text columns."""
    full_every: float = 3600
    overlap: float = 300
    repeats: bool = True
    """Whether more rounds follow. Only then does a round that must not withdraw still send its other changes."""


@dataclass(frozen=True)
class Round:
    is_quick: bool
    changes: list[Changes]
    refusal: str | None
    """Why rows that are gone were not withdrawn."""


class Rounds:
    def __init__(self, cluster: Cluster, database: Database, queries: Sequence[Query], options: Options) -> None:
        self._cluster, self._database, self._options, self._how = cluster, database, options, options.how
        self._queries = sorted(queries, key=lambda query: TABLES.index(query.table))
        self.tables = [query.table for query in self._queries]
        self._has_since = any(query.uses_since for query in queries)
        self._follower: Follower | None = None
        self._remarks = Remarks()
        self._is_sharded = True
        self._last_reading: datetime | None = None
        """Of the clocks, at the start of the last round that succeeded. With none, the next round is a full one."""
        self._full_at = 0.0

    def run(self) -> Round:
        """Raises NetforecastError, after which it may be called again."""
        gc.collect()
        with plain_errors(self._cluster.broker), Admin(self._cluster) as admin, collector_paused():
            with suppress(Unshardable):
                return self._run(admin)
            self._is_sharded, self._follower = False, None
            return self._run(admin)

    def _run(self, admin: Admin) -> Round:
        if not (self._follower and self._follower.is_current(admin)):
            if not self._how.dry_run:
                require_topics(self._cluster, [*self.tables, *self._cluster.input_topics])
            self._follower, self._last_reading, self._remarks = None, None, Remarks()
            self._follower = Follower(admin, self.tables)
        follower, began = self._follower, time.monotonic()
        is_quick = self._last_reading is not None and began < self._full_at + self._options.full_every
        results, reading = self._query(follower.policy, self._last_reading if is_quick else None)
        self._catch_up(admin, follower)

        changes = {each.query.table: Changes(each.query.table, each.rows.count) for each in results}
        for each in changes.values():
            each.withdraws = not is_quick
        comparisons = [
            Comparison([each for each in results if group_of(each.query.table) == group], follower.copy, settled)
            for group, settled in follower.settled.items()
        ]
        with self._remarks.each_once():
            for comparison in comparisons:
                comparison.run(changes, self._how, self._options.source, is_quick)
        self._remarks.tell(results, changes.values())
        refusal = None if is_quick or self._how.force else self._hold_back(list(changes.values()))

        if not self._how.dry_run:
            is_sending = any(each.sent for each in changes.values())
            if is_sending:
                self._send(follower, list(changes.values()))
            for comparison in comparisons:
                comparison.settle(changes)
            if is_sending and self._options.repeats:  # Else the next round would have to read them back.
                self._catch_up(admin, follower)
        self._last_reading, self._how = None if refusal else reading, replace(self._how, force=False)
        if not is_quick:
            self._full_at = began
        return Round(is_quick, list(changes.values()), refusal)

    def _query(self, policy: Policy, last: datetime | None) -> tuple[list[QueryResult], datetime | None]:
        results, since, reading = [], BEGINNING, None
        with self._database.transaction() as transaction:
            if self._has_since:
                reading = earliest_reading(transaction.clock(), datetime.now(UTC), policy.timezone)
                if last:  # A clock may have been put back, as in autumn.
                    since = min(last, reading) - timedelta(seconds=self._options.overlap)
            for query in self._queries:
                mapping = policy.mapping(query.table)
                if query.table == "orders" and "order_headers" in self.tables:
                    mapping = replace(mapping, due_is_optional=True)
                headings, chunks = transaction.run(query, since)
                results.append(QueryResult(query, headings, mapping, self._is_sharded and query.table in ORDER_TABLES))
                results[-1].take(chunks)
        return results, reading

    def _catch_up(self, admin: Admin, follower: Follower) -> None:
        self._follower = None
        follower.catch_up(admin)
        self._follower = follower

    def _hold_back(self, changes: list[Changes]) -> str | None:
        """Stops all withdrawals where the rows may not be the whole table, and says why."""
        for each in changes:
            if each.looks_cut_short:
                rows = "open lines" if each.table == "orders" else f"rows of {each.table}"
                reason = (
                    f"the query lacks {each.gone:,} of the {each.in_force:,} {rows} that the workers hold, which is "
                    "over half. Check the query; `sync --once --force` withdraws them anyway"
                )
            elif each.gone and each.nameless:
                reason = f"{each.nameless}. It may stand for a held row: mend it, or give --force"
            else:
                continue
            if not self._options.repeats:
                raise BadInput(f"{reason}. Nothing was sent")
            for table in changes:
                table.withdraws = False
            return f"nothing was withdrawn: {reason}"
        return None

    def _send(self, follower: Follower, changes: list[Changes]) -> None:
        self._follower = None  # After a failure, a record may still arrive late, and must then count as another's.
        with Sender(self._cluster, self._options.format, [follower.header]) as sender:
            for each in changes:
                for records in each.batches():
                    sender.send(each.table, records)
        self._follower = follower
