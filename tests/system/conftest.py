import pytest

from tests.system.stream import Stream


@pytest.fixture
def stream(cluster):
    with Stream(cluster) as opened:
        yield opened
