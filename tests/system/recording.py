"""Records all that a running system has in Kafka, and plays such a recording back.

`python -m tests.system.recording` adds the recording of today's format to `stored/`. Never edit one.
"""

import base64
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from kafka import OffsetAndMetadata, TopicPartition

from netforecast.engine.state.formats import FORMAT
from netforecast.formats.topics import TOPICS
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import read_to_end
from netforecast.kafka.topic_setup import setup
from netforecast.operations.lag import wait_until_done
from tests.harness import Workers, local_kafka, run_cli
from tests.operations.samples import folder_with, send

STORED = Path(__file__).with_name("stored")
POLICY = """keep_days = 40
undo_days = 0
filter = {enabled = true, average_days = 14, min_population = 2, auto_activate = true}
coverage.profiles.early.period = "month"
"""
FILES = {
    "items": "item,parent,forecast_model,coverage_profile\ndesk,office,seasonal,early\nlamp,office,,\n",
    "forecasts": "item,start,quantity\n"
    + "".join(f"{item},2027-0{month}-01,{size}\n" for item in ("desk", "lamp") for month, size in [(5, 210), (6, 330)]),
    "orders": "order_id,item,due,quantity,status\n"
    + "".join(f"old-{n},desk,2027-01-1{n},5,closed\n" for n in range(4))
    + "SO-1,desk,2027-06-20,30,open\nSO-1,lamp,2027-06-21,7,open\nSO-2,lamp,2027-06-22,11,open\n",
    "customers": "customer,parent\nAsh,Trade\n",
    "locations": "location,parent\nLeeds,North\n",
}


def _order(order_id, item, quantity, **fields):
    return {"order_id": order_id, "item": item, "due": "2027-06-15", "quantity": quantity, **fields}


def _run_business(cluster, workers, folder):
    setup(cluster, 2)
    worker = workers.start()
    run_cli(
        "publish", folder_with(folder, f"today = 2027-04-20\n{POLICY}", **FILES), "--wait", cluster=cluster, status=0
    )
    run_cli("publish", "--today", "2027-06-02", "--wait", cluster=cluster, status=0)
    run_cli("override", "office", "2027-06", 800, cluster=cluster, status=0)
    # Names as a padded column, a pasted cell and a Mac write them.
    send(cluster, "items", {"item": "Stu\u0308hle", "parent": "seats "}, {"item": "bench ", "parent": "seats"})
    send(
        cluster,
        "forecasts",
        *({"item": name, "start": "2027-06-01", "quantity": 100} for name in ("Stu\u0308hle", "bench")),
    )
    send(cluster, "overrides", {"item": "seats\u00a0", "start": "2027-06-01", "quantity": 240, "version": 2})
    padded = [
        _order("SO-3", "bench  ", 30),
        _order("SO-2  ", "lamp", 11, due="2027-06-22"),
        _order("SO-4 ", "St\u00fchle", 9),
    ]
    deleted = {"op": "d", "before": _order("SO-5", "lamp", 4, version=3)}
    send(cluster, "orders", *padded, deleted["before"], deleted, _order("SO-6", "lamp", "many"), partition=0)
    send(cluster, "items", b"no record")
    wait_until_done(cluster, 120)
    run_cli("dead-letters", "items", "--resend", cluster=cluster, status=0)
    wait_until_done(cluster, 120)
    worker.stop()
    send(cluster, "orders", _order("SO-7", "bench", 1), partition=0)  # No worker has read this one.


def _text(data):
    try:
        return data if data is None else data.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(data).decode()}


def _record(cluster):
    """Lines of JSON: each topic with its settings and the group's offsets, followed by its committed records."""
    with Admin(cluster) as admin:
        committed = admin.committed(cluster.group)
        for topic in map(cluster.topic, TOPICS):
            partitions, settings = admin.partitions([topic]), admin.settings([topic])[topic]
            yield {
                "topic": topic,
                "ends": [end for _, end in sorted(admin.ends(partitions).items())],
                "committed": [committed[at].offset if at in committed else None for at in partitions],
                "settings": {key: settings[key] for key in _SETTINGS},
            }
            for each in sorted(read_to_end(cluster, topic), key=lambda each: (each.partition, each.offset)):
                headers = [[name, _text(value)] for name, value in each.headers]
                yield [each.partition, each.offset, each.timestamp, _text(each.key), _text(each.value), headers]


def _bytes(text):
    return base64.b64decode(text["base64"]) if isinstance(text, dict) else text and text.encode()


def play_back(path, broker):
    """Under the recorded prefix, since the state names the topics. Gives the cluster."""
    topics = []
    for line in map(json.loads, path.read_text().splitlines()):
        topics.append((line, [])) if isinstance(line, dict) else topics[-1][1].append(line)
    cluster = Cluster(broker, topics[0][0]["topic"].removesuffix("-orders"))
    with cluster.admin() as admin:
        new = {each["topic"]: {"num_partitions": len(each["ends"]), "configs": each["settings"]} for each, _ in topics}
        admin.create_topics(new, wait_for_metadata=True)
    with cluster.producer() as plain, cluster.producer(transactional_id=cluster.prefix) as marked:
        marked.init_transactions()
        for topic, records in topics:
            taken = {tuple(record[:2]) for record in records} | set(enumerate(topic["ends"]))
            for partition, offset, timestamp, key, value, headers in records:
                # A feed must keep its offsets, so a record that a transaction marker followed gets one again.
                has_marker = any(topic["committed"]) and (partition, offset + 1) not in taken
                if has_marker:
                    marked.begin_transaction()
                headers = [(name, _bytes(each)) for name, each in headers]
                record = (topic["topic"], _bytes(value), _bytes(key), headers, partition, timestamp)
                (marked if has_marker else plain).send(*record).get(60)
                if has_marker:
                    marked.commit_transaction()
    offsets = {
        TopicPartition(topic["topic"], partition): OffsetAndMetadata(offset, "", -1)
        for topic, _ in topics
        for partition, offset in enumerate(topic["committed"])
        if offset is not None
    }
    with Admin(cluster) as admin:
        admin.ask(lambda client: client.alter_group_offsets(cluster.group, offsets))
    return cluster


_SETTINGS = ("cleanup.policy", "retention.ms", "retention.bytes", "max.message.bytes", "segment.ms")

if __name__ == "__main__":
    with TemporaryDirectory() as scratch, local_kafka(Path(scratch, "kafka")) as kafka:
        cluster = Cluster(kafka.address, f"recorded-{FORMAT}")
        with Workers(cluster, Path(scratch)) as workers:
            _run_business(cluster, workers, Path(scratch, "input"))
        lines = [json.dumps(line) + "\n" for line in _record(cluster)]
    with (STORED / f"format-{FORMAT}.jsonl").open("x") as file:
        file.writelines(lines)
