"""Loads a backup into the changelogs of an unused prefix. The first worker then sends every result.

It takes many transactions. The first marks the state as being restored, and no worker runs on it until the last has
cleared that again. The same file can be loaded again over a restore that was cut short.
"""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from netforecast.backup.file_format import BackupReader, Changelog, Inbox, Manifest
from netforecast.backup.repartitioning import Repartitioner
from netforecast.engine.routing import INTAKE, Address
from netforecast.engine.state.formats import Pair, from_changelog, to_changelog
from netforecast.engine.state.messages import Metadata
from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.hooks.aiokafka_tuning import tune_aiokafka
from netforecast.kafka.hooks.membership import Partition
from netforecast.kafka.scanner import Scanner, plain_error
from netforecast.kafka.topic_setup import Layout, setup
from netforecast.kafka.transactions import Transaction, commit
from netforecast.operations.snapshot import RESTORING_KEY
from netforecast.sinks.kafka.encoder import Encoder

_BYTES_A_TRANSACTION = 16 << 20


class Restored(NamedTuple):
    manifest: Manifest
    layout: Layout
    resumed: list[str]
    """The user's own topics that go on from the saved positions."""
    from_the_start: list[str]
    """Those that are not the same topics here."""


def restore(cluster: Cluster, path: Path, partitions: int | None, replicas: int | None) -> Restored:
    """Without `partitions` it takes the count of topics that exist, or else that of the backup."""
    with path.open("rb") as file:
        backup = BackupReader(file, str(path))
        manifest, number = backup.manifest, int.from_bytes(backup.digest[:6]) + 1
        with Admin(cluster) as admin:
            exists = _check_unused(admin, number)
            layout = setup(cluster, partitions or (None if exists else manifest.partitions), replicas)
            loader = _Loader(admin, backup, layout.partitions, number)
            try:
                asyncio.run(loader.run())
            except KafkaError as error:
                raise plain_error(cluster.broker, error) from None
    resumed = {at.topic for at in loader.positions}
    own = sorted({*manifest.own_topics, *cluster.input_topics.values()})
    return Restored(
        manifest, layout, [each for each in own if each in resumed], [each for each in own if each not in resumed]
    )


def _check_unused(admin: Admin, number: int) -> bool:
    """Whether the topics exist."""
    cluster = admin.cluster
    if admin.members():
        raise BadInput(f"a worker is running under the prefix {cluster.prefix}: restore under an unused --prefix")
    partitions = admin.partitions(admin.counts(cluster.topics("changelog", "inbox", "output")))
    if partitions and any(admin.ends(partitions).values()) and _restoring_number(admin) != number:
        raise BadInput(f"the prefix {cluster.prefix} has been used: restore under an unused --prefix")
    return bool(partitions)


def _restoring_number(admin: Admin) -> int:
    [(key, _)], number = to_changelog([Metadata(RESTORING_KEY, 0)]), 0
    first = admin.partitions([admin.cluster.topic("intake-changelog")])[:1]
    with Scanner(admin) as scanner:
        for _, records in scanner.read(admin.starts(first), admin.stable_ends(first)):
            for entry in from_changelog((each.key, each.value) for each in records if each.key == key):
                number = entry.value if isinstance(entry, Metadata) else 0
    return number


class _Loader:
    def __init__(self, admin: Admin, backup: BackupReader, partitions: int, number: int) -> None:
        self._admin, self._cluster, self._backup = admin, admin.cluster, backup
        self._partitions, self._number = partitions, number
        self._routes = Repartitioner(backup.manifest.partitions, partitions, ZoneInfo(backup.manifest.timezone))
        self._transaction, self._bytes = Transaction(), 0
        self.positions = self._same_positions(backup.manifest)

    def _same_positions(self, manifest: Manifest) -> dict[Partition, int]:
        """Offsets mean nothing on another cluster, or in a topic that was made anew."""
        if manifest.cluster_id != self._admin.cluster_id():
            return {}
        ids = self._admin.topic_ids({each.topic for each in manifest.positions})
        return {
            Partition(each.topic, each.partition): each.offset
            for each in manifest.positions
            if ids.get(each.topic) == each.topic_id
        }

    async def run(self) -> None:
        tune_aiokafka()
        options = {"transactional_id": f"{self._cluster.prefix}-restore", **self._cluster.client_options()}
        async with AIOKafkaProducer(client_id="netforecast-client", **options) as producer:
            self._set_restoring(self._number)
            await self._commit(producer)
            if self._admin.members():
                raise NetforecastError("a worker has just started under this prefix: stop it, and run restore again")
            for frame in self._backup.frames():
                if isinstance(frame, Changelog):
                    moved = self._routes.changelog((frame.stage, frame.partition), frame.records)
                    self._save({(frame.stage, partition): records for partition, records in moved.items()})
                elif isinstance(frame, Inbox):
                    self._post(self._routes.inbox_records((frame.stage, frame.partition), frame.value))
                if self._bytes > _BYTES_A_TRANSACTION:
                    await self._commit(producer)
            self._finish()
            await self._commit(producer)

    def _finish(self) -> None:
        self._save(self._routes.last_changelog())
        self._post(self._routes.last_inbox_records())
        positions = self.positions | self._send_policy()
        for (topic, partition), offset in positions.items():
            self._save(
                {(INTAKE, partition % self._partitions): to_changelog([Metadata(f"{topic}/{partition}", offset)])}
            )
        # The group gets only those of topics that it reads now, as Kafka asks for the right to read each.
        read = self._cluster.topics("input")
        self._transaction.offsets = {at: (offset, "") for at, offset in positions.items() if at.topic in read}
        self._set_restoring(0)

    def _send_policy(self) -> dict[Partition, int]:
        """Commands look the policy up in its topic. Workers have it already, so their position is past it."""
        policy, topic = self._routes.policy(), self._cluster.topic("policy")
        if not policy or "policy" in self._cluster.input_topics:
            return {}
        [first] = self._admin.partitions([topic])[:1]
        if self._admin.ends([first])[first]:  # One that was sent since goes on top.
            return {}
        records = Encoder("avro", None, self._cluster.topic).encode_facts("policy", [policy])
        self._transaction.add(Partition(topic, 0), records, [])
        return {Partition(topic, 0): 1}

    def _set_restoring(self, value: int) -> None:
        self._save({(INTAKE, at): to_changelog([Metadata(RESTORING_KEY, value)]) for at in range(self._partitions)})

    def _save(self, changelogs: Mapping[Address, list[Pair]]) -> None:
        for (stage, partition), records in changelogs.items():
            self._transaction.add(Partition(self._cluster.topic(f"{stage}-changelog"), partition), records, [])
            self._bytes += sum([len(key) + len(value or b"") for key, value in records])

    def _post(self, inbox_records: Mapping[Address, list[bytes]]) -> None:
        for (stage, partition), values in inbox_records.items():
            to = Partition(self._cluster.topic(f"{stage}-inbox"), partition)
            self._transaction.add(to, [(None, value) for value in values], [])
            self._bytes += sum(map(len, values))

    async def _commit(self, producer: AIOKafkaProducer) -> None:
        await commit(producer, self._cluster.group, self._transaction)
        self._transaction, self._bytes = Transaction(), 0
