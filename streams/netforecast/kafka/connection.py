"""Which Kafka, under which names, and clients for it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from zlib import crc32

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.partitioner import DefaultPartitioner

from netforecast.errors import BadInput, Unavailable
from netforecast.formats.topics import TOPICS
from netforecast.kafka.failures import probe
from netforecast.kafka.hooks.kafka_python import allow_empty_markers
from netforecast.kafka.security import Security
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown

if TYPE_CHECKING:
    from netforecast.formats.registry import Registry

MAX_MESSAGE_BYTES = 8 << 20
_SERVER = re.compile(r"(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:.]+\])(?::(?P<port>\d{1,5}))?", re.ASCII)
_CLIENT = {"client_id": "netforecast-client", "bootstrap_timeout_ms": 15_000, "reconnect_backoff_max_ms": 1000}


@dataclass(frozen=True)
class Cluster:
    """Making one connects to nothing. Its clients are context managers, and the caller closes them."""

    broker: str = "127.0.0.1:9092"
    """HOST:PORT, or several with commas."""
    prefix: str = "netforecast"
    security: Security = field(default_factory=Security)
    schema_registry: str | None = None
    schema_registry_auth: str | None = field(default=None, repr=False)
    """USER:PASSWORD."""
    input_topics: Mapping[str, str] = field(default_factory=dict, hash=False)
    """By input table: a topic to use instead of the one under the prefix."""

    def __post_init__(self) -> None:
        for server in self.broker.split(","):
            match = _SERVER.fullmatch(server.strip())
            if not match or not 0 < int(match["port"] or 9092) < 65536:
                raise BadInput(f"--broker takes HOST:PORT, not {shown(server.rpartition('@')[2])}")
        _check_name("--prefix", self.prefix, 200)
        for table, topic in self.input_topics.items():
            option = f"--{table.replace('_', '-')}-topic"
            if table not in INPUTS:
                raise BadInput(f"{shown(table)} is not an input topic")
            _check_name(option, topic, 249)
            if others := [name for name in TOPICS if name != INPUTS[table].topic and self.topic(name) == topic]:
                raise BadInput(f"{option} {topic} is already the topic of {others[0]}")

    @property
    def servers(self) -> list[str]:
        servers = (server.strip() for server in self.broker.split(","))
        return [server if re.search(r":\d+$", server) else f"{server}:9092" for server in servers]

    @property
    def group(self) -> str:
        """The workers' consumer group."""
        return f"{self.prefix}-workers"

    def topic(self, name: str) -> str:
        """The real name of a topic of topics.toml, or of a table's topic."""
        return self.input_topics.get(name.replace("-", "_")) or f"{self.prefix}-{TOPICS[name.replace('_', '-')].name}"

    def is_default_name(self, topic: str) -> bool:
        return topic.removeprefix(f"{self.prefix}-") in TOPICS and topic.startswith(f"{self.prefix}-")

    def table_of(self, topic: str) -> str | None:
        """The input table whose topic has this real name."""
        return next((name for name in INPUTS if self.topic(name) == topic), None)

    def topics(self, *roles: str) -> list[str]:
        """The real names of the topics with these roles."""
        return [self.topic(name) for name, topic in TOPICS.items() if topic.role in roles]

    def client_options(self) -> dict[str, Any]:
        """Arguments that kafka-python and aiokafka clients both take."""
        return {"bootstrap_servers": self.servers, **self.security.client_options()}

    def check(self) -> None:
        """Raises Unavailable if no broker answers, and NetforecastError if one refuses us or is not trusted."""
        failures = []
        for server in self.servers:
            try:
                return probe(server, self.client_options())
            except Unavailable as failure:
                failures.append(failure)
        raise failures[0]

    def registry(self) -> "Registry | None":
        if not self.schema_registry:
            return None
        from netforecast.formats.registry import Registry

        return Registry(self.schema_registry, self.schema_registry_auth)

    def admin(self) -> KafkaAdminClient:
        return self._client(KafkaAdminClient, {})

    def consumer(self, **settings: Any) -> KafkaConsumer:
        """Reads only what is committed, in no group."""
        defaults = {
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "allow_auto_create_topics": False,
            "fetch_max_wait_ms": 100,
            "fetch_max_bytes": 16 << 20,
            "max_poll_records": 10_000,
            "metrics_enabled": False,
        }
        allow_empty_markers()
        return self._client(KafkaConsumer, defaults | settings)

    def producer(self, **settings: Any) -> KafkaProducer:
        """Idempotent, so a retry neither doubles nor reorders records."""
        defaults = {
            "enable_idempotence": True,
            "allow_auto_create_topics": False,
            "max_request_size": MAX_MESSAGE_BYTES,
            "batch_size": 256 << 10,
            "partitioner": _ByKey(),
            "metrics_enabled": False,
        }
        return self._client(KafkaProducer, defaults | settings)

    def _client(self, kind: Any, settings: dict[str, Any]) -> Any:
        self.check()
        return kind(**(_CLIENT | self.client_options() | settings))


def partition_of_key(key: bytes, partitions: int) -> int:
    """As librdkafka places it. kafka-python's own hash is written in Python, and slow."""
    return crc32(key) % partitions


class _ByKey(DefaultPartitioner):  # type: ignore[misc]
    def partition(self, topic: str, key: Any, raw_key: bytes | None, value: Any, raw_value: Any, cluster: Any) -> Any:
        if raw_key is None:
            return super().partition(topic, key, raw_key, value, raw_value, cluster)
        return partition_of_key(raw_key, len(cluster.partitions_for_topic(topic)))


def _check_name(option: str, name: str, length: int) -> None:
    if not re.fullmatch(rf"[\w.-]{{1,{length}}}", name, re.ASCII) or name in (".", ".."):
        raise BadInput(f"{option} takes up to {length} letters, digits, dots, hyphens and underscores: {shown(name)}")
