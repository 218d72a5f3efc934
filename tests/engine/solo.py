"""One engine that owns every partition, for tests that look at single batches."""

from collections import defaultdict
from datetime import date, timedelta

from netforecast.engine.engine import Engine
from netforecast.model.values import to_when
from tests.engine.ledger import Ledger
from tests.engine.plain import to_fact
from tests.engine.simulation import compacted
from tests.engine.work import run

PARTITIONS = 2


def policy(text):
    return "policy", {"toml": text}


def after(start, days):
    return (date.fromisoformat(start) + timedelta(days)).isoformat()


class Solo:
    def __init__(self, *records, clock="2027-01-01T12:00:00Z"):
        self.engine, self.ledger = Engine(PARTITIONS, range(PARTITIONS)), Ledger()
        self.changelogs, self.clock = defaultdict(list), clock
        self.run(*records)

    def run(self, *records, settle=True):
        """One batch. Gives its changes by table."""
        return self.run_facts([to_fact(*record) for record in records], settle)

    def run_facts(self, facts, settle=True):
        work, by_table = run(self.engine, facts, {}, to_when(self.clock), settle), defaultdict(list)
        assert not work.mail
        for address, records in work.saved.items():
            self.changelogs[address] += records
        for (table, partition), changes in work.changes.items():
            by_table[table] += changes
            for change in changes:
                self.ledger.apply(table, partition, change)
        return dict(by_table)

    def restart(self):
        self.engine = Engine(PARTITIONS, range(PARTITIONS))
        for address, records in self.changelogs.items():
            self.changelogs[address] = compacted(records)
            self.engine.restore(*address, self.changelogs[address])

    def column(self, table, field):
        """In order of identity."""
        return [getattr(row, field) for _, row in sorted(self.ledger.rows[table].items())]
