"""Runs rounds until it is stopped, through any outage of the database or of Kafka."""

import time
from typing import NoReturn

from netforecast.errors import NetforecastError
from netforecast.notices import note, warn
from netforecast.sync.monitoring import Server, Status
from netforecast.sync.reporting import summary
from netforecast.sync.rounds import Rounds


def serve(rounds: Rounds, every: float, missing_status: str | None, host: str, port: int | None) -> NoReturn:
    status = Status(rounds.tables)
    if port != 0:
        server = Server.bind(host, port)
        server.status = status
        server.serve_in_thread()
        note(f"serving /healthz and /metrics at {server.url}")
    retry, is_news = 1.0, True
    while True:
        status.begin()
        try:
            done = rounds.run()
        except (NetforecastError, OSError) as error:
            status.fail()
            pause, retry, is_news = min(retry, every), min(2 * retry, every), True
            warn(f"the round failed, and is tried again in {pause:g} s: {error}")
        else:
            seconds = status.end(done)
            if is_news or any(each.sent for each in done.changes):
                tables = "; ".join(summary(each, missing_status) for each in done.changes)
                note(f"{'quick' if done.is_quick else 'full'} round in {seconds:.1f} s: {tables}")
            if done.refusal:
                warn(done.refusal)
            # A round that overruns still leaves the database a rest.
            pause, retry, is_news = max(every - seconds, every / 10), 1.0, bool(done.refusal)
        time.sleep(pause)
