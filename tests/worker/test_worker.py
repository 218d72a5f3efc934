"""The worker's own duties, on real Kafka. tests/system and tests/soak hold its results to the naive answer."""

import json
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from datetime import date

import psutil
import pytest
from kafka import TopicPartition

from netforecast.engine.routing import partition_of
from netforecast.kafka.reader import read_to_end
from netforecast.kafka.topic_setup import setup
from netforecast.model.values import UNIT
from netforecast.operations.exporting import read_rows
from netforecast.operations.lag import wait_until_done
from tests.harness import PATIENCE, need, run_cli, wait_for

POLICY = {"toml": "today = 2027-03-01"}
FORECAST = {"item": "desk", "start": "2027-03-01", "quantity": 100}


def order(number, quantity=1):
    return {"order_id": f"SO-{number}", "item": "desk", "due": "2027-03-10", "quantity": quantity}


def send(cluster, topic, *values, key=None, partition=None):
    with cluster.producer() as producer:
        for value in values:
            value = value if isinstance(value, bytes) else json.dumps(value).encode()
            producer.send(cluster.topic(topic), value, key, partition=partition).get(PATIENCE)


def net(cluster):
    wait_until_done(cluster, PATIENCE)
    [row] = read_rows(cluster, "net_forecast")
    return row.net / UNIT


def launcher(*lines):
    """A worker with something changed before it starts."""
    return [sys.executable, "-c", "\n".join([*lines, "from netforecast.cli import main", "main()"])]


@pytest.fixture
def desk(cluster):
    setup(cluster, 2)
    send(cluster, "policy", POLICY)
    send(cluster, "forecasts", FORECAST)


def test_a_worker_answers_for_itself_and_stops_cleanly(cluster, workers, desk):
    send(cluster, "orders", order(1, 30), b"not a record")
    worker = workers.start()
    assert net(cluster) == 70
    assert (worker.get("/healthz"), worker.get("/readyz")) == ((200, "ok\n"), (200, "ready\n"))
    midnight = (date(2027, 3, 1) - date(1970, 1, 1)).days * 86_400
    wanted = {
        'netforecast_records_total{table="orders"}': 2,
        'netforecast_dead_letters_total{table="orders"}': 1,
        'netforecast_changes_total{table="open_orders"}': 1,
        'netforecast_lag_records{stage="feeds"}': 0,
        'netforecast_state_records{stage="planning"}': 2,
        "netforecast_planning_date_timestamp_seconds": midnight,
    }

    def metrics_are_right():
        lines = (line.rsplit(" ", 1) for line in worker.get("/metrics")[1].splitlines() if line[0] != "#")
        return wanted.items() <= {name: float(value) for name, value in lines}.items()

    wait_for(metrics_are_right)
    [answer] = json.loads(worker.get("/explain?item=desk")[1])
    assert answer["buckets"][0]["consumers"][0]["order_id"] == "SO-1"
    statuses = [worker.get(path)[0] for path in ("/explain", "/explain?item=desk&group=other", "/table/planning/")]
    assert statuses == [400, 421, 404]
    request = urllib.request.Request(f"{worker.url}/explain?item=desk", headers={"Host": "rebound.example"})
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert worker.stop() == 0
    assert "Traceback" not in worker.output()
    assert len(worker.output().splitlines()) <= 5


def test_a_header_name_that_is_not_utf8_does_not_stop_the_worker(cluster, workers, desk):
    command = [need("kcat"), "-P", "-b", cluster.broker, "-t", cluster.topic("orders"), "-p", "0"]
    for compression in ("none", "gzip", "snappy", "lz4", "zstd"):
        lines = [json.dumps(order(f"{compression}-{number}")) for number in range(6)]
        lines += ["not a record"] * (compression == "none")
        subprocess.run([*command, "-z", compression, "-H", b"\xffname=1"], input="\n".join(lines).encode(), check=True)
    workers.start()
    assert net(cluster) == 70
    [letter] = read_to_end(cluster, cluster.topic("dead-letters"))
    assert ("\ufffdname", b"1") in letter.headers


def test_a_third_worker_on_two_partitions_stands_by_and_takes_over(cluster, workers, desk):
    started = [workers.start(wait=False) for _ in range(3)]

    def settled():
        answers = {worker: worker.get("/explain?item=desk") for worker in started}
        owners = [worker for worker, (status, _) in answers.items() if status == 200]
        return sorted(status or 0 for status, _ in answers.values()) == [200, 421, 421] and owners[0]

    wait_for(lambda: any("standing by" in worker.output() for worker in started))
    wait_for(settled).stop()
    send(cluster, "orders", order(1, 30))
    assert net(cluster) == 70


def test_nothing_is_read_twice_after_kafka_has_dropped_the_groups_offsets(cluster, workers, desk):
    send(cluster, "orders", order(1, 30), b"not a record")
    worker = workers.start()
    assert net(cluster) == 70
    worker.stop()
    with cluster.admin() as admin:
        admin.delete_groups([cluster.group])
        assert not admin.list_group_offsets(cluster.group).get(cluster.group)
    send(cluster, "orders", order(2, 5))
    workers.start()
    assert net(cluster) == 65
    assert len(list(read_to_end(cluster, cluster.topic("dead-letters")))) == 1


