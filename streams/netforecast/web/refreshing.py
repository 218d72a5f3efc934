"""Keeps the overview current. Each job has a thread, so that a long read of one topic holds up no other panel."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event, Thread

from netforecast.errors import NetforecastError
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.operations.lag import measure_lag
from netforecast.web.overview import ClusterStatus, Overview
from netforecast.web.topic_readers import READERS

_RETRY_SECONDS = 2
_RATE_SECONDS = 5
_RATES_KEPT = 60

log = logging.getLogger(__name__)


@contextmanager
def watching(cluster: Cluster, overview: Overview) -> Iterator[None]:
    stop = Event()
    watch = _Watch(cluster, overview, stop)
    _keep_running("cluster", watch.run, overview, stop)
    try:
        yield
    finally:
        stop.set()
        watch.stop_readers()


def _keep_running(name: str, job: Callable[[], Iterator[None]], overview: Overview, stop: Event) -> None:
    """A job yields whenever it has added to the overview. If it fails, the page says why and it starts again."""

    def run() -> None:
        while not stop.is_set():
            try:
                for _ in job():
                    overview.problems.pop(name, None)
                    if stop.is_set():
                        break
            except Exception as error:
                known = isinstance(error, NetforecastError)
                problem = str(error) if known else f"the monitor failed with {type(error).__name__}: see its log"
                if problem not in list(overview.problems.values()) and not stop.is_set():
                    log.warning("%s", problem, exc_info=not known)
                overview.problems[name] = problem
                stop.wait(_RETRY_SECONDS)
        overview.problems.pop(name, None)

    # A daemon, because a call to a broker that is down can take longer than a stop should.
    Thread(target=run, name=name, daemon=True).start()


class _Watch:
    """Takes the cluster's status once a second, and starts the readers once there are topics to read."""

    def __init__(self, cluster: Cluster, overview: Overview, stop: Event) -> None:
        self._cluster, self._overview, self._stop = cluster, overview, stop
        self._readers: Event | None = None
        self._written = 0
        self._orders: deque[tuple[float, int]] = deque(maxlen=_RATE_SECONDS + 1)
        self._rates: deque[float] = deque(maxlen=_RATES_KEPT)

    def run(self) -> Iterator[None]:
        with Admin(self._cluster, patience=3) as admin:
            while not self._stop.is_set():
                self._look(admin)
                yield
                self._stop.wait(1)

    def stop_readers(self) -> None:
        if self._readers:
            self._readers.set()
        self._readers = None

    def _look(self, admin: Admin) -> None:
        cluster, overview = self._cluster, self._overview
        topics = cluster.topics("input", "inbox", "output", "dead-letters", "receipts")
        if missing := sorted(set(topics) - set(admin.counts(topics))):
            self.stop_readers()
            overview.clear(complete=True)
            overview.waiting = f"There is no topic {missing[0]} yet. Start a worker, or check --prefix."
            overview.status = ClusterStatus([], {}, len(admin.members()))
            return

        written = sum(admin.ends(admin.partitions(cluster.topics("output"))).values())
        if self._readers is None or written < self._written:  # Offsets go back only if the topics were made anew.
            self._start_readers()
        self._written = written
        self._note_orders(sum(admin.ends(admin.partitions([cluster.topic("orders")])).values()))
        lag = measure_lag(admin)
        overview.status, overview.waiting = ClusterStatus(list(self._rates), lag.stages, lag.workers), None

    def _start_readers(self) -> None:
        self.stop_readers()
        self._overview.clear()
        self._readers = Event()
        for job in READERS:
            _keep_running(job.__name__, partial(job, self._cluster, self._overview), self._overview, self._readers)

    def _note_orders(self, count: int) -> None:
        now = time.monotonic()
        if self._orders:
            then, before = self._orders[0]
            self._rates.append(max(0, count - before) / (now - then))
        self._orders.append((now, count))
