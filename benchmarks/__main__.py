"""Runs the parts asked for, and prints a Markdown table. Each row's baseline is measured in the same run."""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from benchmarks import codecs, offline, stream, sync
from benchmarks.workload import FULL_SERIES, Workload
from netforecast.kafka.local.broker import LocalKafka
from netforecast.kafka.local.jars import KAFKA_VERSION


def row(measure, figure, baseline="", ratio=None):
    print(f"| {measure} | {figure} | {baseline} | {'' if ratio is None else f'{ratio:.2f}'} |", flush=True)


def rate_row(measure, run):
    row(measure, f"{run['rate']:,.0f}", f"stock Faust, {run['stock_rate']:,.0f}", run["rate"] / run["stock_rate"])


class Parts:
    def __init__(self, series, scratch, stack):
        self.full, self.tenth, self.scratch = Workload(series), Workload(series // 10), scratch
        self.broker = cache(lambda: stack.enter_context(LocalKafka(scratch / "kafka")))
        self.full_state = cache(lambda: stream.full_state(self.broker(), self.full, scratch))

    def plan(self):
        full, tenth = (offline.plan_files(each, self.scratch) for each in (self.full, self.tenth))
        seconds, memory = full["seconds"], full["megabytes"]
        row(
            "`plan`, files to files",
            f"{seconds:.1f} s",
            f"`csv.reader`, {full['csv_pass']:.2f} s",
            seconds / full["csv_pass"],
        )
        row("its peak memory", f"{memory:.0f} MB", "frePPLe, 830 MB", memory / 830)
        row("its time, against a tenth of the data", "", f"{tenth['seconds']:.2f} s", seconds / tenth["seconds"])
        row("its memory, against a tenth of the data", "", f"{tenth['megabytes']:.0f} MB", memory / tenth["megabytes"])

    def order(self):
        few, many = offline.one_more_order(1000), offline.one_more_order(100_000)
        row(
            "one more order on an item with 100,000",
            f"{many * 1e6:.0f} µs",
            f"with 1,000, {few * 1e6:.0f} µs",
            many / few,
        )

    def stream(self):
        run = self.full_state()
        bare, load = run["bare_transaction"], run["first_load"]
        rate_row("orders a second, JSON", run)
        for name, key in (("median", "median"), ("99th percentile", "p99")):
            figure, baseline = f"{run[key] * 1000:.0f} ms", f"a bare transaction, {bare * 1000:.0f} ms"
            row(f"latency at {stream.ORDERS_A_SECOND} a second, {name}", figure, baseline, run[key] / bare)
        row(
            "peak memory of the worker, loading",
            f"{run['megabytes']:,.0f} MB",
            "frePPLe, 830 MB",
            run["megabytes"] / 830,
        )
        row(
            "with a new day, a new policy and a restart",
            f"{run['megabytes_after']:,.0f} MB",
            "",
            run["megabytes_after"] / 830,
        )
        for name, key in (
            ("restoring the state", "restore"),
            ("from `kill -9` to ready, with a 6 s session timeout", "restart"),
            ("a new day on which a bucket ends", "new_day"),
            ("a new policy with other windows", "new_policy"),
        ):
            row(name, f"{run[key]:.1f} s", f"the first load, {load:.0f} s", run[key] / load)
        for name, key in (("backup", "backup"), ("restore", "load_backup")):
            seconds, megabytes = run[key]
            baseline = f"a worker's restore, {run['restore']:.1f} s"
            row(f"`{name}`", f"{seconds:.1f} s, {megabytes:.0f} MB", baseline, seconds / run["restore"])
        row("the backup file", f"{run['backup_megabytes']:.0f} MB")

    def avro(self):
        rate_row("orders a second, Avro", stream.throughput(self.broker(), self.full, self.scratch, "avro"))

    def codecs(self):
        cpu = codecs.worker_cpu(self.broker(), self.tenth, self.scratch)
        for name, key in (("Avro written by column", "writer"), ("Avro split into cells", "cells")):
            figure, baseline = f"{cpu['none'] * 1e6:.0f} µs", f"fastavro, {cpu[key] * 1e6:.0f} µs"
            row(f"a worker's CPU for an order, {name}", figure, baseline, cpu["none"] / cpu[key])
        ours, theirs = codecs.envelope_cpu(self.tenth).values()
        figure, baseline = f"{ours * 1e6:.0f} µs", f"fastavro with no limits, {theirs * 1e6:.0f} µs"
        row("CPU for an order in Debezium's Avro envelope", figure, baseline, ours / theirs)

    def scaling(self):
        one, tenth = self.full_state(), stream.throughput(self.broker(), self.tenth, self.scratch)
        row(
            "the worker's time, against a tenth of the data",
            "",
            f"{tenth['seconds']:.1f} s",
            one["seconds"] / tenth["seconds"],
        )
        memory = one["megabytes"] / tenth["megabytes"]
        row("its memory, against a tenth of the data", "", f"{tenth['megabytes']:.0f} MB", memory)
        two = stream.throughput(self.broker(), self.full, self.scratch, workers=2)
        row(
            "orders a second, two workers", f"{two['rate']:,.0f}", f"one, {one['rate']:,.0f}", two["rate"] / one["rate"]
        )

    def overrides(self):
        plain, under = (stream.reload_seconds(self.broker(), self.full, self.scratch, each) for each in (False, True))
        row(
            "reloading the forecast under a total's override",
            f"{under:.1f} s",
            f"with none, {plain:.1f} s",
            under / plain,
        )

    def sync(self):
        rounds, fetch, megabytes = sync.rounds(self.broker(), self.full, self.scratch)
        for name, seconds in rounds.items():
            row(name, f"{seconds:.1f} s", f"fetching the rows, {fetch:.2f} s", seconds / fetch)
        row("its peak memory, over all of these", f"{megabytes:.0f} MB")


def main():
    names = ["plan", "order", "stream", "avro", "codecs", "scaling", "overrides", "sync"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; all of them by default")
    parser.add_argument("--series", type=int, default=FULL_SERIES, help="with 100 order lines each")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts).difference(names):
        parser.error(f"no such part: {unknown.pop()}")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, Kafka {KAFKA_VERSION}")
    print(f"{arguments.series:,} series")
    print("\n| measure | figure | baseline | ratio |\n|---|---|---|---|")
    with ExitStack() as stack:
        parts = Parts(arguments.series, Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
        for name in arguments.parts or names:
            getattr(parts, name)()


if __name__ == "__main__":
    main()
