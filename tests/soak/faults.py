"""What goes wrong. Each fault returns once it has struck and its cause is gone."""

import shutil
import time
from functools import partial

from kafka.admin import ConfigResource

from netforecast.kafka.admin import Admin
from netforecast.kafka.reader import read_to_end
from tests.system.launcher import STEPS
from tests.system.rigging import has_sprung, shares, tell

_EAGER_CLEANING = {"max.compaction.lag.ms": "1000", "min.cleanable.dirty.ratio": "0.01", "delete.retention.ms": "5000"}


def kill(run):
    run.end(run.any_worker()).kill()


def kill_all(run):
    for worker in run.workers.running:
        run.end(worker).kill()


def kill_while_restoring(run):
    kill(run)
    worker = run.start_worker()
    run.wait_for(lambda: worker.get("/readyz")[0], "a new worker to answer")
    time.sleep(run.random.uniform(0, 4))
    run.end(worker).kill()


def _spring_trap(run, trap):
    worker = run.any_worker()
    if trap.startswith("SIGKILL"):
        run.end(worker)
    tell(worker, "trap", trap)
    run.wait_for(lambda: has_sprung(worker), "a commit with results")
    return worker


def kill_after(step, run):
    assert _spring_trap(run, f"SIGKILL {step}").wait(60) == -9


def terminate(run):
    assert run.end(run.any_worker()).stop(patience=60) == 0, "SIGTERM did not end the worker cleanly"


def freeze(run):
    worker = run.any_worker()
    worker.freeze()
    _thaw_once_replaced(run, worker)


def freeze_after(step, run):
    _thaw_once_replaced(run, _spring_trap(run, f"SIGSTOP {step}"))


def _thaw_once_replaced(run, worker):
    others = len(run.workers.running) - 1
    run.wait_for(lambda: len(shares(run.cluster)) == others, "the others to take over")
    run.wait_for_check()
    run.wait_for_traffic()
    worker.thaw()


def join_and_leave(run):
    run.start_worker()
    run.wait_for_group()
    run.wait_for_traffic()
    terminate(run)


def lose_local_folders(run):
    for worker in run.workers.running:
        shutil.rmtree(worker.control / "local")
    run.wait_for_check()
    kill_all(run)


def restart_broker(run):
    run.outage = True
    run.kafka.kill()
    run.kafka.start()


def broker_down_for_a_minute(run):
    run.outage = True
    run.kafka.kill()
    time.sleep(60)
    for worker in run.workers.running:
        status, text = worker.get("/healthz")
        assert status == 503, f"{worker.log.name} has had no broker for a minute, and /healthz says {status} {text}"
    run.kafka.start()


def kill_leader(run):
    """That of a changelog partition. The other two nodes must carry on without it."""
    with Admin(run.cluster) as admin:
        [topic] = admin.ask(lambda client: client.describe_topics([run.cluster.topic("planning-changelog")]))
    leaders = sorted(partition["leader_id"] for partition in topic["partitions"])
    run.outage = True
    run.kafka.nodes[run.random.choice(leaders) - 1].kill()
    run.wait_for_check()
    run.kafka.start()
    run.wait_for(partial(_is_in_sync, run.cluster), "the node to catch up")


def _is_in_sync(cluster):
    with Admin(cluster) as admin:
        topics = admin.ask(lambda client: client.describe_topics())
    return all(len(each["isr_nodes"]) == len(each["replica_nodes"]) for topic in topics for each in topic["partitions"])


def compact_and_restore(run):
    """Waits until the broker has removed records from every changelog, and then has all state read from them."""
    topics = run.cluster.topics("changelog")

    def held():
        return {(record.topic, record.partition, record.offset) for record in read_to_end(run.cluster, *topics)}

    run.wait_for_check()
    before = held()
    with Admin(run.cluster) as admin:
        admin.ask(
            lambda client: client.alter_configs([ConfigResource("topic", each, _EAGER_CLEANING) for each in topics])
        )
    run.wait_for(lambda: {topic for topic, _, _ in before - held()} == set(topics), "the broker to compact")
    run.wait_for_traffic()
    kill_all(run)


_PLAIN = (
    kill, kill_all, kill_while_restoring, terminate, freeze, join_and_leave, lose_local_folders, restart_broker,
    broker_down_for_a_minute, kill_leader, compact_and_restore,
)  # fmt: skip
FAULTS = {fault.__name__: fault for fault in _PLAIN} | {
    f"{fault.__name__}_{step}": partial(fault, step) for fault in (kill_after, freeze_after) for step in STEPS
}
