from collections import defaultdict
from datetime import date

import pytest
from kafka import TopicPartition

from netforecast.errors import NetforecastError
from netforecast.kafka.admin import Admin
from netforecast.kafka.topic_setup import setup
from netforecast.model.facts import Order
from netforecast.model.inputs import Inputs
from netforecast.model.policy_file import policy_of
from netforecast.model.values import UNIT
from netforecast.operations.exporting import read_rows
from netforecast.operations.held_state import held_policy
from netforecast.operations.lag import wait_until_done
from netforecast.operations.publishing import publish
from tests.harness import free_port, run_cli
from tests.operations.samples import ORDERS, facts_on, folder_with, records_on, send

DUE = date(2019, 1, 20).toordinal()


def orders(count, quantity):
    return [Order(f"SO-{number}", "1", "desk", "", "", DUE, quantity) for number in range(count)]


def gross(cluster):
    return sorted((row.item, row.gross // UNIT) for row in read_rows(cluster, "net_forecast") if row.start > DUE)


def test_bad_input_sends_nothing(cluster, tmp_path):
    done = run_cli("publish", folder_with(tmp_path, orders=ORDERS + "SO-2,desk,soon,1\n"), cluster=cluster, status=2)
    assert "soon" in done.stderr
    with Admin(cluster) as admin:
        assert not admin.counts(cluster.topics("input"))


def test_publishing_nothing_is_a_bad_call(cluster):
    assert "nothing to publish" in run_cli("publish", cluster=cluster, status=2).stderr


def test_every_record_arrives_and_an_identity_stays_on_one_partition(cluster):
    assert publish(cluster, Inputs(orders=orders(25_000, 1))) == {"orders": 25_000}
    publish(cluster, Inputs(orders=orders(500, 2)), format="json")
    partitions, records = defaultdict(set), records_on(cluster, "orders")
    for record in records:
        partitions[record.key].add(record.partition)
    assert (len(records), len(partitions)) == (25_500, 25_000)
    assert set(map(frozenset, partitions.values())) == {frozenset([number]) for number in range(8)}


def test_a_record_that_the_broker_refuses_fails_the_call(cluster):
    with cluster.admin() as admin:
        admin.create_topics({cluster.topic("orders"): {"configs": {"max.message.bytes": "70"}}}, wait_for_metadata=True)
    with pytest.raises(NetforecastError, match="TooLarge"):
        publish(cluster, Inputs(orders=orders(1, 1)))


def test_a_new_date_keeps_the_policy_in_force_and_a_new_policy_replaces_it(cluster, tmp_path):
    setup(cluster, 1)
    send(
        cluster,
        "policy",
        {"toml": "decimals = 3", "version": 7},
        {"toml": "decimals = 4", "version": 6},
        {"toml": "decimals = 99", "version": 8},
    )
    run_cli("publish", "--today", "2019-01-20", cluster=cluster, status=0)
    held = held_policy(cluster)
    assert (policy_of(held).decimals, policy_of(held).today, held.version) == (3, DUE, 7)
    run_cli("publish", folder_with(tmp_path, policy=None), "--today", "2019-01-21", cluster=cluster, status=0)
    assert (policy_of(held := held_policy(cluster)).decimals, policy_of(held).today) == (3, DUE + 1)
    (tmp_path / "new.toml").write_text("decimals = 1")
    run_cli("publish", "--policy", tmp_path / "new.toml", cluster=cluster, status=0)
    assert held_policy(cluster).toml == "decimals = 1"


def test_waiting_with_no_worker_says_so_and_gives_up(cluster, tmp_path):
    setup(cluster, 1)
    done = run_cli("publish", folder_with(tmp_path), "--wait", "--timeout", 0.5, cluster=cluster, status=1)
    assert "7 to go in feeds, and no worker is running" in done.stderr


def test_an_override_is_set_suspended_and_lifted_whatever_version_is_held(cluster, workers, tmp_path):
    setup(cluster, 2)
    workers.start()
    run_cli("publish", folder_with(tmp_path), cluster=cluster, status=0)
    send(cluster, "overrides", {"item": "office", "start": "2019-02-01T00:00:00Z", "quantity": 40, "version": 9})
    send(cluster, "policy", {"toml": "today = 2019-01-15\nkeep_days = 99", "version": 4})
    wait_until_done(cluster, 120)
    run_cli("override", "office", "2019-02", 800, "--wait", cluster=cluster, status=0)
    assert gross(cluster) == [("desk", 200), ("lamp", 600)]

    # Topics that the user owns may have dropped the records whose versions the workers still hold.
    with Admin(cluster) as admin:
        ends = admin.ends([*admin.partitions([cluster.topic("overrides")]), TopicPartition(cluster.topic("policy"), 0)])
        admin.ask(lambda client: client.delete_records(ends))
    assert (policy_of(held := held_policy(cluster)).keep_days, held.version) == (99, 4)
    done = run_cli("override", "office", "2019-02-01", "-5", "--wait", cluster=cluster, status=0)
    assert "The override is suspended." in done.stdout
    run_cli("override", "office", "2019-02-01", "--lift", "--wait", cluster=cluster, status=0)
    assert (gross(cluster), read_rows(cluster, "alerts")) == ([("desk", 100), ("lamp", 300)], [])


def test_an_override_names_its_location_and_customer(cluster):
    setup(cluster, 1)
    run_cli(
        "override", "007", "2019-01-20", "1.5", "--location", "east", "--customer", "Ash", cluster=cluster, status=0
    )
    [sent] = facts_on(cluster, "overrides")
    assert (sent.item, sent.location, sent.customer, sent.start, sent.quantity) == (
        "007",
        "east",
        "Ash",
        DUE,
        1_500_000,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("desk 2019-01-01", "either QUANTITY or --lift"),
        ("desk 2019-01-01 5 --lift", "either QUANTITY or --lift"),
        ("desk 2019-01-01 --lfit", "--lfit"),
        ("desk soon 5", "start: 'soon' is not an ISO date"),
        ("desk 2019-01-01T00:00Z 5", "is a moment"),
        ("desk 2019-01-01 +100", "give --by +100"),
        ("desk 2019-01-01 -10%", "give --by -10%"),
        ("desk 2019-01-01 --by ten", "--by: 'ten' is not a number"),
        ("desk 2019-01-01 5 --by 5", "either QUANTITY or --lift or --by"),
        ("desk 2019-01-01 NaN", "quantity: 'NaN' is not a number"),
    ],
)
def test_a_bad_override_is_refused_before_kafka_is_asked(arguments, message):
    assert message in run_cli("override", *arguments.split(), "--broker", f"127.0.0.1:{free_port()}", status=2).stderr
