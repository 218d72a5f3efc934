"""Sends facts to the input topics."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from netforecast.errors import Unavailable
from netforecast.formats.topics import MAPPED_HEADER, SET_BY_HEADER
from netforecast.kafka.admin import Admin
from netforecast.kafka.closing import Closing
from netforecast.kafka.connection import Cluster, partition_of_key
from netforecast.kafka.failures import plain_errors
from netforecast.kafka.topic_setup import setup
from netforecast.model.facts import DELETE, Fact, PolicyText
from netforecast.model.inputs import Inputs
from netforecast.model.policy_file import pin_today, read_policy
from netforecast.model.values import Day
from netforecast.notices import report
from netforecast.operations.held_state import held_policy
from netforecast.sinks.kafka.encoder import Encoder

Format: TypeAlias = Literal["avro", "json"]

TABLES = ("locations", "customers", "items", "forecasts", "overrides", "order_headers", "orders")
"""In the order they are sent. Any order gives the same results, and this one the fewest changes on the way."""
_MAPPED = [(MAPPED_HEADER, b"")]
_CHUNK = 2000
_UNANSWERED = 20_000  # The producer has no limit of its own, and would buffer a whole table for a slow broker.
_ANSWER_SECONDS = 150  # Past the producer's own time for retries.


def require_topics(cluster: Cluster, names: Iterable[str]) -> None:
    """Runs setup only if one of these is missing, which takes more rights than sending does."""
    topics = {cluster.topic(name) for name in names}
    with Admin(cluster) as admin:
        complete = admin.counts(topics).keys() == topics
    if not complete:
        setup(cluster)


class Sender(Closing):
    """A context manager that sends to input topics that exist. The records of one identity stay on one partition."""

    def __init__(self, cluster: Cluster, format: Format = "avro", headers: Sequence[tuple[str, bytes]] = ()) -> None:
        self._headers = [*_MAPPED, *headers]
        self._cluster, self._encoder = cluster, Encoder(format, cluster.registry(), cluster.topic)
        with plain_errors(cluster.broker):
            self._producer = cluster.producer(linger_ms=100)

    def close(self) -> None:
        self._producer.close(timeout=1)  # `send` has waited for all that is wanted.

    def send(self, table: str, facts: Sequence[Fact]) -> None:
        """Returns once Kafka has taken every one of them."""
        topic, send = self._cluster.topic(table), self._producer.send
        unanswered: deque[Any] = deque()
        with plain_errors(self._cluster.broker):
            partitions = len(self._producer.partitions_for(topic))
            for first in range(0, len(facts), _CHUNK):
                report(f"Sending {table}", first, len(facts))
                chunk = facts[first : first + _CHUNK]
                for fact, (key, value) in zip(chunk, self._encoder.encode_facts(table, chunk), strict=True):
                    set_by = getattr(fact, "set_by", "")
                    headers = [*self._headers, (SET_BY_HEADER, set_by.encode())] if set_by else self._headers
                    sent = None if getattr(fact, "op", "") == DELETE else value
                    unanswered.append(send(topic, sent, key, headers, partition_of_key(key, partitions)))
                while len(unanswered) > _UNANSWERED:
                    unanswered.popleft().get(_ANSWER_SECONDS)
            self._producer.flush(_ANSWER_SECONDS)
            for answer in unanswered:
                answer.get(0)


def publish(
    cluster: Cluster,
    inputs: Inputs,
    policy_text: str | None = None,
    today: Day | None = None,
    format: Format = "avro",
) -> dict[str, int]:
    """Sends the policy and then each table, and gives the count of records by table. It creates missing topics.

    `today` is pinned in the policy: in the one in force, if none is given.
    """
    if policy_text is not None:
        read_policy(policy_text)
    tables: dict[str, Sequence[Fact]] = {table: facts for table in TABLES if (facts := getattr(inputs, table))}
    has_policy = policy_text is not None or today is not None
    require_topics(cluster, [*tables, *cluster.input_topics, *["policy"] * has_policy])
    if has_policy:
        held = held_policy(cluster) or PolicyText("")
        text = held.toml if policy_text is None else policy_text
        tables = {"policy": [PolicyText(pin_today(text, today) if today else text, held.version)], **tables}
    with Sender(cluster, format) as sender:
        for table, facts in tables.items():
            try:
                sender.send(table, facts)
            except Unavailable as error:
                raise Unavailable(f"not every record of {table} was sent, so publish again: {error}") from None
    return {table: len(facts) for table, facts in tables.items()}
