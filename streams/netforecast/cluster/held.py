"""The policy and overrides in force. What replaces one must carry its version, or it is ignored."""

from collections.abc import Iterator

from netforecast.cluster.admin import Admin
from netforecast.cluster.connection import Cluster
from netforecast.cluster.reading import Reader, read_to_end
from netforecast.engine.routing import partition_of_start
from netforecast.engine.stored import from_changelog
from netforecast.model.facts import Override, PolicyText
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.model.values import day_in
from netforecast.wire.decoding import Decoder


def held_policy(cluster: Cluster) -> PolicyText | None:
    """The last valid policy of the highest version, whether or not a worker has seen it yet."""
    held = None
    for fact in _facts(cluster, "policy", Policy(), "intake-changelog", None):
        if isinstance(fact, PolicyText) and (held is None or fact.version >= held.version):
            held = fact
    return held


def held_version(cluster: Cluster, override: Override) -> int | None:
    """The highest version of that override's identity, if it has been sent before. Its `start` is a date."""
    held = held_policy(cluster)
    policy = policy_of(held) if held else Policy()
    identity = (override.item, override.location, override.customer, override.start)
    versions = (
        fact.version
        for fact in _facts(cluster, "overrides", policy, "allocation-changelog", override.start)
        if isinstance(fact, Override)
        and (fact.item, fact.location, fact.customer, day_in(policy.timezone, fact.start)) == identity
    )
    return max(versions, default=None)


def _facts(cluster: Cluster, table: str, policy: Policy, changelog: str, start: int | None) -> Iterator[object]:
    """What an input topic holds. Where it has dropped old records, what the workers kept of them comes first."""
    topic, changelog = cluster.topic(table), cluster.topic(changelog)
    with Admin(cluster) as admin:
        if not admin.counts([topic]):
            return
        has_dropped = any(admin.starts(admin.partitions([topic])).values())
        partitions = admin.counts([changelog]).get(changelog) if has_dropped else None
    if partitions:
        prefix = b'["policy"' if start is None else b'["override"'
        partition = 0 if start is None else partition_of_start(start, partitions)
        records = read_to_end(cluster, changelog, partition=partition)
        yield from from_changelog({each.key: each.value for each in records if each.key.startswith(prefix)}.items())
    decoder = Decoder(cluster.registry())
    with Reader(cluster, [topic]) as reader:
        for batch in reader.to_end():
            yield from decoder.decode(table, [(each.key, each.value) for each in batch], policy.columns.get(table, {}))[
                0
            ]
