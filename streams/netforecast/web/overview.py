"""What the page shows. Readers replace each part whole, so the server reads them without a lock."""

import heapq
import time
from dataclasses import dataclass, field
from typing import Any

import orjson

SHOWN_MATCHES = 20
SILENT_SECONDS = 10


@dataclass(frozen=True)
class ClusterStatus:
    """One look at the cluster."""

    rates: list[float]
    """Orders a second, over the last minute."""
    lag: dict[str, int]
    workers: int
    taken: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Panel:
    count: int = 0
    newest: list[dict[str, Any]] = field(default_factory=list)
    complete: bool = False
    """Whether the topic has been read up to where it ended when the monitor started."""
    unreadable: str | None = None
    """Why one of the newest records is left out."""


class Items:
    """The names of the items, each with a count of its records: when that moves, its page asks again."""

    def __init__(self) -> None:
        self.revisions: dict[str, int] = {}
        self.complete = False

    def note(self, key: bytes | None, gone: bool) -> None:
        try:
            item = orjson.loads(key or b"")[0]
        except (ValueError, LookupError, TypeError):
            return  # Not a worker's record, so it names no item.
        if isinstance(item, str) and (not gone or item in self.revisions):
            self.revisions[item] = self.revisions.get(item, 0) + 1

    def search(self, text: str) -> dict[str, object]:
        """Names that hold every word in any case: the very name first, then those that start with the text."""
        folded = text.casefold()
        names = list(self.revisions)
        for word in set(folded.split()):
            names = [name for name in names if word in name.casefold()]

        def rank(name: str) -> tuple[bool, bool, str]:
            return name != text, not name.casefold().startswith(folded), name.casefold()

        return {"names": heapq.nsmallest(SHOWN_MATCHES, names, rank), "count": len(names), "complete": self.complete}


class Overview:
    def __init__(self) -> None:
        self.status: ClusterStatus | None = None
        self.problems: dict[str, str] = {}
        """By the reader that has it."""
        self.waiting: str | None = None
        """Why there is nothing to read yet."""
        self.clear()

    def clear(self, complete: bool = False) -> None:
        self.today: str | None = None
        self.items = Items()
        self.items.complete = complete
        self.changes = self.outliers = self.alerts = self.dead_letters = Panel(complete=complete)

    def as_json(self, item: str | None) -> dict[str, object]:
        state, problem = self._state()
        status = self.status or ClusterStatus([], {}, 0)
        return {
            "state": state,
            "problem": problem,
            "today": self.today,
            "rates": status.rates,
            "lag": status.lag,
            "workers": status.workers,
            "items": len(self.items.revisions),
            "items_complete": self.items.complete,
            "revision": f"{self.items.revisions.get(item or '')} {self.today}",
            "changes": self.changes,
            "outliers": self.outliers,
            "alerts": self.alerts,
            "dead_letters": self.dead_letters,
        }

    def _state(self) -> tuple[str, str | None]:
        if problems := list(self.problems.values()):
            return "disconnected", f"{problems[0][:1].upper()}{problems[0][1:]}."
        if self.status is None:
            return "connecting", None
        if time.monotonic() - self.status.taken > SILENT_SECONDS:
            return "disconnected", "Kafka does not answer."
        return ("waiting", self.waiting) if self.waiting else ("live", None)
