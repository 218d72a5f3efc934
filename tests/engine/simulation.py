"""Workers without Kafka: lists stand in for the topics, and chance for the network."""

from collections import defaultdict
from zlib import crc32

from netforecast.engine.engine import Engine
from netforecast.model.values import to_when
from tests.engine.histories import feed_key
from tests.engine.ledger import Ledger
from tests.engine.plain import to_fact
from tests.engine.work import Work, run


def compacted(records):
    """The last record of each key. Kafka drops a tombstone too, after a while."""
    last = {key: index for index, (key, _) in enumerate(records)}
    return [(key, value) for index, (key, value) in enumerate(records) if last[key] == index and value is not None]


class Simulation:
    def __init__(self, random, partitions, workers, restarts=0.0):
        self.random, self.partitions, self.workers, self.restarts = random, partitions, workers, restarts
        self.feeds, self.inboxes, self.changelogs = defaultdict(list), defaultdict(list), defaultdict(list)
        self.ledger, self.now, self.checks_overdue = Ledger(), None, True
        self.restart()

    def restart(self):
        """Deals the partitions out again, to engines that know only the changelogs."""
        random = self.random
        for address, records in self.changelogs.items():
            cleaned = random.choice([0, len(records), random.randint(0, len(records))])
            self.changelogs[address] = compacted(records[:cleaned]) + records[cleaned:]
        owners = [random.randrange(self.workers) for _ in range(self.partitions)]
        shares = [[at for at, owner in enumerate(owners) if owner == worker] for worker in sorted(set(owners))]
        self.engines = [Engine(self.partitions, owned) for owned in shares]
        self.inherited = {address: len(queue) for address, queue in self.inboxes.items()}
        for engine in self.engines:
            for (stage, partition), records in self.changelogs.items():
                if partition in engine.owned:
                    cut = random.randint(0, len(records))
                    engine.restore(stage, partition, records[:cut])
                    engine.restore(stage, partition, records[cut:])

    def set_clock(self, moment):
        self.now = to_when(moment)

    def send(self, records):
        for table, row in records:
            self.feeds[crc32(feed_key(table, row).encode()) % self.partitions].append((table, row))

    def step(self):
        """One batch of one engine, cut anywhere."""
        random = self.random
        if random.random() < self.restarts:
            self.restart()
        engine = random.choice(self.engines)
        self._run(engine, lambda waiting: random.choice([0, 1, 5, waiting // 2, waiting]), random.random() < 0.5)

    def drain(self):
        while self._is_busy():
            self.step()
        self.flush()

    def flush(self):
        """Whole batches, until every engine has seen the clock and nothing is left."""
        while True:
            was_busy = self._is_busy()
            for engine in self.engines:
                self._run(engine, lambda waiting: waiting, settle=True)
            if not was_busy and not self._is_busy():
                return

    def size(self):
        return sum(engine.size() for engine in self.engines)

    def _is_busy(self):
        return any(self.feeds.values()) or any(self.inboxes.values()) or any(each.pending for each in self.engines)

    def _run(self, engine, how_many, settle):
        def take(queue, count):
            taken, queue[:count] = queue[:count], []
            return taken

        # As a worker does, it reads the mail of earlier owners before anything that could overtake it.
        behind = {stage for (stage, at), count in self.inherited.items() if count > 0 and at in engine.owned}
        mail = {}
        for (stage, at), queue in self.inboxes.items():
            if at in engine.owned and (stage == "planning" or "planning" not in behind):
                mail[stage, at] = take(queue, how_many(len(queue)))
                self.inherited[stage, at] = self.inherited.get((stage, at), 0) - len(mail[stage, at])
        if "planning" in behind:
            engine.catch_up(mail, self.now, work := Work())
            self._commit(engine, work)
            return
        feeds = [] if behind else [self.feeds[at] for at in engine.owned]
        facts = [to_fact(*record) for feed in feeds for record in take(feed, how_many(len(feed)))]
        self._commit(engine, run(engine, facts, mail, self.now, settle))

    def _commit(self, engine, work):
        if self.checks_overdue:
            self._check_overdue_rows_stay(work)
        for (table, partition), changes in work.changes.items():
            assert partition in engine.owned
            for change in changes:
                self.ledger.apply(table, partition, change)
        for address, records in work.saved.items():
            assert address[1] in engine.owned
            self.changelogs[address] += records
        for address, values in work.mail.items():
            self.inboxes[address] += values

    def _check_overdue_rows_stay(self, work):
        dates = {partition: row.today for (partition,), row in self.ledger.rows["planning_date"].items()}
        for partition, before in dates.items():
            # The first policy may pin a date that is earlier than the clock's.
            today = min([before, *(each.row.today for each in work.changes.get(("planning_date", partition), []))])
            for change in work.changes.get(("anticipated_demand", partition), []):
                overdue = change.row.demand_end <= today
                assert change.gone or not overdue, f"overdue, yet sent: {change}"
