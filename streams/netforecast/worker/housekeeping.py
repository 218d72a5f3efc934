"""What a worker does now and then: watch the broker, measure its lag and size, and trim the inboxes."""

import asyncio
import logging
from collections import Counter
from threading import Thread
from time import monotonic

from aiokafka.errors import KafkaError

from netforecast.engine.routing import STAGES
from netforecast.kafka.admin import Offsets
from netforecast.kafka.connection import Cluster
from netforecast.kafka.topic_setup import trim_inboxes
from netforecast.model.values import DAY_SECONDS, EPOCH_DAY
from netforecast.worker.assignment import Assignment
from netforecast.worker.driver import Driver
from netforecast.worker.monitoring.metrics import LAG_STAGES

log = logging.getLogger(__name__)
WATCH_SECONDS = 1.0
TRIM_SECONDS = 60.0
_MEASURING_FRACTION = 0.001
"""Of the time. Counting a large state takes long enough to delay an order."""
_BROKER, _PROGRESS = "for the broker", "for a commit, with records waiting"


async def keep_heartbeat(driver: Driver) -> None:
    """Also logs it when the worker gets stuck, for whoever serves no HTTP."""
    health, stuck = driver.context.health, False
    while True:
        health.heartbeat()
        complaint = health.complaint()
        if complaint and not stuck:
            log.warning("stuck: %s", complaint)
        elif stuck and not complaint:
            log.info("working again")
        stuck = bool(complaint)
        await asyncio.sleep(WATCH_SECONDS)


async def watch(driver: Driver) -> None:
    health, metrics = driver.context.health, driver.context.metrics
    trimmed_at, measure_at, progress = monotonic(), 0.0, None
    processed: Offsets = {}
    while True:
        await asyncio.sleep(WATCH_SECONDS)
        assignment = driver.assignment
        metrics.partitions.set(len(assignment.engine.owned) if assignment else 0)
        health.begin(_BROKER)
        try:
            lag = await _lag(driver, assignment) if assignment else Counter()
        except KafkaError:
            continue
        health.end(_BROKER)
        for stage in LAG_STAGES:
            metrics.lag.labels(stage).set(lag[stage])
        if not (assignment and lag.total() and progress == (assignment, assignment.committed, assignment.taken)):
            health.end(_PROGRESS)
            progress = assignment and (assignment, dict(assignment.committed), dict(assignment.taken))
        else:
            health.begin(_PROGRESS)
        if (now := monotonic()) > measure_at:
            _measure(driver, assignment)
            measure_at = now + (monotonic() - now) / _MEASURING_FRACTION
        if assignment and assignment.ready and 0 in assignment.engine.owned and monotonic() > trimmed_at + TRIM_SECONDS:
            trimmed_at = monotonic()
            Thread(target=_trim, args=[driver.context.cluster, processed], daemon=True).start()


async def _lag(driver: Driver, assignment: Assignment) -> Counter[str]:
    cluster = driver.context.cluster
    stages = {cluster.topic(f"{stage}-inbox"): stage for stage in STAGES} | dict.fromkeys(
        driver.context.feeds.tables, "feeds"
    )
    lag: Counter[str] = Counter()
    for source, end in (await driver.context.offsets.ends(list(assignment.taken))).items():
        done = assignment.committed if source.topic in stages else assignment.taken
        lag[stages.get(source.topic, "restore")] += max(end - done.get(source, end), 0)
    return lag


def _measure(driver: Driver, assignment: Assignment | None) -> None:
    metrics = driver.context.metrics
    for name, table in driver.tables.items():
        metrics.state.labels(name).set(sum(stage.size() for stage in table.values()))
    if assignment and (dates := [stage.today for stage in assignment.engine.plannings.values() if stage.today]):
        metrics.planning_date.set((min(dates) - EPOCH_DAY) * DAY_SECONDS)


def _trim(cluster: Cluster, processed: Offsets) -> None:
    """Only as far as was processed the time before, since a backup may be reading what came after."""
    try:
        processed.update(trim_inboxes(cluster, processed))
    except Exception as error:  # Nothing is lost by it, and the next try deletes as much.
        log.warning("could not trim the inboxes: %s", error)
