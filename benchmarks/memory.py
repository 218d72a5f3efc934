"""Peak memory of a process and its children."""

import threading
from contextlib import suppress
from pathlib import Path

import psutil


def peak_megabytes(pid):
    """The high-water mark of one process's resident memory, from Linux."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def sampled_peak_megabytes(process):
    """Of a Popen and its children together, until it ends. A page that they share counts once."""
    ended, peak, parent = threading.Event(), 0, psutil.Process(process.pid)
    threading.Thread(target=lambda: (process.wait(), ended.set())).start()
    while not ended.wait(0.02):
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in [parent, *parent.children(recursive=True)]))
    return peak / 1e6
