"""The dead letters that wait, and sending them again exactly once."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from kafka.consumer.fetcher import ConsumerRecord

from netforecast.cluster.admin import Admin
from netforecast.cluster.connection import Cluster
from netforecast.cluster.failures import plain_errors
from netforecast.cluster.reading import read_to_end
from netforecast.errors import BadInput
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown
from netforecast.wire.dead_letters import DeadLetter, read_dead_letter

_LETTERS_A_TRANSACTION = 500
_ANSWER_SECONDS = 150


@dataclass(frozen=True)
class Waiting:
    letter: DeadLetter
    timestamp: int
    """When it was refused, in Unix milliseconds."""

    @classmethod
    def of(cls, record: ConsumerRecord) -> "Waiting":
        return cls(read_dead_letter(record.key, record.value, record.headers), record.timestamp)

    @property
    def name(self) -> str:
        return f"{self.letter.topic}:{self.letter.partition}:{self.letter.offset}"

    @property
    def receipt(self) -> bytes:
        """With its time, since offsets begin again in a topic that is made anew."""
        return f"{self.name}@{self.timestamp}".encode()


def waiting_letters(cluster: Cluster, chosen: Collection[str] = (), settled: bool = False) -> Iterator[Waiting]:
    """Those not sent again yet. `chosen` narrows them to the letters, input topics or tables that it names."""
    wanted = _checked(cluster, chosen)
    sent = {record.key for record in read_to_end(cluster, cluster.topic("resent-letters"), settled=settled)}
    for each in map(Waiting.of, read_to_end(cluster, cluster.topic("dead-letters"), settled=settled)):
        if each.receipt not in sent and (not wanted or each.name in wanted or each.letter.topic in wanted):
            yield each


def resend(cluster: Cluster, chosen: Collection[str] = ()) -> tuple[int, list[tuple[str, str]]]:
    """Puts each record back where it was. Gives how many, and the name of each that cannot be sent, with the reason."""
    _checked(cluster, chosen)
    with Admin(cluster) as admin:
        counts = admin.counts(cluster.topics("input"))
    count, refused = 0, []
    with plain_errors(cluster.broker), cluster.producer(transactional_id=f"{cluster.prefix}-resend") as producer:
        # This shuts out any other sender and ends its transaction, so the receipts read next are all there will be.
        producer.init_transactions()
        letters = waiting_letters(cluster, chosen)
        while some := list(islice(letters, _LETTERS_A_TRANSACTION)):
            obstacles = [_obstacle(each.letter, counts) for each in some]
            refused += [(each.name, why) for each, why in zip(some, obstacles, strict=True) if why]
            if some := [each for each, why in zip(some, obstacles, strict=True) if not why]:
                _send(producer, some, cluster.topic("resent-letters"))
                count += len(some)
    return count, refused


def _checked(cluster: Cluster, chosen: Collection[str]) -> set[str]:
    wanted = {cluster.topic(each) if each in INPUTS else each for each in chosen}
    for each in wanted.difference(cluster.topics("input")):
        if not re.fullmatch(r".+:\d+:\d+", each):
            raise BadInput(f"{shown(each)} is neither an input topic nor a letter's TOPIC:PARTITION:OFFSET")
    return wanted


def _obstacle(letter: DeadLetter, counts: dict[str, int]) -> str | None:
    if not 0 <= letter.partition < counts.get(letter.topic, 0):
        return "that is not an input topic here; name one of your own with --orders-topic or the like"
    if letter.truncated:
        return "it was too large to keep whole, so its source must send it again"
    if letter.key is None and letter.value is None:
        return "it has neither a key nor a value"
    return None


def _send(producer: Any, letters: list[Waiting], receipts: str) -> None:
    producer.begin_transaction()
    answers = []
    for each in letters:
        letter = each.letter
        headers = [(name, value or b"") for name, value in letter.headers]  # The client cannot send a null one.
        answers.append(producer.send(letter.topic, letter.value, letter.key, headers, letter.partition))
        answers.append(producer.send(receipts, b"resent", each.receipt))
    for answer in answers:
        answer.get(_ANSWER_SECONDS)
    producer.commit_transaction()
