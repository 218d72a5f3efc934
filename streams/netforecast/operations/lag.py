"""How far the workers have come."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from kafka import TopicPartition

from netforecast.engine.routing import STAGES
from netforecast.errors import Unavailable
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.notices import note, report

PENDING = "owed"
"""What a worker notes on its allocation-inbox offsets while it has put off work."""
STANDSTILL_SECONDS = 15
"""Longer than a large batch, a new day or a new policy takes on a million lines."""
_NOTICE_SECONDS = 5
_DESERTED_SECONDS = 120


@dataclass(frozen=True)
class Lag:
    stages: dict[str, int]
    """Records not yet processed: in the feeds, and in the inbox of each stage."""
    topics: dict[str, int]
    """The same, by real topic name."""
    pending: bool
    """Whether overrides are still to be allocated again, or the results of a backup to be sent."""
    workers: int

    @property
    def total(self) -> int:
        return sum(self.stages.values())


def _stages(cluster: Cluster) -> dict[str, list[str]]:
    """In the order that records flow."""
    return {"feeds": cluster.topics("input"), **{stage: [cluster.topic(f"{stage}-inbox")] for stage in STAGES}}


def _partitions(admin: Admin, topics: list[str]) -> list[TopicPartition]:
    """A system that an earlier release set up has no topic for order headers until it is upgraded."""
    headers = admin.cluster.topic("order_headers")
    return admin.partitions(topic for topic in topics if topic != headers or admin.counts([headers]))


def lag(cluster: Cluster) -> Lag:
    with Admin(cluster) as admin:
        return measure_lag(admin)


def measure_lag(admin: Admin) -> Lag:
    """`lag`, on a connection that is already open."""
    stages = _stages(admin.cluster)
    partitions = [at for topics in stages.values() for at in _partitions(admin, topics)]
    ends, starts, committed = admin.ends(partitions), admin.starts(partitions), admin.committed(admin.cluster.group)
    topics = dict.fromkeys((at.topic for at in partitions), 0)
    for at in partitions:
        topics[at.topic] += max(0, ends[at] - max(starts[at], committed[at].offset if at in committed else 0))
    return Lag(
        stages={stage: sum(topics.get(topic, 0) for topic in names) for stage, names in stages.items()},
        topics=topics,
        pending=any(each.metadata == PENDING for each in committed.values()),
        workers=len(admin.members()),
    )


def stall(cluster: Cluster) -> str | None:
    """Why the workers are getting nowhere, if they are. While records wait, it watches until the first are done."""
    with Admin(cluster) as admin:
        lag, first, began = measure_lag(admin), admin.committed(cluster.group), time.monotonic()
        while admin.members():
            if not (lag.total or lag.pending) or admin.committed(cluster.group) != first:
                return None
            if time.monotonic() - began > STANDSTILL_SECONDS:
                return f"the lag has stood still for {STANDSTILL_SECONDS} s, with {lag.total:,} records to process"
            time.sleep(0.1)
    return f"no worker is running under the prefix {cluster.prefix}, with {lag.total:,} records to process"


def wait_until_done(
    cluster: Cluster,
    timeout: float | None = None,
    on_poll: Callable[[], None] = lambda: None,
) -> None:
    """Returns once the results of every record sent before the call are committed, even if more keep coming.

    Raises Unavailable after `timeout` seconds or, without one, after two minutes with no worker.
    """
    with Admin(cluster, patience=min(timeout or _DESERTED_SECONDS, _DESERTED_SECONDS)) as admin:
        watch = _Watch(admin, timeout)
        for stage, topics in _stages(cluster).items():
            # A stage's inbox records are written before its offsets are committed, so these ends lie past them.
            partitions = _partitions(admin, topics)
            ends, starts = admin.ends(partitions), admin.starts(partitions)
            total = None
            while partitions:
                committed = admin.committed(cluster.group)
                left = {
                    at: max(0, ends[at] - max(starts[at], committed[at].offset if at in committed else 0))
                    for at in partitions
                }
                partitions = [
                    at for at in partitions if left[at] or (at in committed and committed[at].metadata == PENDING)
                ]
                remaining = sum(left.values())
                total = remaining if total is None else total
                report(f"Netting: {stage}", total - remaining, total)
                on_poll()
                if partitions:
                    watch.pause(f"{remaining:,} to go in {stage}" if remaining else "overrides still to allocate")


class _Watch:
    """Sleeps between looks, and decides when to give up."""

    def __init__(self, admin: Admin, timeout: float | None) -> None:
        self._admin, self._timeout = admin, timeout
        self._began = self._attended = time.monotonic()
        self._told = False

    def pause(self, state: str) -> None:
        now, staffed = time.monotonic(), bool(self._admin.members())
        if staffed:
            self._attended, self._told = now, False
        elif now - self._attended > _NOTICE_SECONDS and not self._told:
            self._told = True
            note(f"Waiting: no worker is running for prefix {self._admin.cluster.prefix}. Start `netforecast worker`.")
        waited = now - (self._attended if self._timeout is None else self._began)
        if waited > (_DESERTED_SECONDS if self._timeout is None else self._timeout):
            cause = "" if staffed else ", and no worker is running"
            raise Unavailable(f"gave up waiting after {waited:.0f} s: {state}{cause}. What was sent is not lost")
        time.sleep(min(0.25, 0.02 + (now - self._began) / 20))
