import json
from dataclasses import replace

import pytest
from kafka import KafkaProducer, errors

from netforecast.errors import NetforecastError
from netforecast.formats.dead_letter_headers import dead_letter
from netforecast.kafka.topic_setup import setup
from netforecast.operations.lag import wait_until_done
from netforecast.operations.resending import resend
from netforecast.operations.waiting_letters import waiting_letters
from netforecast.web.overview import Overview
from netforecast.web.refreshing import watching
from tests.harness import run_cli, wait_for
from tests.operations.samples import current, records_on, send

MAPPING = {"toml": '[columns.orders]\norder_id = "no"\nitem = "sku"'}


def theirs(number, quantity):
    return {"no": number, "sku": "desk", "due": "2019-02-02", "quantity": quantity}


def ours(number, quantity, **fields):
    return {"order_id": number, "item": "desk", "due": "2019-02-02", "quantity": quantity, **fields}


def bury(cluster, topic, offset, value, reason="bad"):
    key, value, headers = dead_letter(topic, 0, offset, None, value, [], reason)
    send(cluster, "dead-letters", value, key=key, headers=headers)


def listed(cluster, *arguments):
    wait_until_done(cluster, 120)
    done = run_cli("dead-letters", "--json", *arguments, cluster=cluster, status=0)
    return [json.loads(line) for line in done.stdout.splitlines()]


def quantities(cluster):
    return current(cluster, "open_orders", "order_id", "open_quantity")


def test_a_resend_writes_to_no_input_topic_and_undoes_no_later_record(cluster, workers):
    cluster = replace(cluster, input_topics={"orders": f"{cluster.prefix}.erp"})
    setup(cluster, 2)
    workers.start(cluster=cluster, wait=False)
    workers.start(cluster=cluster)
    send(cluster, "orders", theirs("A", 10), theirs("B", 10), theirs("C", "many"), partition=1)
    send(cluster, "items", b"\x1b[2J")
    assert len(listed(cluster, "orders")) == 3
    assert "\x1b" not in run_cli("dead-letters", cluster=cluster, status=0).stdout
    assert "'A' was refused" in run_cli("explain", "--order", "A", cluster=cluster, status=2).stderr

    send(cluster, "policy", MAPPING)
    send(cluster, "orders", theirs("A", 4), partition=1)
    assert [each["offset"] for each in listed(cluster, "orders")] == [1, 2]
    done = run_cli("dead-letters", "orders", "--resend", cluster=cluster, status=0)
    assert done.stdout == "Sent 1 dead letter again. 1 still cannot be used, and will go on waiting.\n"
    assert "'many' is not a number" in done.stderr
    assert quantities(cluster) == [("A", 4), ("B", 10)]
    assert len(records_on(cluster, "orders")) == 4

    send(cluster, "orders", theirs("B", 3), partition=1)
    assert "Sent 0 dead letters" in run_cli("dead-letters", "--resend", cluster=cluster, status=0).stdout
    for worker in workers.running:
        worker.kill()
    workers.start(cluster=cluster)
    assert (quantities(cluster), len(listed(cluster))) == ([("A", 4), ("B", 3)], 2)


def test_a_later_record_that_comes_between_a_resend_and_its_retry_wins(cluster, workers):
    setup(cluster, 2)
    worker = workers.start()
    send(cluster, "orders", theirs("A", 10), theirs("B", 10), partition=0)
    assert len(listed(cluster)) == 2
    worker.stop()
    send(cluster, "policy", MAPPING)
    assert "no worker has taken them" in run_cli("dead-letters", "--resend", cluster=cluster, status=0).stderr
    send(cluster, "orders", theirs("A", 4), partition=1)
    workers.start()
    wait_for(lambda: len(quantities(cluster)) == 2)
    assert quantities(cluster) == [("A", 4), ("B", 10)]


def test_a_resend_finds_a_later_record_that_no_worker_set_against_the_letter(cluster):
    setup(cluster, 2)
    send(cluster, "orders", ours("B", 1), partition=1)
    send(cluster, "orders", ours("A", 10), ours("B", 10), partition=0)
    send(cluster, "orders", ours("A", 4), partition=1)
    for offset, number in enumerate("AB"):
        bury(cluster, cluster.topic("orders"), offset, json.dumps(ours(number, 10)).encode())
    outcome = resend(cluster)
    assert (outcome.superseded, [key.split(b"@")[0][-3:] for key in outcome.retried]) == (1, [b"0:1"])


def test_every_place_counts_a_letter_until_it_is_corrected_or_dismissed(cluster, workers):
    setup(cluster, 2)
    workers.start()
    board = Overview()

    def count_is(count):
        assert len(listed(cluster)) == count
        assert json.loads(run_cli("status", "--json", cluster=cluster, status=0).stdout)["dead_letters"] == count
        wait_for(lambda: (board.dead_letters.count, len(board.dead_letters.newest)) == (count, count))

    with watching(cluster, board):
        send(cluster, "orders", ours("A", "many"), ours("B", 1), ours("B", "few", version=5), b"junk", partition=0)
        count_is(3)
        assert [letter["order"] for letter in board.dead_letters.newest] == [None, "B", "A"]
        assert "'many' is not a number" in run_cli("explain", "--order", "A", cluster=cluster, status=2).stderr
        assert "'few' is not a number" in run_cli("explain", "--order", "B", cluster=cluster, status=0).stderr
        send(cluster, "orders", ours("A", 2), ours("B", 1), partition=1)  # The second only repeats an older version.
        count_is(2)
        assert "takes the letters" in run_cli("dead-letters", "--dismiss", cluster=cluster, status=2).stderr
        junk = listed(cluster)[-1]["letter"]
        assert (
            "Dismissed 1 dead letter." in run_cli("dead-letters", junk, "--dismiss", cluster=cluster, status=0).stdout
        )
        count_is(1)


def test_a_correction_that_is_read_before_its_letter_supersedes_it(cluster, workers):
    setup(cluster, 2)
    for bad, good, number in ((0, 1, "A"), (1, 0, "B")):
        send(cluster, "orders", ours(number, "many"), partition=bad)
        send(cluster, "orders", ours(number, 2), partition=good)
    workers.start()
    assert (listed(cluster), quantities(cluster)) == ([], [("A", 2), ("B", 2)])


def test_a_resend_that_fails_sends_nothing_and_can_be_repeated(cluster, monkeypatch):
    def lost(producer):
        producer.flush()
        raise errors.KafkaConnectionError("gone")

    setup(cluster, 1)
    bury(cluster, cluster.topic("orders"), 0, json.dumps(ours("A", 1)).encode())
    with monkeypatch.context() as patch:
        patch.setattr(KafkaProducer, "commit_transaction", lost)
        with pytest.raises(NetforecastError, match="gone"):
            resend(cluster)
    assert [len(resend(cluster).retried) for _ in range(2)] == [1, 0]
    assert len(records_on(cluster, "resent-letters")) == 1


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
