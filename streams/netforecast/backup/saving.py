"""Writes a snapshot of the running system to a file."""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from netforecast.backup.file_format import BackupWriter, Changelog, Inbox, Manifest, Position
from netforecast.engine.routing import INTAKE
from netforecast.engine.state.formats import FORMAT, from_changelog
from netforecast.errors import NetforecastError
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.scanner import Scanner
from netforecast.model.facts import PolicyText
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.operations.snapshot import Snapshot
from netforecast.sinks.files.staging import staged


class Saved(NamedTuple):
    records: int
    unread: int
    """Records of the feeds that no worker had read, and that are therefore not in the file."""


def back_up(cluster: Cluster, path: Path) -> Saved:
    """The file appears whole or not at all."""
    with Admin(cluster) as admin, Scanner(admin) as scanner, staged(path.parent) as folder:
        snapshot, count, policy = Snapshot(admin, scanner), 0, Policy()
        with (folder / path.name).open("wb") as file:
            writer = BackupWriter(file)
            for address, records in snapshot.changelogs():
                writer.add(Changelog(*address, records))
                count += len(records)
                for each in (
                    from_changelog(r for r in records if r[0] == b'["policy"]') if address == (INTAKE, 0) else ()
                ):
                    policy = policy_of(each) if isinstance(each, PolicyText) else policy
            if not count:  # It would replace a good backup.
                raise NetforecastError(f"no worker has run under the prefix {cluster.prefix}: there is nothing to save")
            for address, value in snapshot.inbox_records():
                writer.add(Inbox(*address, value))
            positions = snapshot.positions()
            ids = admin.topic_ids({at.topic for at in positions})
            writer.finish(
                Manifest(
                    stored_format=FORMAT,
                    taken_at=datetime.now(UTC).isoformat(timespec="seconds"),
                    cluster_id=admin.cluster_id(),
                    prefix=cluster.prefix,
                    partitions=snapshot.partitions,
                    timezone=str(policy.timezone),
                    own_topics=sorted(topic for topic in ids if not cluster.is_default_name(topic)),
                    positions=[
                        Position(at.topic, ids.get(at.topic, ""), at.partition, to) for at, to in positions.items()
                    ],
                )
            )
        feeds = admin.partitions(admin.counts(cluster.topics("input")))
        starts, ends = admin.starts(feeds), admin.ends(feeds)
        return Saved(count, sum(max(0, ends[at] - max(starts[at], positions.get(at, 0))) for at in feeds))
