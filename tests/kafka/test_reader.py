from threading import Timer

import pytest

from netforecast.errors import NetforecastError, Unavailable
from netforecast.kafka import reader as reading
from netforecast.kafka.reader import Reader, read_to_end
from netforecast.kafka.topic_setup import setup
from tests.operations.samples import records_on, send


@pytest.fixture
def writer(cluster):
    """Opens a transaction with one record in it, and gives the producer."""
    setup(cluster, 1)
    with cluster.producer(transactional_id=cluster.prefix) as producer:
        producer.init_transactions()

        def write(value):
            producer.begin_transaction()
            producer.send(cluster.topic("orders"), value).get(60)
            return producer

        yield write


def test_reading_skips_what_was_aborted_and_waits_for_what_is_open(cluster, writer):
    writer(b"first").commit_transaction()
    writer(b"aborted").abort_transaction()
    later = Timer(1, writer(b"open").commit_transaction)
    later.start()
    assert [record.value for record in records_on(cluster, "orders")] == [b"first", b"open"]
    later.join()


def test_a_transaction_that_stays_open_is_named(cluster, writer, monkeypatch):
    monkeypatch.setattr(reading, "_STALL_SECONDS", 0.5)
    producer = writer(b"open")
    with pytest.raises(Unavailable, match=r"orders gave nothing .* a transaction is left open"):
        records_on(cluster, "orders")
    producer.abort_transaction()


def test_each_record_comes_once_however_often_the_end_is_reached(cluster):
    setup(cluster, 2)
    with Reader(cluster, [cluster.topic("orders")]) as reader:
        assert not list(reader.to_end())
        for turn in (b"1", b"2"):
            send(cluster, "orders", turn, turn + b"!", partition=1)
            assert [record.value for batch in reader.to_end() for record in batch] == [turn, turn + b"!"]


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_compressed_topic_is_read(cluster, codec):
    with cluster.admin() as admin:
        admin.create_topics({cluster.prefix: {"configs": {"compression.type": codec}}}, wait_for_metadata=True)
    with cluster.producer() as producer:
        producer.send(cluster.prefix, b"squeeze" * 100).get(60)
    assert [record.value for record in read_to_end(cluster, cluster.prefix)] == [b"squeeze" * 100]


def test_a_missing_topic_is_named(cluster):
    with pytest.raises(NetforecastError, match=f"there is no topic {cluster.prefix}-alerts .* check --prefix"):
        records_on(cluster, "alerts")
