"""What the rounds of `sync` cost on an SQLite table, against only fetching its rows."""

import re
import sqlite3
import statistics
import time
from contextlib import closing, contextmanager

from sqlalchemy import create_engine

from benchmarks.checking import expect
from benchmarks.memory import peak_megabytes
from benchmarks.rig import Rig
from benchmarks.workload import policy
from netforecast.model.inputs import Inputs
from netforecast.operations.publishing import publish
from tests.harness import NETFORECAST, Child, environment, free_port, http_get

_QUERY = "SELECT * FROM lines"
_EVERY_SECONDS = 15
_CHANGED = 100


class Running:
    def __init__(self, child, port):
        self._child, self._url = child, f"http://127.0.0.1:{port}/metrics"
        self._totals = (0, 0, 0)

    def next_round(self):
        """Its seconds, and the records that it sent."""
        while True:
            expect(self._child.running and "failed" not in self._child.output(), self._child.output())
            text = http_get(self._url)[1]
            totals = [
                sum(map(float, re.findall(rf"(?m)^netforecast_sync_{name}\S* (\S+)", text)))
                for name in ("round_seconds_count", "round_seconds_sum", "records_total")
            ]
            if totals[0] > self._totals[0]:
                rounds, seconds, sent = (now - before for now, before in zip(totals, self._totals, strict=True))
                self._totals = totals
                return seconds / rounds, sent
            time.sleep(0.5)

    def megabytes(self):
        return peak_megabytes(self._child.pid)


@contextmanager
def _running(rig, file):
    port = free_port()
    (rig.folder / "orders.sql").write_text(_QUERY)
    options = ["--source", f"sqlite:///{file}", "--query", f"orders={rig.folder}/orders.sql", "--missing", "closed"]
    options += ["--every", str(_EVERY_SECONDS), "--port", str(port)]
    child = Child([*NETFORECAST, "sync", *options], rig.folder / f"sync-{port}.log", environment(rig.cluster))
    try:
        yield Running(child, port)
    finally:
        child.kill()


def _fetch_seconds(file):
    engine, began = create_engine(f"sqlite:///{file}"), time.perf_counter()
    with engine.connect() as connection:
        for _ in connection.exec_driver_sql(_QUERY).partitions(2000):
            pass
    engine.dispose()
    return time.perf_counter() - began


def rounds(broker, workload, scratch):
    with Rig(broker, scratch, "avro") as rig, closing(sqlite3.connect(file := rig.folder / "erp.db")) as database:
        with database:
            database.execute(f"CREATE TABLE lines ({', '.join(next(workload.orders()))})")
            rows = (list(row.values()) for row in workload.orders())
            database.executemany("INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
        publish(rig.cluster, Inputs(), policy(filtered=False))
        with _running(rig, file) as sync:
            first, sent = sync.next_round()
            expect(sent == workload.order_count, "the first round did not send every line")
            unchanged, fetches = [], []
            for _ in range(3):
                seconds, sent = sync.next_round()
                expect(not sent, "a round sent unchanged lines")
                unchanged.append(seconds)
                fetches.append(_fetch_seconds(file))
            megabytes = sync.megabytes()
        worker = rig.worker()
        rig.seconds_until_done()
        worker.stop()
        with _running(rig, file) as sync:
            restart, sent = sync.next_round()
            expect(not sent, "a restart sent unchanged lines")
            with database:
                step = workload.order_count // _CHANGED
                database.execute("UPDATE lines SET quantity = quantity + 1 WHERE rowid % ? = 0", [step])
            while not sent:
                changed, sent = sync.next_round()
            expect(sent == _CHANGED, "a round did not send just the changed lines")
            megabytes = max(megabytes, sync.megabytes())
    seconds = {
        "a full round of `sync`, unchanged": statistics.median(unchanged),
        f"with {_CHANGED} lines changed": changed,
        "its first round after a restart": restart,
        "its very first round, which sends every line": first,
    }
    return seconds, statistics.median(fetches), megabytes
