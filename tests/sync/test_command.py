import re

from netforecast.kafka.topic_setup import setup
from tests.harness import NETFORECAST, Child, environment, free_port, http_get, run_cli, wait_for
from tests.manual.pages import text_of
from tests.sync.erp import Erp, open_lines


def test_one_round_says_what_it_sent_and_fails_for_a_bad_row(cluster, tmp_path):
    erp = Erp.in_file(tmp_path)
    erp.run("UPDATE lines SET quantity = 'many' WHERE order_id = 'SO-6'")
    (tmp_path / "orders.sql").write_text("SELECT * FROM lines;\n")
    call = ("sync", "--source", erp.url, "--query", f"orders={tmp_path}/orders.sql", "--missing", "closed")
    assert "5 added" in run_cli(*call, "--dry-run", "--skip-bad", cluster=cluster, status=0).stdout
    done = run_cli(*call, "--once", cluster=cluster, status=1)
    assert "Sent 5 records." in done.stdout
    assert "row 6, column quantity: 'many' is not a number (order_id 'SO-6')" in done.stderr


def test_it_goes_on_after_an_outage_and_never_logs_the_password(cluster, postgres, tmp_path):
    setup(cluster, 2)
    erp = Erp(postgres.create("outage"))
    erp.run("CREATE ROLE reader LOGIN PASSWORD 's3cr@t'", "GRANT SELECT ON lines TO reader")
    (tmp_path / "orders.sql").write_text("SELECT * FROM lines WHERE stamp::date >= :since::date")
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    options = {
        "SOURCE": erp.url.replace("postgres@", "reader:s3cr%40t@"),
        "QUERY": f"orders={tmp_path}/orders.sql",
        "MISSING": "closed",
        "EVERY": "0.5",
        "PORT": str(port),
    }
    variables = environment(cluster) | {f"NETFORECAST_{name}": value for name, value in options.items()}
    sync = Child([*NETFORECAST, "sync"], tmp_path / "sync.log", variables)
    try:
        wait_for(lambda: "6 added" in sync.output() or "failed" in sync.output() or not sync.running)
        assert http_get(f"{url}/healthz")[0] == 200, sync.output()
        postgres.stop()
        try:
            wait_for(lambda: http_get(f"{url}/healthz")[0] == 503)
        finally:
            postgres.start()
        erp.run("UPDATE lines SET quantity = 1.250, stamp = now() WHERE order_id = 'SO-1'")
        wait_for(lambda: "1 changed" in sync.output())
        assert http_get(f"{url}/healthz")[0] == 200
        metrics = http_get(f"{url}/metrics")[1]
        assert sync.stop() == 0
    finally:
        sync.kill()
    assert open_lines(cluster)["SO-1/1"] == 1.25
    assert 'netforecast_sync_records_total{change="changed",table="orders"} 1.0' in metrics
    assert "tried again" in sync.output()
    assert "s3cr" not in sync.output()
    names = re.findall(r"# TYPE netforecast_(sync_\w+)", metrics)
    assert [name for name in names if name not in text_of("docs/reference/metrics.md")] == []
