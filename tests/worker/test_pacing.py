from netforecast.worker import pacing
from netforecast.worker.pacing import Reallocation


def test_a_reload_is_allocated_once_when_it_pauses(monkeypatch):
    now, reallocation = [100.0], Reallocation()
    monkeypatch.setattr(pacing, "monotonic", lambda: now[0])
    for _ in range(10):
        assert not reallocation.is_due(500_000, more_arrived=True)
        now[0] += 2
        reallocation.committed(500_000, more_arrived=True)
    assert not reallocation.is_due(500_000, more_arrived=False)
    now[0] += 1.1
    assert reallocation.is_due(500_000, more_arrived=False)


def test_a_trickle_that_never_pauses_cannot_put_it_off_for_ever(monkeypatch):
    now, reallocation = [100.0], Reallocation()
    monkeypatch.setattr(pacing, "monotonic", lambda: now[0])
    while not reallocation.is_due(10_000, more_arrived=True) and now[0] < 200:
        reallocation.committed(10_000, more_arrived=True)
        now[0] += 0.01
    assert now[0] < 101.1
