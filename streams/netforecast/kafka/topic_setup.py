"""Creates the topics that are missing, and refuses any that would corrupt the workers' state."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from kafka import KafkaAdminClient, errors

from netforecast.errors import BadInput, NetforecastError
from netforecast.formats.topics import TOPICS
from netforecast.kafka.admin import Admin, Offsets
from netforecast.kafka.connection import MAX_MESSAGE_BYTES, Cluster
from netforecast.notices import warn

DEFAULT_PARTITIONS = 8
MAX_PARTITIONS = 1000
_ALIGNED = ("inbox", "changelog", "output")
"""The roles whose topics share one partition count: a name's place in all of them follows from it."""

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_LARGE = {"max.message.bytes": MAX_MESSAGE_BYTES}
_SMALL_SEGMENTS = {"segment.bytes": 32 << 20}  # Kafka neither compacts nor deletes the segment that it is writing.
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": -1, "retention.bytes": -1}
_A_MONTH = {"cleanup.policy": "delete", "retention.ms": 30 * _DAY_MS}
_COMPACTED = {"cleanup.policy": "compact", **_SMALL_SEGMENTS}
_SETTINGS: dict[str, Mapping[str, object]] = {
    "input": _A_MONTH,
    # These two are small, and are the record of what planners decided. Commands look up the policy in force here.
    "policy": {**_FOR_EVER, **_LARGE},
    "overrides": _FOR_EVER,
    "receipts": _FOR_EVER,
    "dead-letters": {**_A_MONTH, **_LARGE},
    "inbox": {**_FOR_EVER, **_LARGE, **_SMALL_SEGMENTS},
    "changelog": {**_COMPACTED, **_LARGE, "min.cleanable.dirty.ratio": 0.3},
    # A consumer that is up to a day behind still sees every change, and up to a week behind every removal.
    "output": {**_COMPACTED, "min.compaction.lag.ms": _DAY_MS, "delete.retention.ms": 7 * _DAY_MS},
}
_REQUIRED: dict[str, Mapping[str, object]] = {
    "inbox": _FOR_EVER,
    "changelog": {"cleanup.policy": "compact"},
    "output": {"cleanup.policy": "compact"},
}


@dataclass(frozen=True)
class Layout:
    partitions: int
    """Of every inbox, changelog and output topic."""
    feeds: dict[str, int]
    """The partition count of each input table's topic."""
    created: tuple[str, ...] = ()


def setup(cluster: Cluster, partitions: int | None = None, replicas: int | None = None) -> Layout:
    """Returns once every partition has a leader. Several processes may call it at once."""
    names = {cluster.topic(name): name for name in TOPICS}
    with Admin(cluster) as admin:
        counts = admin.counts(names)
        partitions = _checked_count(admin, counts, partitions)
        created: tuple[str, ...] = ()
        if missing := [topic for topic in names if topic not in counts]:
            _refuse_lost_state(admin, counts)
            replicas = _replicas(admin, replicas)
            created = _create(admin, {topic: _new_topic(names[topic], partitions, replicas) for topic in missing})
        admin.ask(lambda client: client.wait_for_topics(names))
        admin.ends(admin.partitions(names))  # A leader is named a moment before it serves.
        if missing:
            counts = admin.counts(names)
            partitions = _checked_count(admin, counts, None)  # Another caller may have been first.
    feeds = {name.replace("-", "_"): counts[topic] for topic, name in names.items() if TOPICS[name].role == "input"}
    for table, topic in cluster.input_topics.items():
        if topic in created:
            flag = f"--{table.replace('_', '-')}-topic"
            warn(f"{flag} names {topic}, which did not exist and was created empty: check the name")
    return Layout(partitions, feeds, created)


def trim_inboxes(cluster: Cluster, keep_from: Offsets | None = None) -> Offsets:
    """Deletes the inbox records that have been processed, up to `keep_from` if given. Nothing else ever removes one.

    Returns how far they have been processed.
    """
    with Admin(cluster) as admin:
        inboxes = cluster.topics("inbox")
        done = {at: each.offset for at, each in admin.committed(cluster.group).items() if at.topic in inboxes}
        starts = admin.starts(done)
        ends = done if keep_from is None else {at: min(end, keep_from.get(at, 0)) for at, end in done.items()}
        if ends := {at: offset for at, offset in ends.items() if offset > starts[at]}:
            admin.ask(lambda client: client.delete_records(ends))
    return done


