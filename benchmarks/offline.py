"""What needs no broker: `plan` from files to files, and the cost of one more order."""

import csv
import statistics
import subprocess
import time

from benchmarks.checking import check_plan, expect
from benchmarks.memory import sampled_peak_megabytes
from benchmarks.workload import Workload, policy, write_folder
from netforecast.engine.engine import Engine
from netforecast.mapping.plain_records import to_fact
from netforecast.model.values import instant
from tests.engine.work import run
from tests.harness import NETFORECAST

_REPEATS = 3


def _seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def plan_files(workload, scratch):
    given = write_folder(scratch / f"plan-{workload.series}", workload.tables(), policy(filtered=False))
    results = given.with_name(f"{given.name}-results")
    command = [*NETFORECAST, "plan", given, "--out", results]

    def one_pass():
        for path in given.glob("*.csv"):
            with path.open(newline="") as file:
                for _ in csv.reader(file):
                    pass

    passes = [_seconds(one_pass) for _ in range(_REPEATS)]
    runs = [_seconds(lambda: subprocess.run(command, check=True, capture_output=True)) for _ in range(_REPEATS)]
    megabytes = sampled_peak_megabytes(subprocess.Popen(command, stderr=subprocess.DEVNULL))  # Sampling slows it.
    check_plan(given, results)
    return {"seconds": statistics.median(runs), "csv_pass": statistics.median(passes), "megabytes": megabytes}


def one_more_order(held, count=2000):
    """Median seconds of a batch of one order, with the filter on, on an item that has `held` orders."""
    workload, now = Workload(1, held), instant(time.time())
    facts = [to_fact("policy", {"toml": policy(filtered=True)})]
    facts += [to_fact(table, row) for table, rows in workload.tables().items() for row in rows]
    engine, times = Engine(1, [0]), []
    run(engine, facts, {}, now)
    for row in workload.more_orders("MORE", count):
        order = to_fact("orders", row)
        began = time.perf_counter()
        work = run(engine, [order], {}, now)
        times.append(time.perf_counter() - began)
        expect(work.changes["open_orders", 0][0].row.open_quantity == order.quantity, "the order did not come out")
        expect(work.changes["net_forecast", 0], "the order moved no forecast")
        run(engine, [to_fact("orders", row | {"status": "cancelled"})], {}, now)  # So that the item stays its size.
    return statistics.median(times)
