import pytest

from netforecast.model.tables import OUTPUTS
from tests.soak.run import soak


@pytest.mark.kafka
def test_no_change_is_lost_or_doubled_in_a_short_run_of_faults(tmp_path):
    faults = ["kill", "join_and_leave", "freeze", "restart_broker", "compact_and_restore", "lose_local_folders"]
    try:
        counts = soak(tmp_path, seed=1, faults=faults)
    finally:
        for log in sorted(tmp_path.glob("worker-*.log")):
            print(f"--- {log.name}\n{log.read_text()[-4000:]}")
    assert set(counts) == set(OUTPUTS)