def _checked_count(admin: Admin, counts: Mapping[str, int], wanted: int | None) -> int:
    """The partition count that the existing topics share, once they are found sound."""
    aligned = {topic: counts[topic] for topic in admin.cluster.topics(*_ALIGNED) if topic in counts}
    if not aligned:
        return wanted or DEFAULT_PARTITIONS
    [(usual, _)] = Counter(aligned.values()).most_common(1)
    faults = [
        f"{topic} has {count} partitions, but the other internal and output topics have {usual}"
        for topic, count in aligned.items()
        if count != usual
    ]
    settings = admin.settings(aligned)
    for role in _ALIGNED:
        for topic in admin.cluster.topics(role):
            if topic in aligned:
                faults.extend(_faults(topic, role, usual, settings[topic]))
    if faults:
        more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
        raise NetforecastError(f"these topics would corrupt the results: {'; '.join(faults[:3])}{more}")
    if wanted and wanted != usual:
        raise BadInput(
            f"--partitions is {wanted}, but {next(iter(aligned))} has {usual} partitions, which cannot change: "
            "leave the option out, or take a backup and restore it under a new --prefix"
        )
    return usual


def _faults(topic: str, role: str, partitions: int, settings: Mapping[str, str]) -> Iterator[str]:
    for key, value in _REQUIRED[role].items():
        if settings[key] != str(value):
            yield f"{topic} has {key}={settings[key]}, and needs {value}"
    if role != "output" and int(size := settings["max.message.bytes"]) < MAX_MESSAGE_BYTES:
        yield f"{topic} has max.message.bytes={size}, and needs {MAX_MESSAGE_BYTES}"
    original = int(settings.get("segment.ms", 0)) - _HOUR_MS
    if role == "changelog" and 0 < original <= MAX_PARTITIONS and original != partitions:
        yield f"{topic} was created with {original} partitions and now has {partitions}"


def _refuse_lost_state(admin: Admin, counts: Mapping[str, int]) -> None:
    """An empty stand-in for a deleted topic would give wrong results without a word."""
    cluster = admin.cluster
    lost = [topic for topic in cluster.topics(*_ALIGNED) if topic not in counts]
    if not lost:
        return
    changelogs = admin.partitions(topic for topic in cluster.topics("changelog") if topic in counts)
    used = any(each.offset for each in admin.committed(cluster.group).values()) or any(admin.ends(changelogs).values())
    # Looked up again, since another worker may have created the topics and begun meanwhile.
    if used and (lost := sorted(set(lost) - set(admin.counts(lost)))):
        raise NetforecastError(
            f"{lost[0]} is missing, but workers have already processed records under this prefix: "
            f"restore a backup or publish again under a new --prefix, "
            f"or delete all of its topics and the group {cluster.group}"
        )


def _replicas(admin: Admin, wanted: int | None) -> int:
    brokers = len(admin.ask(lambda client: client.describe_cluster())["brokers"])
    if wanted and wanted > brokers:
        raise BadInput(f"--replicas is {wanted}, but the cluster has only {brokers} broker{'s' * (brokers > 1)}")
    return wanted or min(3, brokers)


def _new_topic(name: str, partitions: int, replicas: int) -> dict[str, object]:
    topic = TOPICS[name]
    settings = {
        **(_SETTINGS.get(name) or _SETTINGS[topic.role]),
        "min.insync.replicas": 2 if replicas > 2 else 1,  # Losing one broker loses no write, and stops none.
        "unclean.leader.election.enable": "false",
    }
    if topic.role == "changelog":
        # Kafka has no place for a note on a topic, and does not remember that partitions were added. So the odd
        # milliseconds of this hour record the count that the state is laid out for.
        settings["segment.ms"] = _HOUR_MS + partitions
    return {
        "num_partitions": topic.partitions or partitions,
        "replication_factor": replicas,
        "configs": {key: str(value) for key, value in settings.items()},
    }


def _create(admin: Admin, topics: dict[str, dict[str, object]]) -> tuple[str, ...]:
    def create(client: KafkaAdminClient) -> tuple[str, ...]:
        results = client.create_topics(topics, raise_errors=False)["topics"]
        for each in results:
            if (error := errors.for_code(each["error_code"])) not in (errors.NoError, errors.TopicAlreadyExistsError):
                raise error(f"cannot create {each['name']}: {each['error_message']}")
        return tuple(sorted(each["name"] for each in results if not each["error_code"]))

    return admin.ask(create)
