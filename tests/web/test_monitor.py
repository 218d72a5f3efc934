"""`netforecast monitor` as a process, on real Kafka."""

import json
import socket
from contextlib import contextmanager
from datetime import date

from kafka import TopicPartition
from playwright.sync_api import expect

import netforecast as nf
from netforecast.kafka.admin import Admin
from netforecast.kafka.local.processes import Child
from netforecast.kafka.security import Security
from netforecast.kafka.topic_setup import setup
from netforecast.model.results import Alert, Change, NetForecast
from netforecast.sinks.kafka.encoder import Encoder
from tests.harness import (
    NETFORECAST,
    environment,
    free_port,
    fresh_cluster,
    http_get,
    local_kafka,
    run_cli,
    wait_for,
)
from tests.web import scene

PASSWORD = "only-for-this-test"


@contextmanager
def monitor(cluster, folder):
    """Gives its address, and checks at the end that SIGTERM stops it cleanly."""
    child = Child([*NETFORECAST, "monitor", "--port", "0"], folder / "monitor.log", environment(cluster))
    try:
        wait_for(lambda: "http://127.0.0.1:" in child.output() or not child.running)
        assert child.running, child.output()
        yield child.output().partition("The dashboard is at ")[2].split()[0]
        assert child.stop() == 0
        assert "Traceback" not in child.output()
        assert PASSWORD not in child.output()
    finally:
        child.kill()
        print(child.output())


def overview(url):
    return json.loads(http_get(f"{url}/api/overview")[1])


def test_the_page_follows_two_workers_from_before_the_topics_exist(cluster, workers, page, tmp_path):
    with monitor(cluster, tmp_path) as url, Admin(cluster) as admin:
        page.goto(url)
        expect(page.get_by_role("alert")).to_contain_text(f"There is no topic {cluster.prefix}-")
        assert admin.counts(cluster.topics("input", "output")) == {}

        setup(cluster, partitions=2)
        run_cli("publish", scene.write_files(tmp_path / "input", scene.facts()), cluster=cluster, status=0)
        expect(page.locator("#lag")).to_contain_text("feeds ")
        workers.start()
        workers.start("--format", "json")
        with cluster.producer() as producer:
            producer.send(cluster.topic("orders"), b'{"order_id": "SO-X"}').get(60)
        expect(page.locator("#workers")).to_contain_text("2Planning 5 items")
        expect(page.locator("#lag .figure")).to_have_text("0")
        expect(page.locator("#planning-date")).to_contain_text("10 Mar 2027")
        expect(page.locator("#outliers h2")).to_have_text("Outliers 2")
        expect(page.locator("#alerts")).to_contain_text("bench")
        expect(page.locator("#refused .figure")).to_have_text("1")
        expect(page.locator("#dead-letters")).to_contain_text(cluster.topic("orders"))

        page.get_by_role("combobox").fill("bench")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="May 2027").click()
        expect(page.locator("#bucket tbody a")).to_have_text(["B-1/1"])
        with nf.Client(cluster.broker, cluster.prefix) as client:
            smaller = nf.Order(order_id="B-1", item="bench", location="north", due=date(2027, 5, 12), quantity=15)
            client.send(smaller)
        wait_for(lambda: any(0 < rate < 2 for rate in overview(url)["rates"]))
        expect(page.locator("#bucket")).to_contain_text("net 25")
        page.go_back()
        expect(page.locator("#changes tbody tr").first).to_contain_text("order B-1/125+25")
        expect(page.locator("#alerts")).to_contain_text("Nothing needs")
        groups = [each["group_id"] for each in admin.ask(lambda client: client.list_groups())]
        assert [name for name in groups if cluster.prefix in name] == [cluster.group]


