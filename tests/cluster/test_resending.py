import json

import pytest
from kafka import KafkaProducer, errors

from netforecast.cluster.progress import wait_until_done
from netforecast.cluster.resending import resend, waiting_letters
from netforecast.cluster.results import read_rows
from netforecast.cluster.setup import setup
from netforecast.errors import NetforecastError
from netforecast.wire.dead_letters import dead_letter
from tests.cluster.samples import records_on, send
from tests.harness import run_cli


def bury(cluster, topic, offset, value, reason="bad"):
    key, value, headers = dead_letter(topic, 0, offset, None, value, [], reason)
    send(cluster, "dead-letters", value, key=key, headers=headers)


def listed(cluster, *arguments):
    done = run_cli("dead-letters", "--json", *arguments, cluster=cluster, status=0)
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_letter_is_sent_again_once_when_its_cause_is_fixed(cluster, workers):
    setup(cluster, 2)
    workers.start()
    order = {"order_id": "SO-1", "MATNR": "desk", "due": "2019-02-02", "quantity": 4}
    send(cluster, "orders", order, key=b"k", headers=[("trace", b"1")], partition=1)
    send(cluster, "items", b"\x1b[2J")
    wait_until_done(cluster, 120)
    [letter] = listed(cluster, "orders")
    assert (letter["letter"], "item" in letter["reason"]) == (f"{cluster.topic('orders')}:1:0", True)
    shown = run_cli("dead-letters", cluster=cluster, status=0).stdout
    assert (letter["reason"] in shown, "\x1b" in shown) == (True, False)

    send(cluster, "policy", {"toml": '[columns.orders]\nitem = "MATNR"'})
    for expected in ("1 letter", "0 letters"):
        assert expected in run_cli("dead-letters", letter["letter"], "--resend", cluster=cluster, status=0).stdout
    wait_until_done(cluster, 120)
    first, again = records_on(cluster, "orders")
    assert (again.partition, again.key, again.value, again.headers) == (1, b"k", first.value, [("trace", b"1")])
    assert [row.item for row in read_rows(cluster, "open_orders")] == ["desk"]

    [still_bad] = listed(cluster)
    run_cli("dead-letters", "--resend", cluster=cluster, status=0)
    wait_until_done(cluster, 120)
    [anew] = listed(cluster)
    assert (anew["reason"], anew["offset"] > still_bad["offset"]) == (still_bad["reason"], True)


def test_a_resend_that_fails_sends_nothing_and_can_be_repeated(cluster, monkeypatch):
    def lost(producer):
        producer.flush()
        raise errors.KafkaConnectionError("gone")

    setup(cluster, 1)
    bury(cluster, cluster.topic("orders"), 0, b"once")
    with monkeypatch.context() as patch:
        patch.setattr(KafkaProducer, "commit_transaction", lost)
        with pytest.raises(NetforecastError, match="gone"):
            resend(cluster)
    assert resend(cluster) == (1, [])
    assert [record.value for record in records_on(cluster, "orders")] == [b"once"]


def test_a_letter_that_was_cut_or_names_a_foreign_topic_is_not_sent(cluster):
    setup(cluster, 1)
    bury(cluster, cluster.topic("orders"), 0, b"x" * 950_000)
    bury(cluster, cluster.topic("planning-changelog"), 0, b"forged")
    done = run_cli("dead-letters", "--resend", cluster=cluster, status=1)
    assert ("too large to keep whole" in done.stderr, "not an input topic" in done.stderr) == (True, True)
    assert not records_on(cluster, "orders") + records_on(cluster, "planning-changelog")
    assert len(list(waiting_letters(cluster))) == 2


def test_a_mistyped_choice_is_refused(cluster):
    assert "neither an input topic nor" in run_cli("dead-letters", "oders", cluster=cluster, status=2).stderr
