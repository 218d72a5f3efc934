"""Runs `netforecast worker` with a clock and crashes that a test controls, through files in the folder CONTROL names.

clock     ISO time. The worker's clock stands still at it.
trap      "SIGNAL STEP". After that step of its next commit with results, the worker sends itself that signal.
sabotage  Read at the start. It splits each commit in two, the results "first" or "last".
"""

import os
import signal
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from netforecast.cli import main
from netforecast.kafka import transactions as commit
from netforecast.worker import app

STEPS = ("begin", "send_records", "send_offsets", "confirm_records", "end")


def _set_traps(trap):
    armed = []

    def after(name, step):
        async def trapped(*args):
            result = await step(*args)
            if armed and armed[1] == name:
                trap.unlink()
                os.kill(os.getpid(), signal.Signals[armed[0]])
            return result

        return trapped

    async def arming(whole, producer, group, transaction):
        has_results = any(to.topic.endswith("-net-forecast") for to in transaction.records)
        armed[:] = trap.read_text().split() if has_results and trap.exists() else []
        await whole(producer, group, transaction)

    for name in STEPS:
        setattr(commit, name, after(name, getattr(commit, name)))
    commit.commit = partial(arming, commit.commit)


def _split_commits(order, trap):
    whole = commit.commit

    async def split(producer, group, transaction):
        state = {to: records for to, records in transaction.records.items() if to.topic.endswith("-changelog")}
        results = commit.Transaction({to: records for to, records in transaction.records.items() if to not in state})
        rest = replace(transaction, records=state)
        first, second = (results, rest) if order == "first" else (rest, results)
        await whole(producer, group, first)
        if results and trap.exists():
            trap.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        await whole(producer, group, second)

    commit.commit = split


def _launch(control):
    os.chdir(control / "local")
    if (control / "clock").exists():
        app.run = partial(app.run, clock=lambda: datetime.fromisoformat((control / "clock").read_text()).timestamp())
    if (control / "sabotage").exists():
        _split_commits((control / "sabotage").read_text(), control / "trap")
    else:
        _set_traps(control / "trap")
    main()


if __name__ == "__main__":
    _launch(Path(os.environ["CONTROL"]))
