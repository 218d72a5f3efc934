import os

import pytest

from netforecast.cli.output.terminal import show_notices
from tests.harness import Workers, fresh_cluster, local_kafka
from tests.postgres import Postgres
from tests.sources.file_samples import Folder

_SLOW = (
    "tests/web/test_page.py", "tests/web/test_monitor.py", "tests/deploy", "tests/system", "tests/soak",
    "tests/test_packaging.py", "tests/formats/test_registry.py", "tests/sources/test_limits.py",
    "tests/engine/test_years.py", "tests/cli/test_plan.py::test_the_raw_retail",
    "tests/formats/test_schemas.py::test_the_asyncapi", "tests/cli/test_explain.py", "tests/batch/test_parallel.py",
    "tests/sources/test_hostile_files.py",
)  # fmt: skip


def pytest_configure():
    show_notices()
    for name in [name for name in os.environ if name.startswith("NETFORECAST_")]:
        del os.environ[name]  # They could point a test at a real cluster.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)
        if item.nodeid.startswith(_SLOW) or "postgres" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="session")
def postgres():
    """A running server that all tests share. One that stops it must start it again."""
    with Postgres() as server:
        yield server
