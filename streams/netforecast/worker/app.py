"""Wires a worker together and runs it."""

import asyncio
import gc
import logging
import signal
import sys
import time
from collections.abc import AsyncIterable, Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from aiokafka.errors import KafkaError

from netforecast.engine.routing import STAGES
from netforecast.errors import Unavailable
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.aiokafka_tuning import tune_aiokafka
from netforecast.kafka.hooks.faust_app import App
from netforecast.kafka.hooks.membership import Fetch
from netforecast.kafka.topic_setup import Layout, setup
from netforecast.sinks.kafka.encoder import Encoder
from netforecast.worker import agents, housekeeping
from netforecast.worker.assignment import WorkerContext
from netforecast.worker.driver import Driver
from netforecast.worker.feeds.feed_reader import FeedReader
from netforecast.worker.monitoring.health import Health
from netforecast.worker.monitoring.http import Server
from netforecast.worker.monitoring.metrics import Metrics
from netforecast.worker.offsets import Offsets
from netforecast.worker.pacing import Clock

log = logging.getLogger(__name__)
_POLL_PAUSE_SECONDS = 0.005
_STOP_SECONDS = 20


@dataclass(frozen=True)
class Options:
    format: Literal["avro", "json"] = "avro"
    port: int | None = None
    """0 serves no HTTP. None takes the usual port, or else a free one."""
    host: str = "127.0.0.1"
    advertise: str | None = None
    session_timeout: float = 10.0


def run(cluster: Cluster, options: Options, clock: Clock = time.time) -> None:
    """Returns after SIGTERM or SIGINT, with the last batch committed."""
    server = None if options.port == 0 else Server.bind(options.host, options.port)
    layout = setup(cluster)
    tune_aiokafka()
    # The state is millions of long-lived objects without cycles: walking it at the usual pace would only add pauses.
    gc.set_threshold(200_000, 50, 100)
    if sys.platform == "win32":
        asyncio.run(_run(cluster, options, layout, server, clock))
    else:
        import uvloop

        uvloop.run(_run(cluster, options, layout, server, clock))


async def _run(cluster: Cluster, options: Options, layout: Layout, server: Server | None, clock: Clock) -> None:
    registry = cluster.registry()
    encoder = Encoder(options.format, registry, cluster.topic)
    feeds = FeedReader(cluster, layout.feeds["policy"], registry)
    driver = Driver(
        WorkerContext(cluster, layout.partitions, feeds, Offsets(cluster), encoder, Health(), Metrics(), clock)
    )
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(driver.stop))
    url = None
    if server:
        server.start(driver)
        url = options.advertise or server.url
        log.info("serving /healthz, /readyz and /metrics at %s", server.url)
    app = _faust_app(driver, options, url)

    def stop_on_failure(task: asyncio.Task[None]) -> None:
        if not driver.ended.done():
            cancelled = Unavailable("the Kafka client cancelled a call of this worker")
            driver.fail(cancelled if task.cancelled() else task.exception() or cancelled)

    jobs = (
        _fetch(app, driver),
        agents.retry_letters(driver),
        housekeeping.keep_heartbeat(driver),
        housekeeping.watch(driver),
    )
    tasks = [asyncio.create_task(job) for job in jobs]
    for task in tasks:
        task.add_done_callback(stop_on_failure)
    try:
        await driver.ended
    finally:
        for task in tasks:
            task.cancel()
        with suppress(TimeoutError):  # With the broker gone, the next owner's fence cleans up.
            async with asyncio.timeout(_STOP_SECONDS):
                await driver.revoked()
                await feeds.stop()
                await driver.context.offsets.stop()
                await app.stop()
    log.info("stopped")


def _faust_app(driver: Driver, options: Options, url: str | None) -> App:
    cluster, feed_topics = driver.context.cluster, list(driver.context.feeds.tables)
    session_ms = int(options.session_timeout * 1000)
    consumer_options = {
        "client_id": f"netforecast@{url}" if url else "netforecast",  # How `explain` finds the workers.
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "session_timeout_ms": session_ms,
        "heartbeat_interval_ms": min(1000, session_ms // 3),
        "request_timeout_ms": session_ms + 30_000,
        "rebalance_timeout_ms": 120_000,  # Long enough to finish a new policy on a large state first.
        "fetch_max_wait_ms": 100,
        "fetch_max_bytes": 8 << 20,
        "max_partition_fetch_bytes": 1 << 20,
        **cluster.client_options(),
    }
    app = App(cluster.group, driver, feed_topics, consumer_options)

    def add_agent(name: str, topic: Any, work: Callable[[AsyncIterable[Fetch]], Awaitable[None]]) -> None:
        async def agent(fetches: AsyncIterable[Fetch]) -> None:
            await work(fetches)

        app.agent(topic, name=name)(agent)

    changelogs = {stage: app.fetches_of(cluster.topic(f"{stage}-changelog")) for stage in STAGES}
    driver.tables = {stage: app.Table(stage, changelog_topic=topic) for stage, topic in changelogs.items()}
    add_agent("feeds", app.fetches_of(*feed_topics), partial(agents.read_feeds, driver))
    for stage in STAGES:
        add_agent(stage, app.fetches_of(cluster.topic(f"{stage}-inbox")), partial(agents.read_inbox, driver, stage))
        add_agent(f"{stage}-restore", changelogs[stage], partial(agents.restore_table, driver, stage))
    return app


async def _register_schemas(context: WorkerContext) -> None:
    with context.health.waiting("for the schema registry"):
        warned = False
        while True:
            try:
                return await asyncio.to_thread(context.encoder.register_outputs)
            except Unavailable as error:
                if not warned:
                    log.warning("waiting: %s", error)
                warned = True
                await asyncio.sleep(1)


async def _fetch(app: App, driver: Driver) -> None:
    await _register_schemas(driver.context)
    await driver.context.feeds.start()
    await driver.context.offsets.start()
    await app.start()
    while True:
        try:
            fetches = await app.poll(take=not (driver.assignment and driver.assignment.is_full))
        except KafkaError as error:
            await driver.lost_records(error)
            continue
        for each in fetches:
            if assignment := driver.assignment_of(each):
                assignment.fetched(each)
        for each in fetches:
            if driver.assignment_of(each):
                await app.deliver(each)
        # Under a trickle, a fetch for every record would take more time than the records do.
        await asyncio.sleep(0 if any(each.remaining for each in fetches) else _POLL_PAUSE_SECONDS)
