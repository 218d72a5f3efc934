"""A fresh set of topics, workers on them, and a feed that takes little of the machine."""

import shutil
import statistics
import threading
import time
from itertools import islice

import orjson
from confluent_kafka import Consumer, Producer, TopicPartition

from benchmarks.checking import expect
from netforecast.kafka.topic_setup import setup
from netforecast.mapping.plain_records import to_fact
from netforecast.operations.lag import wait_until_done
from netforecast.sinks.kafka.encoder import Encoder
from tests.harness import Workers, fresh_cluster

PARTITIONS = 4
_WARM_UP_SECONDS = 2


class Rig(Workers):
    def __init__(self, broker, scratch, format):
        cluster = fresh_cluster(broker.address)
        super().__init__(cluster, scratch / cluster.prefix)
        self.folder.mkdir()
        self.format = format
        setup(cluster, PARTITIONS)
        self._encoder = Encoder(format, None, cluster.topic)
        settings = {"linger.ms": 1, "enable.idempotence": True, "log_level": 2}
        self._producer = Producer({"bootstrap.servers": cluster.broker, **settings})

    def __exit__(self, *exception):
        super().__exit__(*exception)
        shutil.rmtree(self.folder)

    def worker(self, wait=True):
        return self.start("--format", self.format, wait=wait)

    def send(self, table, rows):
        rows = iter(rows)
        while chunk := list(islice(rows, 50_000)):
            for key, value in self._encoded(table, chunk):
                self._producer.produce(self.cluster.topic(table), value, key)
            expect(not self._producer.flush(120), f"not all of {table} was sent")

    def _encoded(self, table, rows):
        return self._encoder.encode_facts(table, [to_fact(table, row) for row in rows])

    def seconds_until_done(self, began=None):
        began = began or time.perf_counter()
        wait_until_done(self.cluster, 1800)
        return time.perf_counter() - began

    def seconds_for(self, table, rows):
        began = time.perf_counter()
        self.send(table, rows)
        return self.seconds_until_done(began)

    def latencies(self, orders, per_second):
        """Median and 99th percentile, from each order being sent to its open order being read as committed."""
        topic, sent, read = self.cluster.topic("open-orders"), {}, {}
        settings = {"group.id": "unused", "enable.auto.commit": False, "isolation.level": "read_committed"}
        consumer = Consumer({"bootstrap.servers": self.cluster.broker, **settings})
        ends = [consumer.get_watermark_offsets(TopicPartition(topic, at))[1] for at in range(PARTITIONS)]
        consumer.assign([TopicPartition(topic, at, end) for at, end in enumerate(ends)])
        records = self._encoded("orders", orders)

        def feed():
            began = time.perf_counter()
            for number, (order, (key, value)) in enumerate(zip(orders, records, strict=True)):
                # Timed from when it was due, so a late feed counts against us too.
                due = sent[order["order_id"]] = began + number / per_second
                time.sleep(max(due - time.perf_counter(), 0))
                self._producer.produce(self.cluster.topic("orders"), value, key)
            self._producer.flush()

        feeder = threading.Thread(target=feed)
        feeder.start()
        while len(read) < len(orders):
            message = consumer.poll(60)
            expect(message is not None and not message.error(), "an order's result never came")
            read[orjson.loads(message.key())[2]] = time.perf_counter()
        feeder.join()
        consumer.close()
        times = [read[name] - at for name, at in sent.items()][min(_WARM_UP_SECONDS * per_second, len(orders) // 2) :]
        return statistics.median(times), statistics.quantiles(times, n=100)[98]
