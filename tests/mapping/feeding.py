"""Sending to and reading from a running worker."""

from netforecast.formats.dead_letter_headers import read_dead_letter
from netforecast.kafka.reader import read_to_end
from netforecast.model.values import UNIT
from netforecast.operations.exporting import read_rows
from netforecast.operations.lag import wait_until_done
from tests.harness import PATIENCE
from tests.sources.record_samples import as_json

POLICY = "today = 2027-06-15\n"
JUNE = {"item": "table", "start": "2027-06-01", "quantity": 100}


def send(cluster, table, *values, key=None, **options):
    with cluster.producer(max_request_size=4 << 20) as producer:
        for value in values:
            producer.send(cluster.topic(table), as_json(value), as_json(key), **options).get(PATIENCE)


def nets(cluster):
    """By item, once everything sent so far is processed."""
    wait_until_done(cluster, PATIENCE)
    return {row.item: row.net / UNIT for row in read_rows(cluster, "net_forecast")}


def letters(cluster):
    records = read_to_end(cluster, cluster.topic("dead-letters"))
    return [read_dead_letter(each.key, each.value, each.headers) for each in records]


def mapping(columns):
    return "[columns.orders]\n" + "".join(f'{field} = "{column}"\n' for field, column in columns.items())
