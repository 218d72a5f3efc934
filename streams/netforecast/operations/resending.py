"""Dismisses dead letters, and asks the workers to retry them.

A retry is written to no input topic, which may be another program's and have other readers. It is a receipt, on which
the worker that reads the letter's partition takes the letter as its next record.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from netforecast.engine.versions import identity_of
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.failures import plain_errors
from netforecast.kafka.reader import Reader
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import Fact
from netforecast.model.policy import Policy
from netforecast.operations.held_state import policy_in_force
from netforecast.operations.supersession import Position, Refusal
from netforecast.operations.waiting_letters import (
    DISMISSED,
    RESENT,
    RETRY,
    SUPERSEDED,
    WaitingLetter,
    all_letters,
    checked_choice,
    read_receipts,
    waiting_letters,
)

_RECEIPTS_A_TRANSACTION = 2000
_ANSWER_SECONDS = 150
_WORKER_SECONDS = 60
_Usable = tuple[Fact, Refusal, int]
"""What a letter now gives, the letter, and its offset among the dead letters."""


@dataclass
class Resent:
    retried: list[bytes] = field(default_factory=list)
    """The keys of their receipts."""
    superseded: int = 0
    filtered: list[bytes] = field(default_factory=list)
    still_bad: list[tuple[str, str]] = field(default_factory=list)
    """The name of each letter that the policy in force refuses too, with the reason."""
    impossible: list[tuple[str, str]] = field(default_factory=list)


def dismiss(cluster: Cluster, chosen: Collection[str]) -> int:
    checked_choice(cluster, chosen)
    with _receipts(cluster) as write:
        keys = [each.receipt for each in waiting_letters(cluster, chosen)]
        write((key, DISMISSED) for key in keys)
    return len(keys)


def resend(cluster: Cluster, chosen: Collection[str] = ()) -> Resent:
    """Asks for a retry of each letter that can now be used, and that no later record has superseded."""
    checked_choice(cluster, chosen)
    outcome, policy, decoder = Resent(), policy_in_force(cluster), Decoder(cluster.registry())
    usable: defaultdict[str, list[_Usable]] = defaultdict(list)
    with _receipts(cluster) as write:
        for each in waiting_letters(cluster, chosen):
            letter, table = each.letter, cluster.table_of(each.letter.topic)
            if table is None or letter.truncated:
                outcome.impossible.append((each.name, _obstacle(each)))
                continue
            facts, _, refused = decoder.decode_records(policy.mapping(table), [letter])
            if facts:
                usable[table].append((facts[-1], Refusal(each.receipt, each.position, facts[-1].version), each.offset))
            elif refused:
                outcome.still_bad.append((each.name, refused[0][1]))
            else:  # A filter now leaves it out.
                outcome.filtered.append(each.receipt)
        write((key, DISMISSED) for key in outcome.filtered)
        for table, letters in usable.items():
            superseded = _superseded(cluster, table, letters, policy, decoder)
            retries = [
                (each.receipt, b"%b%d" % (RETRY, at)) for _, each, at in letters if each.receipt not in superseded
            ]
            write([*((key, SUPERSEDED) for key in superseded), *retries])
            outcome.superseded += len(superseded)
            outcome.retried += [key for key, _ in retries]
    return outcome


def wait_for_retries(cluster: Cluster, keys: Iterable[bytes]) -> bool:
    """Whether the workers have taken them all. It gives up when none is running, or none takes any for a minute."""
    left, deadline = set(keys), time.monotonic() + _WORKER_SECONDS
    if not left:
        return True
    with Admin(cluster) as admin, Reader(cluster, [cluster.topic("resent-letters")]) as reader:
        while left and time.monotonic() < deadline and admin.members():
            for batch in reader.poll():
                left.difference_update(each.key for each in batch if not each.value.startswith(RETRY))
                deadline = time.monotonic() + _WORKER_SECONDS
    return not left


def _obstacle(waiting: WaitingLetter) -> str:
    if waiting.letter.truncated:
        return "it was too large to keep whole, so its source must send it again"
    return "that is not an input topic here; name one of your own with --orders-topic or the like"


def _superseded(cluster: Cluster, table: str, letters: list[_Usable], policy: Policy, decoder: Decoder) -> set[bytes]:
    """Workers see to this as they read. They miss a later record that they read first, from another partition."""
    topic, identity = cluster.topic(table), identity_of(table, policy.timezone)
    receipts = read_receipts(cluster)
    refused = {
        each.position[:2]
        for each in all_letters(cluster)
        if each.letter.topic == topic and receipts.get(each.receipt) != RESENT
    }
    accepted: dict[Any, list[tuple[Fact, Position]]] = {identity(fact): [] for fact, _, _ in letters}
    sent_at: dict[tuple[int, ...], int] = {each.position[:2]: each.position.timestamp for _, each, _ in letters}
    with Reader(cluster, [topic]) as reader:
        reader.seek_to_earliest_of(sent_at)
        for batch in reader.to_end():
            decoded = decoder.decode_records(policy.mapping(table), batch)
            for fact, index in zip(decoded.facts, decoded.indexes, strict=True):
                position = Position(batch[index].partition, batch[index].offset, batch[index].timestamp)
                if position[:2] in sent_at:
                    sent_at[position[:2]] = position.timestamp
                elif position[:2] not in refused and identity(fact) in accepted:
                    accepted[identity(fact)].append((fact, position))
    superseded = set()
    for fact, refusal, _ in letters:
        sent = refusal._replace(position=refusal.position._replace(timestamp=sent_at[refusal.position[:2]]))
        if any(sent.is_superseded(*later) for later in accepted[identity(fact)]):
            superseded.add(refusal.receipt)
    return superseded


@contextmanager
def _receipts(cluster: Cluster) -> Iterator[Callable[[Iterable[tuple[bytes, bytes]]], None]]:
    """Gives a function that commits receipts."""

    def write(receipts: Iterable[tuple[bytes, bytes]]) -> None:
        rest = iter(receipts)
        while some := list(islice(rest, _RECEIPTS_A_TRANSACTION)):
            producer.begin_transaction()
            answers = [producer.send(cluster.topic("resent-letters"), value, key) for key, value in some]
            for answer in answers:
                answer.get(_ANSWER_SECONDS)
            producer.commit_transaction()

    with plain_errors(cluster.broker), cluster.producer(transactional_id=f"{cluster.prefix}-resend") as producer:
        # This shuts out any other such command and ends its transaction, so that no letter is retried twice.
        producer.init_transactions()
        yield write
