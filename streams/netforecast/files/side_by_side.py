"""Plans a large input in several processes, which also spell the results as CSV lines.

Each gets one share at a time and keeps nothing, so the facts are held only once.
"""

import gc
import os
import signal
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import cycle
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any

from netforecast.engine.batch import plan_share
from netforecast.engine.shares import Share
from netforecast.engine.world import World
from netforecast.errors import NetforecastError
from netforecast.files.writing import Spelled, spelled

_FACTS_A_PROCESS = 50_000  # Fewer do not repay starting one.
_MOST_PROCESSES = 8  # Reading the input takes one process, and outweighs what more would save.


def processes_for(facts: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, facts // _FACTS_A_PROCESS, _MOST_PROCESSES))


def plan_side_by_side(shares: Iterable[Share], world: World, processes: int) -> Generator[Spelled, None, None]:
    """In order of item. The processes end when it is closed, or when this process ends in any way."""
    context = get_context("spawn")
    pipes, children = [], []
    busy: deque[Any] = deque()
    try:
        for _ in range(processes):
            ours, theirs = context.Pipe()
            pipes.append(ours)
            with theirs:
                child = context.Process(target=_serve, args=[theirs], daemon=True)
                child.start()
            children.append(child)
        for pipe in pipes:
            pipe.send((world.policy, world.today, world.customers, world.locations))
        for share, pipe in zip(shares, cycle(pipes)):
            done = busy.popleft().recv() if len(busy) == processes else None
            pipe.send(share)
            busy.append(pipe)
            if done:
                yield done
        for pipe in busy:
            yield pipe.recv()
    except (EOFError, ConnectionError):
        raise NetforecastError("a planning process ended early: out of memory? --processes 1 needs least") from None
    finally:
        for child in children:
            child.kill()
            child.join()
        for pipe in pipes:
            pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    gc.disable()  # Rows have no cycles.
    with suppress(EOFError, ConnectionError):
        world = World(*pipe.recv())
        while True:
            pipe.send(spelled(plan_share(pipe.recv(), world)))
