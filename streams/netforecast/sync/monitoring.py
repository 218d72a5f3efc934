"""/healthz and /metrics of `sync`."""

import time
from collections.abc import Iterable
from http import HTTPStatus
from urllib.parse import urlsplit

from netforecast.monitoring.http import ProbeHandler, ProbeServer
from netforecast.monitoring.metrics import MetricSet
from netforecast.sync.rounds import Round

_STUCK_SECONDS = 1800


class Status(MetricSet):
    def __init__(self, tables: Iterable[str]) -> None:
        super().__init__()
        self._began: float | None = None
        self._failure: str | None = None
        self.healthy = self.gauge("sync_healthy", "0 while the last round has failed, or this one is stuck.")
        self._rounds = self.counter("sync_rounds", "Rounds that ran to their end.", "kind")
        self._failures = self.counter("sync_failures", "Rounds that failed, or that refused to withdraw rows.")
        self._seconds = self.histogram("sync_round_seconds", "Time that a round takes.")
        self._succeeded = self.gauge("sync_last_success_timestamp_seconds", "The end of the last good round.", "kind")
        self._rows = self.gauge("sync_rows", "Rows that the query gave in the last full round.", "table")
        self._bad_rows = self.gauge("sync_bad_rows", "Rows that the last full round could not use.", "table")
        self._sent = self.counter("sync_records", "Records sent.", "table", "change")
        for kind in ("full", "quick"):
            self._rounds.labels(kind)
        for table in tables:
            for change in ("added", "changed", "withdrawn"):
                self._sent.labels(table, change)

    def begin(self) -> None:
        self._began = time.monotonic()

    def end(self, done: Round) -> float:
        """Gives the round's seconds."""
        seconds, kind = time.monotonic() - (self._began or 0), "quick" if done.is_quick else "full"
        for each in done.changes:
            for change in ("added", "changed", "withdrawn"):
                self._sent.labels(each.table, change).inc(getattr(each, change))
            if not done.is_quick:
                self._rows.labels(each.table).set(each.rows)
                self._bad_rows.labels(each.table).set(each.bad_rows)
        if done.refusal:
            self.fail("the last round refused to withdraw rows; the log says why")
        else:
            self._began = self._failure = None
            self._succeeded.labels(kind).set_to_current_time()
        self._seconds.observe(seconds)
        self._rounds.labels(kind).inc()
        return seconds

    def fail(self, complaint: str = "the last round failed; the log says why") -> None:
        """The reason itself may quote the ERP's rows, so it is not served."""
        self._began, self._failure = None, complaint
        self._failures.inc()

    def complaint(self) -> str | None:
        if (began := self._began) and (seconds := time.monotonic() - began) > _STUCK_SECONDS:
            return f"this round has run for {seconds:.0f} s"
        return self._failure


class _Handler(ProbeHandler):
    server: "Server"

    def do_GET(self) -> None:
        status = self.server.status
        match urlsplit(self.path).path:
            case "/healthz":
                self._tell_health(status.complaint())
            case "/metrics":
                status.healthy.set(not status.complaint())
                self._send_metrics(status.registry)
            case _:
                self._say(HTTPStatus.NOT_FOUND, "try /healthz or /metrics")


class Server(ProbeServer):
    handler, default_port = _Handler, 6067
    status: Status
