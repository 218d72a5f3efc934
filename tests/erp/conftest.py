from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.harness import NETFORECAST, Child, free_port, local_kafka, wait_for


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.erp)
            item.add_marker(pytest.mark.timeout(2400))  # It covers the downloads and Tryton's set-up too.


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The command that a user would run. Unlike the other tests' broker, it creates Debezium's topics."""
    folder, port = local_kafka(tmp_path_factory.mktemp("kafka")).folder, free_port()
    child = Child([*NETFORECAST, "broker", "--port", str(port), "--data", folder], folder / "broker.log")
    try:
        wait_for(lambda: "Kafka is ready" in child.output() or not child.running, 300, "Kafka to start")
        assert child.running, child.output()
        yield SimpleNamespace(address=f"127.0.0.1:{port}")
    finally:
        child.stop()