def test_it_keeps_up_with_a_flood_and_shows_only_what_is_committed(cluster, tmp_path):
    def send(table, changes):
        for key, value in Encoder("json", None, cluster.topic).encode_changes(table, changes):
            producer.send(cluster.topic(table.replace("_", "-")), value, key, partition=0)
        producer.flush()

    def bucket(item):
        return Change(NetForecast(item, "", "", 740_000, 740_007, 740_000, 1, 1, 0, 1, 0, 0))

    def alert(number, gone=False):
        return Change(Alert("cycle", f"item {number}", "", "", None, "It is its own parent."), gone)

    setup(cluster, partitions=1)
    with monitor(cluster, tmp_path) as url, cluster.producer(transactional_id=cluster.prefix) as producer:
        wait_for(lambda: overview(url)["items_complete"])
        producer.init_transactions()
        for changes, end in [
            ([bucket(f"item {number}") for number in range(10_000)], producer.commit_transaction),
            ([bucket("aborted")], producer.abort_transaction),
            ([bucket("last")], producer.commit_transaction),
        ]:
            producer.begin_transaction()
            send("net_forecast", changes)
            end()
        for changes in (list(map(alert, range(1500))), [alert(number, gone=True) for number in range(2, 1500)]):
            producer.begin_transaction()
            send("alerts", changes)
            producer.commit_transaction()

        def newest(panel):
            return [row["item"] for row in overview(url)[panel]["newest"]]

        wait_for(lambda: newest("changes")[:2] == ["last", "item 9999"] and newest("alerts") == ["item 1", "item 0"])
        wait_for(lambda: json.loads(http_get(f"{url}/api/items?q=last")[1])["names"])
        assert overview(url)["items"] == 10_001
        assert len(http_get(f"{url}/api/overview")[1]) < 20_000


def test_it_forgets_what_kafka_has_deleted(cluster, tmp_path):
    def counts():
        return overview(url)["dead_letters"]["count"], overview(url)["items"]

    setup(cluster, partitions=1)
    letters, forecast = cluster.topic("dead-letters"), cluster.topic("net-forecast")
    with cluster.producer() as producer:
        for topic in (letters, letters, forecast):
            producer.send(topic, b"junk", b'["bench","","","2027-05-01"]').get(60)
    with monitor(cluster, tmp_path) as url, Admin(cluster) as admin:
        wait_for(lambda: counts() == (2, 1) and overview(url)["changes"]["unreadable"])
        admin.ask(lambda client: client.delete_records({TopicPartition(letters, 0): 1}))
        wait_for(lambda: counts() == (1, 1))
        admin.ask(lambda client: client.delete_topics([forecast]))
        wait_for(lambda: not admin.counts([forecast]))
        setup(cluster)
        wait_for(lambda: counts() == (1, 0) and overview(url)["state"] == "live")


def test_it_signs_in_says_when_kafka_is_down_and_carries_on_when_it_is_back(tmp_path):
    def refuse_one():
        with cluster.producer() as producer:
            producer.send(cluster.topic("dead-letters"), b"junk").get(60)

    port, sign_in = free_port(), {"sasl_mechanism": "PLAIN", "sasl_username": "viewer", "sasl_password": PASSWORD}
    users = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_viewer="{PASSWORD}";'
    settings = {"sasl.enabled.mechanisms": "PLAIN", "listener.name.sasl_plaintext.plain.sasl.jaas.config": users}
    kafka = local_kafka(tmp_path / "kafka", settings=settings, listeners={"SASL_PLAINTEXT": port})
    cluster = fresh_cluster(f"127.0.0.1:{port}", security=Security(**sign_in))
    with kafka:
        setup(cluster, partitions=1)
        with monitor(cluster, tmp_path) as url:
            refuse_one()
            wait_for(lambda: overview(url)["dead_letters"]["count"] == 1)
            with nf.Client(cluster.broker, cluster.prefix, **sign_in) as client:
                client.send(nf.Customer(customer="Birch & Co"))
            wait_for(lambda: overview(url)["lag"]["feeds"] == 1)
            kafka.kill()
            wait_for(lambda: overview(url)["state"] == "disconnected")
            assert PASSWORD not in str(overview(url))
            assert http_get(f"{url}/api/explain?item=bench")[0] == 503
            kafka.start()
            refuse_one()
            wait_for(lambda: (seen := overview(url))["state"] == "live" and seen["dead_letters"]["count"] == 2)
            kafka.kill()


def test_a_missing_broker_or_a_taken_port_is_one_clear_line(cluster):
    [line] = run_cli("monitor", "--broker", f"127.0.0.1:{free_port()}", "--port", 0, status=1).stderr.splitlines()
    assert "cannot reach Kafka" in line
    with socket.create_server(("127.0.0.1", 0)) as taken:
        [line] = run_cli("monitor", "--port", taken.getsockname()[1], cluster=cluster, status=1).stderr.splitlines()
    assert "cannot listen on 127.0.0.1" in line
