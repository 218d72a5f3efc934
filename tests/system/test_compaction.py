"""What Kafka's cleaner leaves behind."""

from aiokafka.record.memory_records import MemoryRecords
from kafka.admin import ConfigResource

from netforecast.kafka.reader import read_to_end
from netforecast.kafka.topic_setup import setup
from netforecast.operations.lag import wait_until_done
from tests.harness import PATIENCE, Workers, fresh_cluster, local_kafka, wait_for

EAGER = {"segment.ms": "100", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "100"}
KEY, VALUE = b'["mark","unused"]', b'[1,["mark","unused",1]]'


def has_an_emptied_marker(folder):
    for segment in folder.glob("*.log"):
        try:
            batches = MemoryRecords(segment.read_bytes())
        except FileNotFoundError:  # The cleaner was quicker.
            continue
        while batch := batches.next_batch():
            if batch.is_control_batch and next(batch, None) is None:
                return True
    return False


def test_a_transaction_marker_that_the_cleaner_has_emptied_stops_no_reader(tmp_path):
    """Of a transaction that a fence aborted, it keeps the marker's batch for its epoch, and nothing in it."""
    with local_kafka(tmp_path / "kafka", settings={"log.cleaner.backoff.ms": "100"}) as kafka:
        cluster = fresh_cluster(kafka.address)
        setup(cluster, 1)
        changelog = cluster.topic("planning-changelog")
        with cluster.admin() as admin:
            admin.alter_configs([ConfigResource("topic", changelog, EAGER)])
        with cluster.producer(transactional_id="earlier") as earlier, cluster.producer() as later:
            earlier.init_transactions()
            earlier.begin_transaction()
            earlier.send(changelog, VALUE, KEY).get(PATIENCE)
            with cluster.producer(transactional_id="earlier") as successor:
                successor.init_transactions()
            folder = kafka.nodes[0].folder / "topics" / f"{changelog}-0"
            wait_for(lambda: later.send(changelog, VALUE, KEY).get(PATIENCE) and has_an_emptied_marker(folder))
            later.send(cluster.topic("orders"), b'{"order_id": "1", "item": "A", "due": "2027-03-10", "quantity": 1}')

        assert {record.value for record in read_to_end(cluster, changelog)} == {VALUE}
        with Workers(cluster, tmp_path) as workers:
            workers.start()
            wait_until_done(cluster, PATIENCE)
        assert len(list(read_to_end(cluster, cluster.topic("open-orders")))) == 1
