"""What needs a broker."""

import time
from datetime import timedelta
from functools import cache
from itertools import chain

from benchmarks.baselines import bare_transaction_seconds, stock_faust_rate
from benchmarks.checking import check_plan, check_stream, expect, plan
from benchmarks.memory import command_cost, peak_megabytes
from benchmarks.rig import PARTITIONS, Rig
from benchmarks.workload import TODAY, WEEKS, day, policy, write_folder
from netforecast.operations.lag import wait_until_done
from tests.harness import fresh_cluster

ORDERS_A_SECOND = 500
_STEADY_SECONDS = 30


@cache
def checked_plan(workload, scratch):
    given = write_folder(scratch / f"stream-{workload.series}", workload.tables(), policy(filtered=True))
    results = plan(given, given.with_name(f"{given.name}-results"))
    check_plan(given, results)
    return results


def _load(rig, workload, workers):
    """The forecast first. Then workers start afresh on a topic that holds every order, and are timed from ready."""
    rig.send("policy", [{"toml": policy(filtered=True)}])
    rig.send("customers", workload.customers())
    rig.send("forecasts", workload.forecasts())
    first = rig.worker()
    forecast_seconds = rig.seconds_until_done()
    first.stop()
    rig.send("orders", workload.orders())
    stock = stock_faust_rate(rig.cluster, workload.order_count, rig.folder)
    started = [rig.worker(wait=False) for _ in range(workers)]
    while not any(worker.get("/readyz")[0] == 200 for worker in started):
        expect(all(worker.running for worker in started), rig.logs())
        time.sleep(0.02)
    seconds = rig.seconds_until_done()
    return {
        "seconds": seconds,
        "rate": workload.order_count / seconds,
        "stock_rate": stock,
        "first_load": forecast_seconds + seconds,
        "megabytes": max(peak_megabytes(worker.pid) for worker in started),
    }


def throughput(broker, workload, scratch, format="json", workers=1):
    with Rig(broker, scratch, format) as rig:
        figures = _load(rig, workload, workers)
        check_stream(rig.cluster, checked_plan(workload, scratch), rig.folder)
    return figures


def full_state(broker, workload, scratch):
    """The throughput in JSON, and then all that is measured on the state that it leaves."""
    with Rig(broker, scratch, "json") as rig:
        figures = _load(rig, workload, workers=1)
        [worker] = rig.running
        figures["bare_transaction"] = bare_transaction_seconds(rig.cluster)
        steady = list(workload.more_orders("LIVE", ORDERS_A_SECOND * _STEADY_SECONDS))
        figures["median"], figures["p99"] = rig.latencies(steady, ORDERS_A_SECOND)

        # A Monday, so that a bucket of every series ends.
        later = TODAY + timedelta(7)
        figures["new_day"] = rig.seconds_for("policy", [{"toml": policy(True, later)}])
        figures["new_policy"] = rig.seconds_for("policy", [{"toml": policy(True, later, window=14)}])
        expect(worker.output().count("ready on") == 1, "the worker lost its place in the group")
        figures["megabytes_after"] = peak_megabytes(worker.pid)

        worker.kill()
        began = time.perf_counter()
        worker = rig.worker()
        figures["restart"] = time.perf_counter() - began
        figures["restore"] = float(worker.output().split("after ")[-1].split()[0])
        after = list(workload.more_orders("AFTER", workload.series, seed=4))
        rig.send("orders", after)
        rig.seconds_for("policy", [{"toml": policy(filtered=True)}])
        figures["megabytes_after"] = max(figures["megabytes_after"], peak_megabytes(worker.pid))

        tables = workload.tables() | {"orders": chain(workload.orders(), steady, after)}
        given = write_folder(rig.folder / "all", tables, policy(filtered=True))
        results = plan(given, rig.folder / "planned")
        check_plan(given, results)
        check_stream(rig.cluster, results, rig.folder)

        moved, saved = fresh_cluster(broker.address), rig.folder / "saved"
        figures["backup"] = command_cost(rig.cluster, "backup", saved)
        figures["backup_megabytes"] = saved.stat().st_size / 1e6
        worker.stop()
        figures["load_backup"] = command_cost(moved, "restore", saved, "--partitions", PARTITIONS + 1)
        rig.start(cluster=moved)
        wait_until_done(moved, 1800)
        check_stream(moved, results, rig.folder)
    return figures


def reload_seconds(broker, workload, scratch, overridden):
    """To send a whole new forecast to a running worker, until its results are committed."""
    tables = {"items": [{"item": item, "parent": "Total"} for item in workload.items]}
    if overridden:
        quantity = workload.series * 123.45
        tables["overrides"] = [{"item": "Total", "start": day(7 * week), "quantity": quantity} for week in range(WEEKS)]
    with Rig(broker, scratch, "json") as rig:
        rig.send("policy", [{"toml": policy(filtered=False)}])
        for table, rows in (tables | {"forecasts": workload.forecasts()}).items():
            rig.send(table, rows)
        rig.worker()
        rig.seconds_until_done()
        revised = list(workload.forecasts(seed=5))
        seconds = rig.seconds_for("forecasts", revised)
        given = write_folder(rig.folder / "all", tables | {"forecasts": revised}, policy(filtered=False))
        check_stream(rig.cluster, plan(given, rig.folder / "planned"), rig.folder)
    return seconds
