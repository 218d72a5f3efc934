"""What a worker knows of the dead letters that wait: which a new record supersedes, and which are to be retried.

It is all read from the dead letters and their receipts, again after each rebalance. Nothing is in a changelog.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from netforecast.model.facts import Fact
from netforecast.model.tables import INPUTS
from netforecast.operations.supersession import Position, Refusals
from netforecast.operations.waiting_letters import RESENT, RETRY, SUPERSEDED, WaitingLetter

_RECENT_FACTS = 50_000


@dataclass(slots=True)
class Accepted:
    """The facts of a fetch, with the offset and the timestamp of the record behind each."""

    table: str
    partition: int
    facts: Sequence[Fact]
    offsets: Sequence[int]
    timestamps: Sequence[int]

    def position(self, index: int) -> Position:
        return Position(self.partition, self.offsets[index], self.timestamps[index])


class DeadLetterTracker:
    def __init__(self, zone: tzinfo) -> None:
        self.retries: dict[bytes, int] = {}
        """By the key of its receipt: the letter's offset among the dead letters."""
        self._settled: set[bytes] = set()
        self._receipts: list[tuple[bytes, bytes]] = []
        self._recent: deque[Accepted] = deque()
        """In a backlog, a correction on another partition may be read before the record that it corrects."""
        self._recent_facts = 0
        self.identify_again(zone)

    def identify_again(self, zone: tzinfo) -> None:
        """Under another mapping, the same letters name other identities."""
        self._refusals = {table: Refusals(table, zone) for table in INPUTS}

    def is_waiting(self, letter: WaitingLetter) -> bool:
        return letter.receipt not in self._settled

    def note_receipts(self, records: Iterable[Any]) -> None:
        for record in records:
            offset = (record.value or b"").removeprefix(RETRY)
            if not offset.isdigit():
                self._settled.add(record.key)
                self.retries.pop(record.key, None)
            elif record.key not in self._settled:
                self.retries[record.key] = int(offset)

    def note_letters(self, table: str, letters: Sequence[tuple[Fact, bytes, Position]]) -> None:
        """Each is what it names, the key of its receipt, and its position."""
        for each in letters:
            self._refusals[table].add(*each)
        since = min((position.timestamp for _, _, position in letters), default=None)
        for fetch in self._recent if since is not None else ():
            if fetch.table == table and fetch.timestamps[-1] >= since:  # type: ignore[operator]
                self._supersede(fetch)

    def note_accepted(self, fetch: Accepted) -> None:
        if fetch.facts:
            self._supersede(fetch)
            self._recent.append(fetch)
            self._recent_facts += len(fetch.facts)
            while self._recent_facts > _RECENT_FACTS:
                self._recent_facts -= len(self._recent.popleft().facts)

    def note_retried(self, letter: WaitingLetter) -> None:
        self._settle(letter.receipt, RESENT)

    def take_receipts(self) -> list[tuple[bytes, bytes]]:
        """To be committed with the records that earned them."""
        receipts, self._receipts = self._receipts, []
        return receipts

    def _supersede(self, fetch: Accepted) -> None:
        for key in self._refusals[fetch.table].supersede(fetch.facts, fetch.position):
            self._settle(key, SUPERSEDED)

    def _settle(self, key: bytes, outcome: bytes) -> None:
        if key not in self._settled:
            self._settled.add(key)
            self._receipts.append((key, outcome))
        self.retries.pop(key, None)
