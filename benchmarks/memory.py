"""Peak memory of a process and its children."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.checking import expect
from tests.harness import NETFORECAST, environment


def peak_megabytes(pid):
    """The high-water mark of one process's resident memory, from Linux."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def command_cost(cluster, *arguments):
    """The seconds and the peak megabytes of one `netforecast` command, start-up included."""
    began, peak = time.perf_counter(), 0
    command = [*NETFORECAST, *map(str, arguments)]
    with subprocess.Popen(command, env=os.environ | environment(cluster), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(KeyError):  # It has just ended.
                peak = peak_megabytes(process.pid)
            time.sleep(0.02)
    expect(not process.returncode, f"{arguments[0]} failed")
    return time.perf_counter() - began, peak


def sampled_peak_megabytes(process):
    """Of a Popen and its children together, until it ends. A page that they share counts once."""
    ended, peak, parent = threading.Event(), 0, psutil.Process(process.pid)
    threading.Thread(target=lambda: (process.wait(), ended.set())).start()
    while not ended.wait(0.02):
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in [parent, *parent.children(recursive=True)]))
    return peak / 1e6
