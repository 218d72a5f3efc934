"""What the workers hold, or will once they have read all that was sent."""

import time
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Protocol

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.routing import ALLOCATION, INTAKE, PLANNING
from netforecast.engine.state.formats import Pair, from_changelog, from_inbox
from netforecast.engine.state.messages import Message
from netforecast.kafka.admin import Admin, Offsets
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader, read_to_end
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import PolicyText
from netforecast.model.mapping import TableMapping
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.model.values import instant

if TYPE_CHECKING:
    from netforecast.kafka.scanner import Scanner


def held_policy(cluster: Cluster, settled: bool = False) -> PolicyText | None:
    """The last valid policy of the highest version, whether or not a worker has seen it yet.

    `settled` is that of `Reader.to_end`.
    """
    held = None
    for fact in _policies(cluster, settled):
        if isinstance(fact, PolicyText) and (held is None or fact.version >= held.version):
            held = fact
    return held


def policy_in_force(cluster: Cluster, settled: bool = False) -> Policy:
    held = held_policy(cluster, settled)
    return policy_of(held) if held else Policy()


def _policies(cluster: Cluster, settled: bool) -> Iterator[object]:
    """Where the topic may lack the policy that the workers kept, that comes first."""
    topic, changelog = cluster.topic("policy"), cluster.topic("intake-changelog")
    with Admin(cluster) as admin:
        if not admin.counts([topic]):
            return
        partitions = admin.partitions([topic])
        is_new_to_it = "policy" in cluster.input_topics and not any(admin.ends(partitions).values())
        may_lack = (is_new_to_it or any(admin.starts(partitions).values())) and admin.counts([changelog])
    if may_lack:
        records = read_to_end(cluster, changelog, partition=0, settled=settled)
        yield from from_changelog({each.key: each.value for each in records if each.key == b'["policy"]'}.items())
    decoder = Decoder(cluster.registry())
    with Reader(cluster, [topic]) as reader:
        for batch in reader.to_end(settled=settled):
            yield from decoder.decode_records(TableMapping("policy"), batch).facts


def held_inputs(cluster: Cluster, tables: Collection[str], policy: Policy) -> HeldInputs:
    """These tables, as they will be once the workers have caught up. `policy` maps the records that still wait."""
    from netforecast.kafka.scanner import Scanner  # aiokafka is slow to import, and most commands do without.

    holdings = HeldInputs(tables, policy, policy.planning_date(instant(time.time())))
    with Admin(cluster) as admin, Scanner(admin) as scanner:
        positions, table_of = read_snapshot(admin, scanner, tables, holdings), feeds_of(cluster, tables)
        if feeds := admin.partitions(admin.counts(table_of)):
            decoder, ends = Decoder(cluster.registry()), admin.ends(feeds)
            starts = {at: max(start, positions.get(at, 0)) for at, start in admin.starts(feeds).items()}
            for at, unread in scanner.read(starts, ends):
                table = table_of[at.topic]
                holdings.accept(decoder.decode_records(policy.mapping(table), unread).facts)
    return holdings


class Holdings(Protocol):
    """What takes a snapshot in, as HeldInputs does."""

    def restore(self, stage: str, records: Iterable[Pair]) -> None: ...
    def receive(self, stage: str, messages: Iterable[Message]) -> None: ...
    def open(self, metadata: Iterable[dict[str, int]]) -> None: ...


def read_snapshot(admin: Admin, scanner: "Scanner", tables: Collection[str], holdings: Holdings) -> Offsets:
    """Fills and opens `holdings`, and gives how far the workers had read each partition of a feed."""
    from netforecast.operations.snapshot import Snapshot

    stages = [INTAKE]
    stages += [ALLOCATION] if "forecasts" in tables or "overrides" in tables else []
    stages += [PLANNING] if "orders" in tables else []
    if not admin.counts([admin.cluster.topic("intake-changelog")]):
        holdings.open([])
        return {}
    snapshot = Snapshot(admin, scanner, stages)
    for (stage, _), records in snapshot.changelogs():
        holdings.restore(stage, records)
    for (stage, _), value in snapshot.inbox_records():
        holdings.receive(stage, from_inbox(value))
    holdings.open(snapshot.metadata.values())
    return snapshot.positions()


def feeds_of(cluster: Cluster, tables: Collection[str]) -> dict[str, str]:
    """The topics that bear on these tables, each with its own table."""
    return {cluster.topic(table): table for table in (*tables, *["order_headers"] * ("orders" in tables))}
