"""`python -m tests.backup.sample` adds a backup in today's formats to `stored/`. Never edit one."""

from pathlib import Path
from tempfile import TemporaryDirectory

from netforecast.backup.file_format import FILE_FORMAT
from netforecast.engine.state.formats import FORMAT
from netforecast.kafka.connection import Cluster
from netforecast.kafka.topic_setup import setup
from tests.harness import Workers, local_kafka, run_cli
from tests.operations.samples import folder_with

ORDERS = "order_id,item,due,quantity,version\nSO-1,desk,2019-01-20,30,3\n"

if __name__ == "__main__":
    path = Path(__file__).with_name("stored") / f"file-{FILE_FORMAT}-format-{FORMAT}.backup"
    assert not path.exists()
    with TemporaryDirectory() as scratch, local_kafka(Path(scratch, "kafka")) as kafka:
        cluster = Cluster(kafka.address, input_topics={"orders": "erp.lines"})
        setup(cluster, 2)
        with Workers(cluster, Path(scratch)) as workers:
            workers.start()
            run_cli("publish", folder_with(Path(scratch, "input"), orders=ORDERS), cluster=cluster, status=0)
            run_cli("override", "office", "2019-02", 800, "--wait", cluster=cluster, status=0)
            run_cli("backup", path, cluster=cluster, status=0)