def test_an_inbox_that_has_lost_unread_records_stops_the_worker(cluster, workers, desk):
    inbox = TopicPartition(cluster.topic("planning-inbox"), 0)
    send(cluster, "planning-inbox", b"[1,[]]", partition=0)
    with cluster.admin() as admin:
        admin.delete_records({inbox: 1})
    worker = workers.start(wait=False)
    assert worker.wait(PATIENCE) == 1
    assert f"{inbox.topic} partition 0 holds offsets 1 to 1, but was read up to 0" in worker.output()


def test_state_from_a_newer_release_is_refused_by_name(cluster, workers, desk):
    send(cluster, "planning-changelog", b'[99,["order"]]', key=b'["order"]', partition=partition_of("desk", 2))
    worker = workers.start(wait=False)
    assert worker.wait(PATIENCE) == 1
    assert "format version 99, from a newer release" in worker.output()
    assert cluster.topic("planning-changelog") in worker.output()
    assert "Traceback" not in worker.output()


def test_a_fault_of_its_own_ends_the_worker_without_a_commit(cluster, workers, desk):
    send(cluster, "orders", order(1, 30))
    broken = launcher(
        "from netforecast.engine.planning.planning_stage import Planning", "Planning._order = lambda *_: 1 / 0"
    )
    worker = workers.start(wait=False, program=broken)
    assert worker.wait(PATIENCE) == 1
    assert "ZeroDivisionError" in worker.output()
    workers.start()
    assert net(cluster) == 70


def test_a_commit_that_hangs_shows_on_healthz(cluster, workers, desk):
    hanging = launcher(
        "import asyncio",
        "from netforecast.kafka import transactions as commit; from netforecast.worker.monitoring import health",
        "health.STUCK_SECONDS = 6",
        "commit.begin = lambda producer: asyncio.Event().wait()",
    )
    worker = workers.start(wait=False, program=hanging)
    wait_for(lambda: "for a commit" in worker.get("/healthz")[1])
    assert worker.get("/healthz")[0] == 503


def test_a_worker_that_wakes_in_a_later_generation_never_writes(cluster, workers, desk):
    """It opens its producer after the next leader's fence, so only asking the group can stop it."""
    sleepy = launcher(
        "import asyncio, os, signal",
        "from netforecast.kafka import transactions as commit; from netforecast.worker import assignment",
        "serve, begin, slept = assignment.Assignment.serve, commit.begin, []",
        "async def sleep_then_serve(self):",
        "    slept.append(self)",
        "    if len(slept) == 1:",
        "        while not (heartbeat := self.membership._coordinator._heartbeat_task):",
        "            await asyncio.sleep(0.01)",
        "        heartbeat.get_loop().call_soon_threadsafe(heartbeat.cancel)",
        "        await asyncio.sleep(0.2)",
        "        print('asleep', flush=True)",
        "        os.kill(os.getpid(), signal.SIGSTOP)",
        "    await serve(self)",
        "async def watched_begin(producer):",
        "    print('writing in assignment', len(slept), flush=True)",
        "    await begin(producer)",
        "assignment.Assignment.serve, commit.begin = sleep_then_serve, watched_begin",
    )
    zombie = workers.start(wait=False, program=sleepy)
    wait_for(lambda: "asleep" in zombie.output())
    workers.start()
    send(cluster, "orders", order(1, 30))
    assert net(cluster) == 70
    zombie.thaw()
    zombie.wait_until_ready()
    send(cluster, "orders", order(2, 5))
    assert net(cluster) == 65
    assert "UnknownMemberIdError" in zombie.output()
    assert "writing in assignment 1" not in zombie.output()


def test_a_busy_port_gets_one_line(cluster):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run_cli("worker", "--port", taken.getsockname()[1], cluster=cluster, status=1)
    assert "Give another --port" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_backlog_that_is_small_only_while_compressed_is_unpacked_bit_by_bit(cluster, workers, desk):
    padded = json.dumps(order(1, 30) | {"note": " " * 60_000}).encode()
    with cluster.producer(compression_type="zstd", batch_size=1 << 20, linger_ms=100) as producer:
        for _ in range(12_000):  # 720 MB, of which Kafka holds less than one.
            producer.send(cluster.topic("orders"), padded, partition=0)
    worker = workers.start()

    def is_done():
        assert psutil.Process(worker.pid).memory_info().rss < 500e6
        return 'netforecast_records_total{table="orders"} 12000' in worker.get("/metrics")[1]

    wait_for(is_done)
    assert net(cluster) == 70


def test_a_worker_does_not_restore_past_an_open_transaction(cluster, workers, desk):
    changelog = cluster.topic("intake-changelog")
    send(cluster, "orders", order(1, 30))
    with cluster.producer(transactional_id=cluster.prefix) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(changelog, b"never to be read", b"key", partition=1).get(PATIENCE)
        impatient = launcher("from netforecast.worker.monitoring import health", "health.STUCK_SECONDS = 4")
        worker = workers.start(wait=False, program=impatient)
        wait_for(lambda: f"for a transaction to end on {changelog} partition 1" in worker.get("/healthz")[1])
        assert worker.get("/readyz")[0] == 503
        producer.abort_transaction()
    assert net(cluster) == 70
