"""Each crash point of docs/reference/guarantees.md, one at a time."""

import pytest

from netforecast.model.values import UNIT
from tests.engine.solo import policy
from tests.harness import wait_for
from tests.rules.examples import months, order
from tests.system.launcher import STEPS
from tests.system.rigging import has_sprung, shares, start_rigged, tell

START = [policy("today = 2027-01-15"), *months(100)]


def net(stream):
    [row] = stream.read().rows["net_forecast"].values()
    return row.net / UNIT


@pytest.mark.parametrize("step", STEPS)
def test_an_order_counts_once_after_a_kill_at_any_step_of_its_commit(workers, stream, step):
    worker = start_rigged(workers)
    stream.send(START)
    stream.settle()
    tell(worker, "trap", f"SIGKILL {step}")
    stream.send([order("01-20", 30, order_id="A")])
    assert worker.wait(120) == -9
    start_rigged(workers, wait=False)
    stream.send([order("01-20", 5, order_id="B")])
    stream.check()
    assert net(stream) == 65
    assert stream.ledger.counts["open_orders"] == 2


@pytest.mark.parametrize("step", STEPS)
def test_a_worker_that_thaws_in_mid_commit_cannot_finish_it(cluster, workers, stream, step):
    frozen = start_rigged(workers)
    stream.send(START)
    stream.settle()
    tell(frozen, "trap", f"SIGSTOP {step}")
    stream.send([order("01-20", 30, order_id="A")])
    wait_for(lambda: has_sprung(frozen))
    start_rigged(workers, wait=False)
    stream.send([order("01-20", 5, order_id="B")])
    stream.check()
    frozen.thaw()
    wait_for(lambda: not frozen.running or len(shares(cluster)) == 2, what="the thawed worker to join again")
    frozen.wait_until_ready()
    stream.send([order("01-20", 1, order_id="C")])
    stream.check()
    assert net(stream) == 64
    assert frozen.running


@pytest.mark.parametrize(("results_go", "finding"), [("first", "sequence|unchanged|previous_net"), ("last", "differ")])
def test_the_check_fails_when_results_and_state_are_committed_apart(workers, stream, results_go, finding):
    worker = start_rigged(workers, sabotage=results_go)
    stream.send(START)
    stream.check()
    tell(worker, "trap", "between the two")
    stream.send([order("01-20", 30, order_id="A")])
    assert worker.wait(120) == -9
    start_rigged(workers)
    with pytest.raises(AssertionError, match=finding):
        stream.check()
