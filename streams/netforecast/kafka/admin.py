"""Questions to Kafka about topics, offsets and the workers' group, asked again while leaders move."""

import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from kafka import IsolationLevel, KafkaAdminClient, OffsetAndMetadata, OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource, ConfigResourceType

from netforecast.errors import NetforecastError, Unavailable
from netforecast.kafka.closing import Closing
from netforecast.kafka.connection import Cluster
from netforecast.kafka.failures import is_passing, plain_errors

Offsets = dict[TopicPartition, int]
_Answer = TypeVar("_Answer")


class Admin(Closing):
    """A context manager. An unreachable cluster is refused at once; later faults are sat out for `patience` seconds."""

    def __init__(self, cluster: Cluster, patience: float = 30) -> None:
        self.cluster, self._patience = cluster, patience
        with plain_errors(cluster.broker):
            self._client: KafkaAdminClient | None = cluster.admin()

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def ask(self, question: Callable[[KafkaAdminClient], _Answer]) -> _Answer:
        deadline = time.monotonic() + self._patience
        with plain_errors(self.cluster.broker):
            while True:
                try:
                    self._client = self._client or self.cluster.admin()
                    return question(self._client)
                except (errors.KafkaError, Unavailable) as error:
                    self.close()  # A client never forgets a coordinator that has moved.
                    if time.monotonic() > deadline or not (isinstance(error, Unavailable) or is_passing(error)):
                        raise
                    time.sleep(0.2)

    def counts(self, topics: Iterable[str]) -> dict[str, int]:
        """The partition count of each of these topics that exists."""
        names = list(topics)

        def question(client: KafkaAdminClient) -> dict[str, int]:
            counts = {}
            for topic in client.describe_topics(names):
                error = errors.for_code(topic["error_code"])
                if error is errors.NoError:
                    counts[topic["name"]] = len(topic["partitions"])
                elif error is not errors.UnknownTopicOrPartitionError:
                    raise error(topic["name"])
            return counts

        return self.ask(question) if names else {}

    def topic_ids(self, topics: Iterable[str]) -> dict[str, str]:
        """Of those that exist. A topic that is made anew gets another. It is empty on a broker that has none."""
        names = list(self.counts(topics))
        found = self.ask(lambda client: client.describe_topics(names)) if names else []
        return {topic["name"]: str(topic.get("topic_id") or "") for topic in found}

    def cluster_id(self) -> str:
        return str(self.ask(lambda client: client.describe_cluster())["cluster_id"])

    def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        """Refuses a topic that does not exist."""
        names = list(topics)
        counts = self.counts(names)
        if missing := [name for name in names if name not in counts]:
            raise NetforecastError(
                f"there is no topic {missing[0]} at {self.cluster.broker}: check --prefix, or run `netforecast setup`"
            )
        return [TopicPartition(name, number) for name in names for number in range(counts[name])]

    def settings(self, topics: Iterable[str]) -> dict[str, dict[str, str]]:
        """The settings in force for each topic, the broker's defaults included."""
        resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in topics]
        names = [resource.name for resource in resources]

        def question(client: KafkaAdminClient) -> dict[str, dict[str, str]]:
            found = client.describe_configs(resources, config_filter="all")["topic"]
            # The client drops the error code of a topic that it got no settings for.
            for topic in client.describe_topics(empty) if (empty := [n for n in names if not found[n]]) else ():
                if not topic["error_code"] and "DESCRIBE_CONFIGS" not in (topic.get("authorized_operations") or ()):
                    raise errors.TopicAuthorizationFailedError(f"DescribeConfigs on {topic['name']}")
                raise errors.UnknownTopicOrPartitionError(topic["name"])
            return {name: {key: each["value"] for key, each in found[name].items()} for name in names}

        return self.ask(question) if names else {}

    def starts(self, partitions: Iterable[TopicPartition]) -> Offsets:
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.EARLIEST))

    def ends(self, partitions: Iterable[TopicPartition]) -> Offsets:
        """High watermarks: they lie past the records of transactions that are still open."""
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.LATEST))

    def stable_ends(self, partitions: Iterable[TopicPartition]) -> Offsets:
        """Up to the first transaction that is still open."""
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.LATEST), IsolationLevel.READ_COMMITTED)

    def _offsets(
        self, wanted: dict[TopicPartition, OffsetSpec], isolation: Any = IsolationLevel.READ_UNCOMMITTED
    ) -> Offsets:
        found = self.ask(lambda client: client.list_partition_offsets(wanted, isolation_level=isolation))
        return {partition: found[partition].offset for partition in wanted}

    def committed(self, group: str) -> dict[TopicPartition, OffsetAndMetadata]:
        found = self.ask(lambda client: client.list_group_offsets(group))[group]
        return {partition: each for partition, each in found.items() if each.offset >= 0}

    def members(self) -> list[dict[str, Any]]:
        """The workers in the group, each with its `client_id`, `client_host` and `member_assignment`."""

        def question(client: KafkaAdminClient) -> list[dict[str, Any]]:
            group = client.describe_groups([self.cluster.group])[self.cluster.group]
            if group["error"] and "GroupIdNotFound" not in group["error"]:
                denied = "Authorization" in group["error"]
                raise (errors.GroupAuthorizationFailedError if denied else errors.NotCoordinatorError)(
                    self.cluster.group
                )
            return list(group["members"])

        return self.ask(question)
