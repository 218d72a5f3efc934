"""The test plays the worker, by committing the group's offsets."""

from contextvars import copy_context

import pytest
from kafka import OffsetAndMetadata, TopicPartition

from netforecast.errors import Unavailable
from netforecast.kafka.admin import Admin
from netforecast.kafka.topic_setup import setup
from netforecast.notices import progress_listener
from netforecast.operations import lag as progress
from netforecast.operations.lag import lag, wait_until_done
from tests.operations.samples import send


@pytest.fixture
def commit(cluster):
    setup(cluster, 1)
    with Admin(cluster) as admin:
        admin.committed(cluster.group)

        def offset(name, number, note=""):
            offsets = {TopicPartition(cluster.topic(name), 0): OffsetAndMetadata(number, note, -1)}
            admin.ask(lambda client: client.alter_group_offsets(cluster.group, offsets))

        yield offset


def test_lag_counts_what_each_stage_has_left(cluster, commit):
    send(cluster, "orders", b"1", b"2", b"3")
    send(cluster, "items", b"1")
    send(cluster, "planning-inbox", b"1", b"2")
    commit("orders", 1)
    commit("allocation-inbox", 0, "owed")
    found = lag(cluster)
    assert found.stages == {"feeds": 3, "intake": 0, "allocation": 0, "planning": 2}
    assert (found.total, found.pending, found.workers) == (5, True, 0)


def test_waiting_follows_an_inbox_record_that_is_written_after_it_began(cluster, commit):
    def pass_on(done, to):
        send(cluster, to, b"mail")
        commit(done, 1)

    steps = [
        ("feeds", lambda: pass_on("orders", "intake-inbox")),
        ("intake", lambda: pass_on("intake-inbox", "allocation-inbox")),
        ("allocation", lambda: commit("allocation-inbox", 1, "owed")),
        ("allocation", lambda: send(cluster, "orders", b"sent later, so not waited for")),
        ("allocation", lambda: pass_on("allocation-inbox", "planning-inbox")),
        ("planning", lambda: None),
        ("planning", lambda: commit("planning-inbox", 1)),
    ]

    def work(doing, done, total):
        if steps and doing.endswith(steps[0][0]):
            steps.pop(0)[1]()

    send(cluster, "orders", b"1")
    context = copy_context()
    context.run(progress_listener.set, work)
    context.run(wait_until_done, cluster, 120)
    assert not steps


def test_waiting_tells_of_a_missing_worker_once_and_does_not_last_for_ever(cluster, commit, monkeypatch):
    monkeypatch.setattr(progress, "_NOTICE_SECONDS", 0)
    monkeypatch.setattr(progress, "_DESERTED_SECONDS", 1)
    send(cluster, "orders", b"1")
    told = []
    monkeypatch.setattr(progress, "note", told.append)
    with pytest.raises(Unavailable, match="no worker is running"):
        wait_until_done(cluster)
    assert ["no worker is running" in each for each in told] == [True]
