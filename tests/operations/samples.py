"""Input files and raw records for the tests of the Kafka commands."""

import csv
import json

from netforecast.kafka.reader import read_to_end
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.tables import to_plain
from netforecast.operations.exporting import read_rows
from netforecast.operations.lag import wait_until_done
from tests.harness import PATIENCE, run_cli
from tests.sources.record_samples import decoded

POLICY = "today = 2019-01-15\n"
FORECASTS = "item,start,quantity\ndesk,2019-01-01,100\ndesk,2019-02-01,100\nlamp,2019-02-01,300\n"
ORDERS = "order_id,item,due,quantity\nSO-1,desk,2019-01-20,30\n"
ITEMS = "item,parent\ndesk,office\nlamp,office\n"


def folder_with(folder, policy=POLICY, **tables):
    """An input folder: a small sample, with `tables` in place of its own. None leaves a file out."""
    folder.mkdir(exist_ok=True)
    texts = {"forecasts": FORECASTS, "orders": ORDERS, "items": ITEMS, **tables}
    for name, text in {"policy.toml": policy, **{f"{name}.csv": text for name, text in texts.items()}}.items():
        if text is not None:
            (folder / name).write_text(text, encoding="utf-8")
    return folder


def rows_of(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def send(cluster, name, *values, **record):
    """As a feed would: JSON, or bytes as they are."""
    with cluster.producer() as producer:
        for value in values:
            raw = value if isinstance(value, bytes) else json.dumps(value).encode()
            producer.send(cluster.topic(name), raw, **record).get(60)


def records_on(cluster, name):
    return list(read_to_end(cluster, cluster.topic(name)))


def facts_on(cluster, table):
    facts, refused = decoded(Decoder(None), table, [(each.key, each.value) for each in records_on(cluster, table)], {})
    assert not refused
    return facts


def exported(cluster, folder):
    """The text of each result file, once the workers have caught up."""
    wait_until_done(cluster, PATIENCE)
    run_cli("export", "--out", folder, cluster=cluster, status=0)
    return {file.stem: file.read_text("utf-8") for file in folder.iterdir()}


def planned(given, folder):
    run_cli("plan", given, "--out", folder, status=0)
    return {file.stem: file.read_text("utf-8") for file in folder.iterdir() if file.stem != "pegging"}


def current(cluster, table, *fields):
    """Those fields of each row, sorted, with quantities as numbers."""
    wait_until_done(cluster, PATIENCE)
    rows = [to_plain(table, row) for row in read_rows(cluster, table)]
    return sorted(tuple(row[field] for field in fields) for row in rows)
