"""An outlet that keeps all that a batch gives."""

from collections import defaultdict


class Work:
    def __init__(self):
        self.changes, self.saved, self.mail = defaultdict(list), defaultdict(list), defaultdict(list)

    def add_changes(self, table, partition, changes):
        self.changes[table, partition] += changes

    def add_saved(self, address, records):
        self.saved[address] += records

    def add_inbox_records(self, address, values):
        self.mail[address] += values


def run(engine, facts, mail, now, settle=True):
    engine.run(facts, mail, now, work := Work(), settle)
    return work
