"""A system that an earlier release left in Kafka goes on under this one."""

from dataclasses import replace

from netforecast.operations.waiting_letters import waiting_letters
from tests.harness import Workers, run_cli
from tests.operations.samples import current, exported, folder_with, send
from tests.system.recording import STORED, play_back


def test_a_system_of_format_1_goes_on_and_counts_no_padded_name_twice(broker, tmp_path):
    cluster = play_back(STORED / "format-1.jsonl", broker.address)
    moved = replace(cluster, prefix=f"{cluster.prefix}-moved")
    run_cli("backup", tmp_path / "saved", cluster=cluster, status=0)
    run_cli("restore", tmp_path / "saved", "--partitions", 3, cluster=moved, status=0)
    orders = "order_id,line,item,due,quantity\nSO-4,1,Stühle,2027-06-15,9\nSO-3,1,bench,2027-06-15,30\n"
    files = folder_with(tmp_path / "input", None, orders=orders, forecasts=None, items=None)
    before_any_worker = run_cli("publish", files, "--dry-run", cluster=cluster, status=0).stdout
    assert "orders: 0 added, 0 changed, 0 withdrawn, 2 unchanged" in before_any_worker

    with Workers(cluster, tmp_path) as workers:
        workers.start()
        assert current(cluster, "open_orders", "order_id", "line", "item") == [
            ("SO-1", "1", "desk"), ("SO-1", "2", "lamp"), ("SO-2", "1", "lamp"), ("SO-3", "1", "bench"),
            ("SO-4", "1", "Stühle"), ("SO-7", "1", "bench"),
        ]  # fmt: skip
        june = [
            row[1:] for row in current(cluster, "net_forecast", "start", "item", "gross", "net") if "-06-" in row[0]
        ]
        assert june == [("Stühle", 120, 111), ("bench", 120, 89), ("desk", 400, 370), ("lamp", 400, 382)]
        assert current(cluster, "anticipated_demand", "item", "quantity") == [("desk", 110)]
        assert current(cluster, "alerts", "kind", "item") == []
        assert len(list(waiting_letters(cluster))) == 2

        workers.start(cluster=moved)
        send(moved, "orders", {"order_id": "SO-7", "item": "bench", "due": "2027-06-15", "quantity": 1})
        assert exported(moved, tmp_path / "moved") == exported(cluster, tmp_path / "upgraded")
