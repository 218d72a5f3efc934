import pytest

from netforecast.worker.monitoring import health as module
from netforecast.worker.monitoring.health import BUSY_SECONDS, STUCK_SECONDS, Health


@pytest.fixture
def passing(monkeypatch):
    """Lets seconds pass, with the event loop turning or not."""
    now = [0.0]
    monkeypatch.setattr(module, "monotonic", lambda: now[0])

    def let_pass(seconds, health=None):
        for _ in range(int(seconds)):
            now[0] += 1
            if health:
                health.heartbeat()

    return let_pass


def test_a_long_wait_is_a_complaint_that_names_it_until_it_ends(passing):
    health = Health()
    with health.waiting("for a commit"):
        passing(STUCK_SECONDS, health)
        assert health.complaint() is None
        passing(1, health)
        assert health.complaint() == "has waited 31 s for a commit"
    assert health.complaint() is None


def test_a_long_batch_is_not_taken_for_a_wait(passing):
    health = Health()
    health.begin("for the broker")
    passing(2 * STUCK_SECONDS)
    assert health.complaint() is None
    passing(1, health)
    assert health.complaint() is None


def test_an_event_loop_that_stands_still_is_a_complaint(passing):
    health = Health()
    passing(BUSY_SECONDS + 1)
    assert "without a pause" in health.complaint()
