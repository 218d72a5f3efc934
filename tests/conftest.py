import os

import pytest

from netforecast.cli.output.terminal import show_notices
from tests.harness import Workers, fresh_cluster, local_kafka
from tests.sources.file_samples import Folder


def pytest_configure():
    show_notices()
    for name in [name for name in os.environ if name.startswith("NETFORECAST_")]:
        del os.environ[name]  # They could point a test at a real cluster.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """A running LocalKafka that all tests share, so none may stop it."""
    kafka = local_kafka(tmp_path_factory.mktemp("kafka"))
    kafka.start()
    yield kafka
    kafka.kill()


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "in")


@pytest.fixture
def cluster(broker):
    """A prefix of the test's own, with no topics yet."""
    return fresh_cluster(broker.address)


@pytest.fixture
def workers(cluster, tmp_path_factory):
    with Workers(cluster, tmp_path_factory.mktemp("workers")) as started:
        yield started
    print(started.logs())  # pytest shows it if the test failed.
