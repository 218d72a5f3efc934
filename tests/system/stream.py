"""Both ends of a running system: a JSON feed, and a consumer that checks every record that comes out."""

import json
import time
from zlib import crc32

from netforecast.errors import Unavailable
from netforecast.kafka.reader import Reader
from netforecast.kafka.topic_setup import setup
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.tables import OUTPUTS
from netforecast.operations.lag import wait_until_done
from tests.engine.histories import facts_of, feed_key
from tests.engine.ledger import Ledger
from tests.naive import calculate, differences

PARTITIONS = 4
PATIENCE = 300


class Stream:
    """A context manager. It sits out a broker that is down."""

    def __init__(self, cluster, partitions=PARTITIONS):
        self.cluster, self.ledger, self.sent = cluster, Ledger(), []
        self.dead_letters, self._spoiled = [], []
        self.overdue_candidates = []
        """The naive fixed demands at the last check. Check before each move of the date, so that they are current."""
        self._feeds = setup(cluster, partitions).feeds
        self._tables = {cluster.topic(table.topic): name for name, table in OUTPUTS.items()}
        self._decoder, self._read = Decoder(None), {}
        self._producer = cluster.producer(delivery_timeout_ms=PATIENCE * 1000, max_block_ms=PATIENCE * 1000)
        self._reader = None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._close_reader()
        self._producer.close(timeout=1)

    def send(self, records):
        answers = []
        for table, row in records:
            key, value = None, json.dumps(row).encode()
            if row.get("deleted"):
                key, value = json.dumps({field: row[field] for field in row if field != "deleted"}).encode(), None
            partition = crc32(feed_key(table, row).encode()) % self._feeds[table]
            answers.append(self._producer.send(self.cluster.topic(table), value, key, partition=partition))
        for answer in answers:
            answer.get(PATIENCE)
        self.sent += records

    def send_spoiled(self):
        """A record that must reach the dead letters, once."""
        self._spoiled.append(b"spoiled %d" % len(self._spoiled))
        self._producer.send(self.cluster.topic("orders"), self._spoiled[-1]).get(PATIENCE)

    def settle(self):
        """Waits for the results of all that was sent, and reads them."""
        _patiently(lambda: wait_until_done(self.cluster, PATIENCE))
        self.read()

    def read(self):
        """What is committed by now."""
        _patiently(self._read_to_end)
        return self.ledger

    def check(self, today=None):
        """Settles, and holds the output topics to the naive calculation."""
        self.settle()
        tables, policy = facts_of(self.sent)
        wanted = calculate(tables | {"anticipated_demand": self.overdue_candidates}, policy, today)
        self.overdue_candidates, streamed = wanted["anticipated_demand"], self.ledger.results()
        found = differences(streamed, {table: wanted[table] for table in streamed})
        assert not found, "\n".join(
            [f"the output topics differ from the naive answer in {len(found)} places:", *found[:9]]
        )
        assert sorted(self.dead_letters) == sorted(self._spoiled), "a dead letter is missing or doubled"

    def _read_to_end(self):
        try:
            self._reader = self._reader or Reader(self.cluster, [*self._tables, self.cluster.topic("dead-letters")])
            for batch in self._reader.to_end():
                for record in batch:
                    self._take(record)
        except Unavailable:
            self._close_reader()
            raise

    def _take(self, record):
        if record.offset > self._read.get((record.topic, record.partition), -1):
            self._read[record.topic, record.partition] = record.offset
            if table := self._tables.get(record.topic):
                self.ledger.take(table, record.partition, *self._decoder.decode_change(table, record.key, record.value))
            else:
                self.dead_letters.append(record.value)

    def _close_reader(self):
        if self._reader:
            self._reader.close()
        self._reader = None


def _patiently(call):
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return call()
        except Unavailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)
