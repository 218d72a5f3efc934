"""Plans a large input in several processes, which also spell the results as CSV lines.

Each gets one chunk at a time and keeps nothing, so the facts are held only once.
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

from netforecast.batch.item_chunks import ItemChunk
from netforecast.batch.planner import plan_chunk
from netforecast.engine.planning.context import PlanningContext
from netforecast.errors import NetforecastError
from netforecast.sinks.files.result_files import CsvPart, as_csv

_FACTS_A_PROCESS = 50_000  # Fewer do not repay starting one.
_MOST_PROCESSES = 8  # Reading the input takes one process, and outweighs what more would save.


def processes_for(facts: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, facts // _FACTS_A_PROCESS, _MOST_PROCESSES))


def plan_in_parallel(
    chunks: Iterable[ItemChunk], context: PlanningContext, processes: int
) -> Generator[CsvPart, None, None]:
    """In order of item. The processes end when it is closed, or when this process ends in any way."""
    spawner = get_context("spawn")
    pipes, children = [], []
    busy: deque[Any] = deque()
    try:
        for _ in range(processes):
            ours, theirs = spawner.Pipe()
            pipes.append(ours)
            with theirs:
                child = spawner.Process(target=_serve, args=[theirs], daemon=True)
                child.start()
            children.append(child)
        for pipe in pipes:
            pipe.send((context.policy, context.today, context.customers, context.locations))
        for chunk, pipe in zip(chunks, cycle(pipes)):
            done = busy.popleft().recv() if len(busy) == processes else None
            pipe.send(chunk)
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
        context = PlanningContext(*pipe.recv())
        while True:
            pipe.send(as_csv(plan_chunk(pipe.recv(), context)))
