"""Debezium's own topics of a header table and a line table, read with a policy alone."""

import json
import re
from contextlib import suppress
from dataclasses import replace

import psycopg
import pytest

from netforecast.kafka.admin import Admin
from tests.erp.kafka_connect import install_connect, start_connect
from tests.harness import fresh_cluster, run_cli, wait_for
from tests.manual.pages import ROOT, text_of
from tests.operations.samples import current, records_on

EXAMPLE = ROOT / "examples/debezium"
HEADERS, LINES = "erp.public.sales_order", "erp.public.sales_line"
TOPIC_OPTIONS = ("--orders-topic", LINES, "--order-headers-topic", HEADERS)
SECONDS = 300
FIRST_ROWS = """
INSERT INTO sales_order VALUES
    ('SO-1', 'R', 'C1', '2027-01-15'), ('SO-2', 'D', 'C2', '2027-01-20'), ('SO-3', 'Q', 'C3', '2027-02-05');
INSERT INTO sales_line VALUES
    ('SO-1', 10, 'item', 'desk', 30, 12, NULL),
    ('SO-1', 20, 'comment', NULL, NULL, NULL, NULL),
    ('SO-1', 30, 'item', 'lamp', 12.5, NULL, NULL),
    ('SO-1', 40, 'item', 'lamp', 40, NULL, '2027-02-10'),
    ('SO-2', 10, 'item', 'desk', 25, NULL, NULL),
    ('SO-3', 10, 'item', 'desk', 10, NULL, NULL),
    ('SO-3', 20, 'item', 'lamp', 20, NULL, NULL);
"""


@pytest.fixture
def cluster(broker):
    return fresh_cluster(broker.address, input_topics={"orders": LINES, "order_headers": HEADERS})


@pytest.fixture
def erp(postgres, cluster, tmp_path):
    """A connection to the ERP's database, once Debezium has sent its snapshot."""
    install_connect(tmp_path)
    with psycopg.connect(postgres.create("erp"), autocommit=True) as database:
        database.execute((EXAMPLE / "tables.sql").read_text() + FIRST_ROWS)
        connector = (EXAMPLE / "connector.properties").read_text().replace("=5432", f"={postgres.port}")
        connect = start_connect(tmp_path, cluster.broker, connector)

        def has_sent_rows():  # A connector that is stuck also says RUNNING.
            assert connect.running, "Kafka Connect exited"
            with Admin(cluster) as admin:
                return sum(admin.ends(admin.partitions(admin.counts([HEADERS, LINES]))).values()) >= 10

        try:
            wait_for(has_sent_rows, SECONDS, "Debezium's snapshot")
            yield database
        finally:
            connect.kill()
            print(connect.output()[-8000:])  # pytest shows it if the test failed.


def expect(cluster, desk, lamp, waiting=()):
    """Waits for the net forecasts of January and February, and for the items that have a line with no header."""
    wanted = {"desk": desk, "lamp": lamp, "alerts": [("no_header", item) for item in waiting]}

    def found():
        rows = current(cluster, "net_forecast", "item", "start", "net")
        nets = {name: [net for item, _, net in rows if item == name] for name in ("desk", "lamp")}
        return {**nets, "alerts": current(cluster, "alerts", "kind", "item")}

    with suppress(AssertionError):  # The comparison below says more.
        wait_for(lambda: found() == wanted, SECONDS)
    assert found() == wanted, [letter.headers for letter in records_on(cluster, "dead-letters")]


def open_lines(cluster):
    rows = current(cluster, "open_orders", "order_id", "line", "customer", "due", "status", "open_quantity")
    return [f"{order}/{line} {customer} {due} {status} {left:g}" for order, line, customer, due, status, left in rows]


