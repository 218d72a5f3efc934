import sys
from contextlib import closing
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import netforecast as nf
from netforecast.kafka.local.processes import Child
from netforecast.kafka.reader import read_to_end
from netforecast.kafka.topic_setup import setup
from netforecast.operations.lag import wait_until_done
from tests.harness import PATIENCE, free_port, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"
START = date(2150, 1, 1)
ORDER = nf.Order(order_id="SO-7", item="table", due=date(2150, 1, 9), quantity=Decimal("0.1"))


def test_an_order_that_is_sent_comes_back_as_changes(cluster, workers):
    setup(cluster, partitions=2)
    workers.start()
    forecast = nf.Forecast(item="table", start=START, quantity=350)
    with nf.Client(cluster.broker, cluster.prefix) as client:
        client.send(forecast)
        wait_until_done(cluster, PATIENCE)
        live = client.changes(nf.NetForecast, from_start=False)
        client.send(ORDER)
        with closing(live):
            change = next(live)
        planned = nf.plan(forecasts=[forecast], orders=[ORDER])
        assert (change.table, change.key) == ("net_forecast", ("table", "", "", START))
        assert (change.row, change.previous_net, change.cause) == (planned.net_forecast[0], 350, "order SO-7/1")

        client.send(replace(ORDER, status="cancelled", version=1))
        wait_until_done(cluster, PATIENCE)
        everything = list(client.changes(follow=False))
    opened = [each.row for each in everything if each.table == "open_orders"]
    assert opened == [planned.open_orders[0], None]
    netted = [each for each in everything if each.table == "net_forecast"]
    assert [each.row.net for each in netted] == [350, Decimal("349.9"), 350]
    assert netted[0].sequence < netted[1].sequence < netted[2].sequence


def test_one_bad_record_stops_the_whole_call(cluster):
    with nf.Client(cluster.broker, cluster.prefix, format="json") as client:
        with pytest.raises(nf.BadInput, match="record 2: item: it needs a value"):
            client.send(ORDER, replace(ORDER, item=""))
        client.send(replace(ORDER, order_id="SO-8"))
    assert [each.key for each in read_to_end(cluster, cluster.topic("orders"))] == [b'["SO-8","1"]']


def test_a_bad_call_is_refused_and_a_missing_broker_is_unavailable():
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(nf.BadInput, match="avro or json"):
        nf.Client(address, format="xml")
    with nf.Client(address) as client:
        with pytest.raises(nf.BadInput, match="dict is no input record"):
            client.send({"order_id": "SO-1"})
        with pytest.raises(nf.BadInput, match="has no topic"):
            client.changes(nf.Pegging)
        with pytest.raises(nf.Unavailable, match=address):
            client.send(ORDER)
        with pytest.raises(nf.Unavailable, match=address):
            client.changes()


def test_the_example_consumer_sees_what_the_example_producer_sends(cluster, workers, tmp_path):
    def run(name):
        return Child([sys.executable, EXAMPLES / name, cluster.broker, cluster.prefix], tmp_path / f"{name}.log")

    setup(cluster, partitions=2)
    workers.start()
    producer = run("producer.py")
    assert producer.wait(PATIENCE) == 0, producer.output()
    consumer = run("mrp_consumer.py")
    try:
        # The first order lies within the forecast of 200. This one takes the rest, and 22.5 more.
        due = date.fromisoformat(producer.output().split()[-1])
        with nf.Client(cluster.broker, cluster.prefix) as client:
            client.send(nf.Order(order_id="SO-2", item="oak shelf", location="factory", due=due, quantity=150))
        wait_for(lambda: consumer.output().endswith("'oak shelf' at 'factory' needs 222.5\n") or not consumer.running)
        assert consumer.running, consumer.output()
    finally:
        consumer.kill()
