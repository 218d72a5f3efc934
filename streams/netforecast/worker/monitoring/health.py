"""Whether the worker is stuck. Read from the HTTP thread, so that a stuck event loop cannot hide it."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

STUCK_SECONDS = 30.0
_STANDSTILL_SECONDS = 5.0
BUSY_SECONDS = 120.0
"""A new policy on a large state computes for a long while without a pause."""


class Health:
    def __init__(self) -> None:
        self._waits: dict[str, float] = {}
        self._heartbeat = monotonic()

    def heartbeat(self) -> None:
        """The event loop is turning. Time for which it stood still counts against no wait: none could end in it."""
        now = monotonic()
        if (stood_still := now - self._heartbeat) > _STANDSTILL_SECONDS:
            self._waits = {what: min(since + stood_still, now) for what, since in self._waits.items()}
        self._heartbeat = now

    def begin(self, what: str) -> None:
        self._waits.setdefault(what, monotonic())

    def end(self, what: str) -> None:
        self._waits.pop(what, None)

    @contextmanager
    def waiting(self, what: str) -> Iterator[None]:
        self.begin(what)
        try:
            yield
        finally:
            self.end(what)

    def complaint(self) -> str | None:
        if (busy := monotonic() - self._heartbeat) > BUSY_SECONDS:
            return f"has been computing for {busy:.0f} s without a pause"
        for what, since in list(self._waits.items()):
            if (waited := self._heartbeat - since) > STUCK_SECONDS:
                return f"has waited {waited:.0f} s {what}"
        return None
