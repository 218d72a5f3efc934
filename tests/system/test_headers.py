"""Headers and mapped feeds, through real workers and the commands."""

import json
from dataclasses import replace

from pyarrow import parquet

from tests.harness import run_cli
from tests.operations.samples import current, exported, facts_on, folder_with, send

POLICY = "today = 2027-06-01\nwait_for_header = true\n"
FORECASTS = "item,start,quantity\npump,2027-06-01,100\npump,2027-07-01,100\n"
LINES = "order_id,line,item,quantity\nA,1,pump,10\nA,2,pump,20\nB,1,pump,5\n"


def publish(cluster, folder, *options, policy=POLICY, **files):
    files = folder_with(folder, policy, **{"orders": None, "forecasts": None, "items": None} | files)
    return run_cli("publish", files, "--wait", *options, cluster=cluster, status=0)


def nets(cluster):
    return [net for _, net in current(cluster, "net_forecast", "start", "net")]


def test_a_header_reaches_lines_sent_long_before_also_after_a_crash_and_a_restore(cluster, workers, tmp_path):
    run_cli("setup", "--partitions", 2, cluster=cluster, status=0)
    worker = workers.start()
    publish(cluster, tmp_path / "lines", forecasts=FORECASTS, orders=LINES)
    assert (nets(cluster), current(cluster, "alerts", "kind", "item")) == ([100, 100], [("no_header", "pump")])
    assert "header" in run_cli("explain", "pump", cluster=cluster, status=0).stdout

    headers = "order_id,due,status\nA,2027-06-10,open\nB,2027-07-10,quote\n"
    publish(cluster, tmp_path / "headers", order_headers=headers)
    assert (nets(cluster), current(cluster, "alerts", "kind")) == ([70, 95], [])
    replacing = "--replace", "--missing", "closed"
    again = publish(cluster, tmp_path / "again", *replacing, order_headers=headers, orders=LINES)
    assert "nothing differs" in again.stdout

    worker.kill()
    workers.start()
    send(cluster, "order_headers", {"order_id": "A", "due": "2027-07-02"})
    assert nets(cluster) == [100, 65]

    moved = replace(cluster, prefix=f"{cluster.prefix}-moved")
    run_cli("backup", tmp_path / "saved", cluster=cluster, status=0)
    run_cli("restore", tmp_path / "saved", "--partitions", 3, cluster=moved, status=0)
    workers.start(cluster=moved)
    for each in (cluster, moved):
        send(each, "order_headers", {"order_id": "A", "due": "2027-07-02", "status": "cancelled"})
    assert nets(moved) == [100, 95]
    assert exported(moved, tmp_path / "moved") == exported(cluster, tmp_path / "first")


def test_a_file_is_mapped_once_and_a_changed_mapping_draws_a_warning(cluster, workers, tmp_path):
    run_cli("setup", "--partitions", 1, cluster=cluster, status=0)
    workers.start()
    policy = (
        'today = 2027-06-01\n[values.orders.item]\nP = "pump"\npump = "valve"\n[defaults.orders]\nunit_factor = 2\n'
    )
    orders = "order_id,item,due,quantity\nA,P,2027-06-10,10\n"
    first = publish(cluster, tmp_path / "first", policy=policy, forecasts=FORECASTS, orders=orders)
    send(cluster, "orders", {"order_id": "B", "item": "P", "due": "2027-07-10", "quantity": 3})
    assert nets(cluster) == [80, 94]
    second = publish(cluster, tmp_path / "second", policy=policy.replace("= 2\n", "= 3\n"))
    assert ["the mapping of orders changes" in each.stderr for each in (first, second)] == [False, True]


def test_a_newer_file_of_whole_orders_withdraws_the_lines_that_it_lacks(cluster, workers, tmp_path):
    run_cli("setup", "--partitions", 2, cluster=cluster, status=0)
    workers.start()
    policy = 'today = 2027-06-01\n[columns.orders]\nlines = "positions"\n'
    publish(cluster, tmp_path / "start", policy=policy, forecasts=FORECASTS)
    for quantities, left in [((10, 20), 70), ((15,), 85)]:
        lines = [{"item": "pump", "quantity": each, "shipped_quantity": 1} for each in quantities]
        (tmp_path / "orders.jsonl").write_text(json.dumps({"order_id": "A", "due": "2027-06-10", "positions": lines}))
        files = tmp_path / "orders.jsonl", tmp_path / "start/policy.toml"
        run_cli("publish", files[0], "--policy", files[1], cluster=cluster, status=0)
        assert nets(cluster) == [left, 100]
    run_cli("export", "--out", tmp_path / "out", "--out-format", "parquet", cluster=cluster, status=0)
    assert parquet.read_table(tmp_path / "out/net_forecast.parquet")["net"].to_pylist() == [85, 100]


def test_a_file_without_a_policy_is_read_with_the_mapping_in_force_if_that_fits(cluster, tmp_path):
    run_cli("setup", "--partitions", 1, cluster=cluster, status=0)

    def sent(name, policy, orders, status=0):
        files = folder_with(tmp_path / name, policy, orders=orders, forecasts=None, items=None)
        said = run_cli("publish", files, cluster=cluster, status=status).stderr
        return said, [order.order_id for order in facts_on(cluster, "orders") if order.order_id.startswith(name)]

    sent("a", '[where_not.orders]\nkind = ["sample"]\n', None)
    head, rest = "order_id,item,due,quantity", "pump,2027-06-10,5"
    assert sent("b", None, f"{head},kind\nb1,{rest},sale\nb2,{rest},sample\n")[1] == ["b1"]
    said, orders = sent("c", None, f"{head}\nc1,{rest}\n")
    assert ("does not fit the mapping" in said, orders) == (True, ["c1"])
    said, orders = sent("d", None, f"{head},type\nd1,{rest},sample\n", status=2)
    assert ("mapping that is in force" in said, orders) == (True, [])

    sent("e", '[columns.orders]\norder_id = "doc"\nline = "item"\n', None)
    assert sent("f", None, f"{head}\nf1,{rest}\n")[1] == ["f1"]
    assert sent("g", None, f"doc,item,sku,due,quantity\ng1,10,{rest}\n")[1] == ["g1"]
