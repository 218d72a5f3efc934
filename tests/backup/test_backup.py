import json
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from threading import Event, Thread

import pytest

from netforecast.backup import restoring
from netforecast.backup.file_format import BackupReader, Changelog, Inbox
from netforecast.backup.saving import back_up
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.state.formats import FORMAT, from_inbox
from netforecast.errors import BadInput, Unavailable
from netforecast.kafka.admin import Admin
from netforecast.kafka.topic_setup import setup
from netforecast.model.policy import Policy
from netforecast.model.values import UNIT
from tests.harness import fresh_cluster, run_cli, wait_for
from tests.operations.samples import current, exported, folder_with, send
from tests.system.business import busy_author
from tests.system.rigging import shares
from tests.system.stream import Stream

SAMPLES = sorted(Path(__file__).with_name("stored").glob("*.backup"))


def test_a_restored_system_has_the_same_results_and_takes_later_records_alike(cluster, workers, tmp_path):
    author, moved = busy_author("backup", items=8), fresh_cluster(cluster.broker)
    with Stream(cluster) as stream:
        workers.start()
        for _ in range(4):
            act = author.act(size=120, full=True)
            stream.send(act.opening)
            stream.settle()
            stream.send(act.records)
            stream.check()
        assert any(row["demand_end"] <= author.today for row in stream.overdue_candidates)
        run_cli("backup", tmp_path / "saved", cluster=cluster, status=0)
        assert "with 3 partitions" in run_cli("restore", tmp_path / "saved", "--partitions", 3, cluster=moved).stdout
        workers.start(cluster=moved)
        assert exported(moved, tmp_path / "moved") == exported(cluster, tmp_path / "first")
        assert run_cli("policy", cluster=moved, status=0).stdout == run_cli("policy", cluster=cluster, status=0).stdout
        act = author.act(size=120, full=True)
        with Stream(moved, partitions=3) as second:
            second.sent, second.overdue_candidates = list(stream.sent), stream.overdue_candidates
            second.send(act.opening)
            second.settle()
            second.send(act.records)
            second.check()


def test_backups_under_load_are_consistent_and_a_users_topic_goes_on_from_its_position(cluster, workers, tmp_path):
    """Record N moves line N % 50 to another item, with N as its quantity. So a position says what must be held."""
    cluster = replace(cluster, input_topics={"orders": f"{cluster.prefix}.erp"})
    setup(cluster, 4)
    for _ in range(2):
        workers.start(cluster=cluster, wait=False)
    wait_for(lambda: len(shares(cluster)) == 2)
    stop = Event()

    def feed():
        with cluster.producer() as producer:
            for number in range(10**6):
                line = {"order_id": number % 50, "item": f"item {number % 7}", "due": "2027-01-01", "quantity": number}
                producer.send(cluster.topic("orders"), json.dumps(line).encode(), partition=0)
                if number == 50:
                    producer.send(cluster.topic("orders"), b"junk", partition=1)
                if stop.wait(0.002):
                    return

    feeder = Thread(target=feed)
    feeder.start()
    try:
        wait_for(lambda: len(current(cluster, "open_orders", "order_id")) >= 50)
        for _ in range(6):
            back_up(cluster, tmp_path / "saved")
            position, quantities = held_in(tmp_path / "saved")
            assert quantities == list(range(position - 50, position))
    finally:
        stop.set()
        feeder.join()

    moved = fresh_cluster(cluster.broker, input_topics=cluster.input_topics)
    assert "erp goes on from where" in run_cli("restore", tmp_path / "saved", cluster=moved, status=0).stdout
    workers.start(cluster=moved)
    assert exported(moved, tmp_path / "moved") == exported(cluster, tmp_path / "first")
    assert "No dead letters" in run_cli("dead-letters", cluster=moved, status=0).stdout


def held_in(path):
    held = HeldInputs(["orders"], Policy(), 740_000)
    with path.open("rb") as file:
        backup = BackupReader(file, path.name)
        for frame in backup.frames():
            if isinstance(frame, Changelog):
                held.restore(frame.stage, frame.records)
            elif isinstance(frame, Inbox):
                held.receive(frame.stage, from_inbox(frame.value))
    held.open([{"format": FORMAT}])
    [position] = [
        each.offset for each in backup.manifest.positions if each.topic.endswith(".erp") and not each.partition
    ]
    return position, sorted(order.quantity // UNIT for order in held.orders.values())


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_backup_of_each_format_is_restored_on_another_cluster(sample, cluster, workers, tmp_path):
    cluster = replace(cluster, input_topics={"orders": f"{cluster.prefix}.erp"})
    done = run_cli("restore", sample, cluster=cluster, status=0)
    assert "no position in erp.lines on this cluster" in done.stderr
    workers.start(cluster=cluster)
    overrides = "item,start,quantity\noffice,2019-02-01,1\n"
    done = run_cli("publish", folder_with(tmp_path, None, overrides=overrides, orders=None), cluster=cluster, status=0)
    assert "Kept a planner's override of 800" in done.stdout
    line = {"order_id": "SO-1", "item": "desk", "due": "2019-01-20", "quantity": 99, "version": 2}
    send(cluster, "orders", line)
    assert current(cluster, "net_forecast", "item", "net") == [("desk", 70), ("desk", 200), ("lamp", 600)]


def test_a_restore_that_was_cut_short_runs_no_worker_and_can_be_repeated(cluster, workers, monkeypatch):
    def lost(self):
        raise Unavailable("gone")

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "_BYTES_A_TRANSACTION", 0)
        patch.setattr(restoring._Loader, "_finish", lost)
        with pytest.raises(Unavailable):
            restoring.restore(cluster, SAMPLES[0], 3, None)
    worker = workers.start(wait=False)
    assert (worker.wait(120), "has not finished" in worker.output()) == (1, True)
    with Admin(cluster) as admin:
        wait_for(lambda: not admin.members())
    run_cli("restore", SAMPLES[0], cluster=cluster, status=0)
    assert "has been used" in run_cli("restore", SAMPLES[0], cluster=cluster, status=2).stderr
    workers.start()
    assert current(cluster, "net_forecast", "net") == [(70,), (200,), (600,)]
    assert "a worker is running" in run_cli("restore", SAMPLES[0], cluster=cluster, status=2).stderr


def test_a_damaged_file_is_refused_before_any_topic_is_made_and_an_empty_system_replaces_no_file(cluster, tmp_path):
    (saved := tmp_path / "saved").write_bytes(SAMPLES[0].read_bytes()[:-1])
    assert "damaged or cut short" in run_cli("restore", saved, cluster=cluster, status=2).stderr
    with Admin(cluster) as admin:
        assert not admin.counts(cluster.topics("changelog"))
    setup(cluster, 1)
    assert "nothing to save" in run_cli("backup", saved, cluster=cluster, status=1).stderr
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [SAMPLES[0].read_bytes()[:-1]]


def test_every_cut_and_every_changed_byte_is_noticed():
    whole = SAMPLES[0].read_bytes()
    cuts = (whole[:size] for size in range(len(whole)))
    changes = (whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] for at in range(len(whole)))
    for data in (*cuts, *changes, whole + b"\n"):
        with pytest.raises(BadInput):
            BackupReader(BytesIO(data), "saved")
    with pytest.raises(BadInput, match="format version 7, from a newer release"):
        BackupReader(BytesIO(whole.replace(b"backup 1", b"backup 7")), "saved")
