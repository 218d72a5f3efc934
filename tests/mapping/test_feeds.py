"""Other people's producers and topics, against a real worker on real Kafka."""

import json
import subprocess
import uuid
from dataclasses import replace
from itertools import cycle

from netforecast.kafka.topic_setup import setup
from netforecast.operations.exporting import read_rows
from tests.harness import PATIENCE, need, run_cli
from tests.mapping.feeding import JUNE, POLICY, letters, mapping, nets, send
from tests.sources import debezium
from tests.sources.hostile import CASES
from tests.sources.record_samples import ORDER, as_json, single_object


def prepare(cluster, policy=""):
    setup(cluster, partitions=3)
    send(cluster, "policy", {"toml": POLICY + policy})
    send(cluster, "forecasts", JUNE)


def kcat(cluster, topic, *options, lines=()):
    command = [need("kcat"), "-b", cluster.broker, "-t", cluster.topic(topic), *options]
    text = "".join(f"{line}\n" for line in lines)
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True, timeout=PATIENCE).stdout


def test_kcat_feeds_and_reads_a_worker(cluster, workers):
    codecs = cycle(["gzip", "snappy", "lz4", "zstd"])

    def feed(topic, pairs):
        kcat(cluster, topic, "-P", "-K|", "-Z", "-z", next(codecs), lines=[f"{key}|{value}" for key, value in pairs])

    def line(n, **fields):
        return json.dumps({**ORDER, "order_id": f"SO-{n}", "item": items[n % 10], **fields})

    setup(cluster, partitions=3)
    items = [f"item {n}" for n in range(10)]
    feed("policy", [("", json.dumps({"toml": POLICY}))])
    feed("forecasts", [(item, json.dumps({**JUNE, "item": item})) for item in items])
    feed("orders", [(f"SO-{n}", line(n, version=1)) for n in range(30)])
    workers.start("--format", "json")
    assert nets(cluster) == dict.fromkeys(items, 85)

    # Under other keys, and so on other partitions, versions still meet.
    feed("orders", [(f"other {n}", line(n, quantity=0.1, version=2 * (n < 10))) for n in range(30)])
    feed("orders", [('["SO-29","1"]', "")])
    expected = {**dict.fromkeys(items, 89.9), "item 9": 94.9}
    assert nets(cluster) == expected

    newest = {}
    for each in kcat(
        cluster, "net-forecast", "-C", "-e", "-q", "-K|", "-X", "isolation.level=read_committed"
    ).splitlines():
        key, value = map(json.loads, each.split("|"))
        last = newest.get(key[0], {"net": 0, "sequence": -1})
        assert key == [value["item"], "", "", "2027-06-01"]
        assert value["previous_net"] == last["net"]
        assert value["sequence"] > last["sequence"]
        newest[key[0]] = value
    assert {item: value["net"] for item, value in newest.items()} == expected
    assert letters(cluster) == []


def test_debezium_on_a_topic_of_its_own_with_another_partition_count(cluster, workers, tmp_path):
    topic = f"erp.public.lines-{uuid.uuid4().hex[:8]}"
    with cluster.admin() as admin:
        admin.create_topics({topic: {"num_partitions": 5, "replication_factor": 1}})
    cluster = replace(cluster, input_topics={"orders": topic})
    prepare(cluster, mapping(debezium.COLUMNS))
    rows = [{**debezium.ROW, "line_no": n, "version": 7} for n in range(5)]
    for n, row in enumerate(rows):
        send(cluster, "orders", debezium.wrapped(debezium.envelope("r", after=row)), partition=n)
    workers.start(cluster=cluster)
    assert nets(cluster) == {"table": 75}

    send(cluster, "orders", debezium.wrapped(debezium.envelope("u", rows[0], {**rows[0], "qty": "BOI="})), partition=0)
    send(cluster, "orders", debezium.envelope("d", rows[2]), None, key=debezium.KEY, partition=2)
    send(cluster, "orders", None, key=debezium.wrapped_row({**debezium.KEY, "line_no": 4}), partition=4)
    (tmp_path / "orders.csv").write_text("order_no,line_no,sku,due_date,qty\nSO-8,1,table,2027-06-20,1\n")
    (tmp_path / "policy.toml").write_text(POLICY + mapping(debezium.COLUMNS))
    run_cli("publish", tmp_path, cluster=cluster, status=0)
    assert nets(cluster) == {"table": 100 - 12.5 - 5 - 5 - 1}
    open_lines = {(row.order_id, row.line) for row in read_rows(cluster, "open_orders")}
    assert open_lines == {("SO-7", "0"), ("SO-7", "1"), ("SO-7", "3"), ("SO-8", "1")}

    send(cluster, "forecasts", debezium.envelope("d", {**JUNE, "quantity": None}))
    assert nets(cluster) == {}
    assert letters(cluster) == []