def test_a_header_table_and_a_line_table_give_the_net_forecast_with_a_policy_alone(erp, cluster, workers):
    run_cli("setup", "--partitions", 3, cluster=cluster, status=0)
    run_cli("publish", EXAMPLE, cluster=cluster, status=0)
    plain = replace(cluster, input_topics={})
    worker = workers.start(*TOPIC_OPTIONS, cluster=plain)

    # The snapshot. The draft and the comment count for nothing, and line 40 has a date of its own.
    expect(cluster, desk=[100 - 30, 100 - 10], lamp=[200 - 12.5, 200 - 40 - 20])
    assert open_lines(cluster) == [
        "SO-1/10 C1 2027-01-15 open 18",
        "SO-1/30 C1 2027-01-15 open 12.5",
        "SO-1/40 C1 2027-02-10 open 40",
        "SO-3/10 C3 2027-02-05 quote 10",
        "SO-3/20 C3 2027-02-05 quote 20",
    ]

    # Lines wait for their header, even one that has a date.
    erp.execute("INSERT INTO sales_line VALUES ('SO-4', 10, 'item', 'desk', 7, NULL, NULL)")
    erp.execute("INSERT INTO sales_line VALUES ('SO-4', 20, 'item', 'lamp', 5, NULL, '2027-01-28')")
    expect(cluster, desk=[70, 90], lamp=[187.5, 140], waiting=["desk", "lamp"])
    erp.execute("INSERT INTO sales_order VALUES ('SO-4', 'R', 'C4', '2027-01-25')")
    expect(cluster, desk=[70 - 7, 90], lamp=[187.5 - 5, 140])

    # Headers change long after their lines: this worker has never seen the lines' records.
    assert worker.stop(60) == 0
    workers.start(*TOPIC_OPTIONS, cluster=plain)
    erp.execute("UPDATE sales_order SET state = 'R' WHERE order_no = 'SO-2'")
    expect(cluster, desk=[63 - 25, 90], lamp=[182.5, 140])
    erp.execute("UPDATE sales_order SET ship_date = '2027-02-15' WHERE order_no = 'SO-1'")
    expect(cluster, desk=[38 + 30, 90 - 30], lamp=[182.5 + 12.5, 140 - 12.5])
    erp.execute("UPDATE sales_order SET state = 'X' WHERE order_no = 'SO-3'")
    expect(cluster, desk=[68, 60 + 10], lamp=[195, 127.5 + 20])

    # A deleted line, a deleted comment, and a line that becomes a comment.
    erp.execute("DELETE FROM sales_line WHERE order_no = 'SO-1' AND line_no IN (20, 40)")
    expect(cluster, desk=[68, 70], lamp=[195, 147.5 + 40])
    erp.execute(
        "UPDATE sales_line SET kind = 'comment', sku = NULL, qty = NULL WHERE (order_no, line_no) = ('SO-1', 30)"
    )
    expect(cluster, desk=[68, 70], lamp=[195, 187.5 + 12.5])

    # A deleted header leaves its lines waiting, until they are deleted too.
    erp.execute("DELETE FROM sales_order WHERE order_no = 'SO-4'")
    expect(cluster, desk=[68 + 7, 70], lamp=[195 + 5, 200], waiting=["desk", "lamp"])
    erp.execute("DELETE FROM sales_line WHERE order_no = 'SO-4'")
    expect(cluster, desk=[75, 70], lamp=[200, 200])

    # One more change to each table comes after all the tombstones. A finished line consumes what it shipped.
    erp.execute("UPDATE sales_order SET state = 'F' WHERE order_no = 'SO-1'")
    erp.execute("UPDATE sales_line SET qty = 26 WHERE order_no = 'SO-2'")
    expect(cluster, desk=[75 - 1, 70 + 30 - 12], lamp=[200, 200])
    assert open_lines(cluster) == ["SO-2/10 C2 2027-01-20 open 26"]
    status = json.loads(run_cli("status", "--json", cluster=cluster, status=0).stdout)
    assert (status["dead_letters"], status["warnings"]) == (0, [])


def test_the_policy_that_the_manual_shows_is_the_examples():
    [shown] = re.findall(r"```toml\n([^`]*)```", text_of("docs/how-to/connect-topics.md"))
    assert shown in (EXAMPLE / "policy.toml").read_text()
