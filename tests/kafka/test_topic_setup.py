from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from kafka import OffsetAndMetadata, TopicPartition
from kafka.admin import ConfigResource, ConfigResourceType

from netforecast.errors import BadInput, NetforecastError
from netforecast.formats.topics import TOPICS
from netforecast.kafka.admin import Admin
from netforecast.kafka.topic_setup import _replicas, setup, trim_inboxes
from tests.harness import run_cli, wait_for
from tests.operations.samples import records_on, send


@pytest.fixture
def admin(cluster):
    with Admin(cluster) as opened:
        yield opened


def create(admin, topic, partitions, **configs):
    spec = {"num_partitions": partitions, "configs": {key.replace("_", "."): text for key, text in configs.items()}}
    admin.ask(lambda client: client.create_topics({topic: spec}, wait_for_metadata=True))


def add_partitions(admin, topics, count):
    admin.ask(lambda client: client.create_partitions(dict.fromkeys(topics, count)))
    wait_for(lambda: set(admin.counts(topics).values()) == {count})


def commit(admin, name, offset):
    offsets = {TopicPartition(admin.cluster.topic(name), 0): OffsetAndMetadata(offset, "", -1)}
    admin.committed(admin.cluster.group)
    admin.ask(lambda client: client.alter_group_offsets(admin.cluster.group, offsets))


def test_setup_creates_every_topic_and_later_adopts_their_count(cluster, admin):
    first = run_cli("setup", "--partitions", 3, cluster=cluster, status=0)
    assert first.stdout.count("Created") == len(TOPICS)
    layout = setup(cluster)
    assert (layout.partitions, layout.created, layout.feeds["orders"], layout.feeds["policy"]) == (3, (), 3, 1)
    settings = admin.settings(map(cluster.topic, TOPICS))
    assert {settings[topic]["cleanup.policy"] for topic in cluster.topics("output", "changelog")} == {"compact"}
    for topic in (*cluster.topics("inbox", "receipts"), cluster.topic("policy")):
        assert [settings[topic][key] for key in ("cleanup.policy", "retention.ms")] == ["delete", "-1"]
    refused = run_cli("setup", "--partitions", 4, cluster=cluster, status=2)
    assert "--partitions is 4" in refused.stderr


def test_callers_at_the_same_moment_agree(cluster):
    with ThreadPoolExecutor() as pool:
        layouts = list(pool.map(lambda _: setup(cluster, 2), range(4)))
    assert {layout.partitions for layout in layouts} == {2}
    assert sorted(topic for layout in layouts for topic in layout.created) == sorted(map(cluster.topic, TOPICS))


def test_an_input_topic_is_taken_as_it_is(cluster, admin):
    create(admin, theirs := f"{cluster.prefix}.erp", 5, cleanup_policy="compact")
    layout = setup(replace(cluster, input_topics={"orders": theirs}), 1)
    assert (layout.partitions, layout.feeds["orders"]) == (1, 5)
    assert not admin.counts([cluster.topic("orders")])


@pytest.mark.parametrize(
    ("name", "configs", "fault"),
    [
        ("planning-changelog", {"cleanup_policy": "delete"}, "cleanup.policy=delete"),
        ("intake-changelog", {"cleanup_policy": "compact,delete"}, "cleanup.policy=compact,delete"),
        ("intake-changelog", {"cleanup_policy": "compact"}, "max.message.bytes="),
        ("planning-inbox", {"cleanup_policy": "compact"}, "cleanup.policy=compact"),
        ("planning-inbox", {"retention_ms": "1000"}, "retention.ms=1000"),
        ("intake-inbox", {"retention_ms": "-1", "retention_bytes": "5000"}, "retention.bytes=5000"),
        ("net-forecast", {}, "cleanup.policy=delete"),
    ],
)
def test_a_topic_that_would_lose_records_is_refused_before_any_is_created(cluster, admin, name, configs, fault):
    create(admin, cluster.topic(name), 1, **configs)
    with pytest.raises(NetforecastError, match=f"{cluster.topic(name)} has {fault}"):
        setup(cluster)
    assert not admin.counts([cluster.topic("orders")])


def test_added_partitions_are_refused_on_one_topic_and_on_all(cluster, admin):
    setup(cluster, 1)
    add_partitions(admin, [one := cluster.topic("planning-inbox")], 2)
    with pytest.raises(NetforecastError, match=f"{one} has 2 partitions, but the other .* have 1"):
        setup(cluster)
    add_partitions(admin, set(cluster.topics("inbox", "changelog", "output")) - {one}, 2)
    with pytest.raises(NetforecastError, match="changelog was created with 1 partitions and now has 2"):
        setup(cluster)


def test_a_worker_refuses_a_changelog_that_would_forget(cluster, admin, workers):
    setup(cluster, 1)
    topic = cluster.topic("planning-changelog")
    change = ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": "delete"})
    admin.ask(lambda client: client.alter_configs([change]))
    wait_for(lambda: admin.settings([topic])[topic]["cleanup.policy"] == "delete")
    worker = workers.start(wait=False)
    assert worker.wait(120) == 1
    assert f"{topic} has cleanup.policy=delete" in worker.output()


def test_a_deleted_changelog_is_made_anew_only_if_it_was_never_used(cluster, admin):
    def delete():
        admin.ask(lambda client: client.delete_topics([topic]))
        wait_for(lambda: not admin.counts([topic]))

    topic = cluster.topic("intake-changelog")
    setup(cluster, 1)
    delete()
    assert setup(cluster).created == (topic,)
    commit(admin, "orders", 7)
    delete()
    with pytest.raises(NetforecastError, match=f"{topic} is missing, but workers have already processed"):
        setup(cluster)


def test_more_replicas_than_brokers_are_refused(cluster):
    with pytest.raises(BadInput, match="--replicas is 3, but the cluster has only 1 broker"):
        setup(cluster, 1, 3)


@pytest.mark.parametrize(("brokers", "replicas"), [(1, 1), (2, 2), (3, 3), (9, 3)])
def test_three_replicas_are_the_default_where_there_is_room(brokers, replicas):
    class Described:
        def ask(self, question):
            return {"brokers": range(brokers)}

    assert _replicas(Described(), None) == replicas


def test_trimming_drops_only_processed_inbox_records(cluster, admin):
    setup(cluster, 1)
    for name in ("planning-inbox", "intake-inbox", "orders"):
        send(cluster, name, b"1", b"2", b"3")
    commit(admin, "planning-inbox", 2)
    commit(admin, "orders", 2)
    trim_inboxes(cluster)
    assert [len(records_on(cluster, name)) for name in ("planning-inbox", "intake-inbox", "orders")] == [1, 3, 3]