def test_bad_records_become_dead_letters_and_the_worker_goes_on(cluster, workers):
    prepare(cluster)
    worker = workers.start()
    hostile = [(table, value) for table, value, _ in CASES.values() if len(value) < 100_000]
    for table in dict(hostile):
        send(cluster, table, *(value for each, value in hostile if each == table))
    send(cluster, "orders", {**ORDER, "due": "soon"}, key=b"mine", headers=[("trace", b"7")], partition=1)
    send(cluster, "orders", b"x" * 1_040_000, key=b"large")
    send(cluster, "orders", None, key=b"SO-7")
    send(cluster, "policy", {"toml": "today = 2030-01-01\nbucket = 'year'", "version": 9})
    send(cluster, "orders", single_object("orders", ORDER))

    assert nets(cluster) == {"table": 95}  # In 2030 nothing would be left of June.
    assert worker.running
    found = letters(cluster)
    assert len(found) == len(hostile) + 4
    assert {(cluster.topic(table), value) for table, value in hostile} <= {(each.topic, each.value) for each in found}
    assert any("bucket is 'year'" in each.reason for each in found)
    mine, large, tombstone = ({each.key: each for each in found}[key] for key in (b"mine", b"large", b"SO-7"))
    assert (mine.partition, mine.headers, mine.truncated) == (1, [("trace", b"7")], False)
    assert mine.reason.startswith("due: 'soon' is not")
    assert large.truncated
    assert "64 KiB" in large.reason
    assert tombstone.value is None


def test_an_aborted_upstream_transaction_is_never_read(cluster, workers):
    prepare(cluster)
    workers.start()
    with cluster.producer(transactional_id=f"{cluster.prefix}-erp") as producer:
        producer.init_transactions()
        for n, end in enumerate([producer.abort_transaction, producer.commit_transaction, producer.abort_transaction]):
            producer.begin_transaction()
            producer.send(cluster.topic("orders"), as_json({**ORDER, "line": n, "quantity": 10**n}), partition=0)
            if n != 1:
                producer.send(cluster.topic("orders"), b"not a record", partition=0)
                producer.send(cluster.topic("policy"), as_json({"toml": "today = 2030-01-01"}))
            producer.flush()
            end()
    assert nets(cluster) == {"table": 90}
    assert letters(cluster) == []


def test_a_header_name_that_is_not_text_stops_no_worker(cluster, workers):
    prepare(cluster)
    kcat(cluster, "orders", "-P", "-H", b"\xff=1", lines=[json.dumps(ORDER), "not a record"])
    worker = workers.start()
    assert nets(cluster) == {"table": 95}
    assert [each.value for each in letters(cluster)] == [b"not a record"]
    assert worker.running


def test_a_padded_name_nets_against_the_plain_one(cluster, workers):
    prepare(cluster)
    padded = {"order_id": "SO-7    ", "item": "table     ", "location": "    ", "status": "open  "}
    send(cluster, "orders", debezium.envelope("c", after={**ORDER, **padded}), partition=0)
    workers.start()
    assert nets(cluster) == {"table": 95}
    assert [(row.order_id, row.item, row.location) for row in read_rows(cluster, "open_orders")] == [
        ("SO-7", "table", "")
    ]

    send(cluster, "orders", None, key={"order_id": "SO-7    "}, partition=0)
    assert nets(cluster) == {"table": 100}
    assert letters(cluster) == []


def test_a_flattened_timestamp_keeps_its_day_and_its_tombstone_finds_the_row(cluster, workers):
    first_of_july, timestamp = 1_814_400_000_000, {"name": "org.apache.kafka.connect.data.Timestamp"}
    key = {"item": "chair", "start": first_of_july}
    prepare(cluster, 'timezone = "America/Chicago"')
    send(cluster, "forecasts", debezium.wrapped_row({**key, "quantity": 100}, start=timestamp), partition=0)
    send(cluster, "orders", debezium.wrapped_row({**ORDER, "item": "chair", "due": first_of_july}, due=timestamp))
    send(cluster, "orders", {**ORDER, "line": 2, "item": "chair", "due": first_of_july})
    workers.start()
    assert nets(cluster) == {"table": 100, "chair": 90}

    send(cluster, "forecasts", None, key=debezium.wrapped_row(key, start=timestamp), partition=0)
    assert nets(cluster) == {"table": 100}
    assert letters(cluster) == []


def test_a_delete_with_placeholders_is_a_dead_letter_and_cancels_no_other_order(cluster, workers):
    zero = {**ORDER, "id": 6, "order_id": 0, "line": 0}
    placeholders = {"id": 7, "order_id": 0, "line": 0, "item": "", "due": 0, "quantity": 0}
    prepare(cluster)
    send(cluster, "orders", debezium.envelope("c", after=zero), key={"id": 6}, partition=0)
    send(cluster, "orders", debezium.envelope("d", placeholders), key={"id": 7}, partition=0)
    workers.start()
    assert nets(cluster) == {"table": 95}
    (letter,) = letters(cluster)
    assert "REPLICA IDENTITY FULL" in letter.reason

    send(cluster, "orders", debezium.envelope("d", zero), key={"id": 6}, partition=0)
    assert nets(cluster) == {"table": 100}
