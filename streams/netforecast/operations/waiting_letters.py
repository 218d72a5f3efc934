"""The dead letters that wait: those that have no receipt.

A receipt is a record of the `resent-letters` topic. `dead-letters` writes one to dismiss a letter or to ask for a
retry, and a worker when it has retried a letter or accepted a later record of its identity.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.dead_letter_headers import DeadLetter, read_dead_letter
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import read_to_end
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.policy import Policy
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown
from netforecast.operations.supersession import Position

RETRY = b"retry "
"""Followed by the letter's offset among the dead letters. Every other receipt is final."""
RESENT, DISMISSED, SUPERSEDED = b"resent", b"dismissed", b"superseded"


@dataclass(frozen=True)
class WaitingLetter:
    letter: DeadLetter
    timestamp: int
    """When it was refused, in Unix milliseconds."""
    offset: int = -1
    """Among the dead letters."""

    @classmethod
    def of(cls, record: Any) -> "WaitingLetter":
        return cls(read_dead_letter(record.key, record.value, record.headers), record.timestamp, record.offset)

    @property
    def name(self) -> str:
        return f"{self.letter.topic}:{self.letter.partition}:{self.letter.offset}"

    @property
    def receipt(self) -> bytes:
        """The key of its receipt. It has the time, since offsets begin again in a topic that is made anew."""
        place = self.name if self.letter.offset >= 0 else f"{self.name}#{self.offset}"  # One that no worker wrote.
        return f"{place}@{self.timestamp}".encode()

    @property
    def position(self) -> Position:
        """The letter does not say when its record was sent, which was before it was refused."""
        return Position(self.letter.partition, self.letter.offset, self.timestamp)


def read_receipts(cluster: Cluster, settled: bool = False) -> dict[bytes, bytes]:
    """The last receipt of each letter."""
    return {each.key: each.value for each in read_to_end(cluster, cluster.topic("resent-letters"), settled=settled)}


def all_letters(cluster: Cluster, settled: bool = False) -> Iterator[WaitingLetter]:
    return map(WaitingLetter.of, read_to_end(cluster, cluster.topic("dead-letters"), settled=settled))


def waiting_letters(cluster: Cluster, chosen: Collection[str] = (), settled: bool = False) -> Iterator[WaitingLetter]:
    """`chosen` narrows them to the letters, input topics or tables that it names."""
    wanted = checked_choice(cluster, chosen)
    receipts = read_receipts(cluster, settled)
    for each in all_letters(cluster, settled):
        if each.receipt not in receipts and (not wanted or each.name in wanted or each.letter.topic in wanted):
            yield each


def checked_choice(cluster: Cluster, chosen: Collection[str]) -> set[str]:
    wanted = {cluster.topic(each) if each in INPUTS else each for each in chosen}
    for each in wanted.difference(cluster.topics("input")):
        if not re.fullmatch(r".+:\d+:\d+", each):
            raise BadInput(f"{shown(each)} is neither an input topic nor a letter's TOPIC:PARTITION:OFFSET")
    return wanted


def letters_of_order(cluster: Cluster, policy: Policy, order_id: str) -> list[WaitingLetter]:
    """The waiting letters that name this order or, where the mapping finds no order in them, have it as a value."""
    decoder, found = Decoder(cluster.registry()), []
    for each in waiting_letters(cluster, settled=True):
        if (table := cluster.table_of(each.letter.topic) or "orders") in ("orders", "order_headers"):
            mapping = policy.mapping(table)
            named: Any = decoder.identify(mapping, each.letter)
            if named.order_id == order_id if named else order_id in decoder.texts(mapping, each.letter):
                found.append(each)
    return found
