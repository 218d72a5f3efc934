from datetime import date

import pytest
from msgspec.structs import replace

from netforecast.errors import BadInput
from netforecast.kafka.topic_setup import setup
from netforecast.model.facts import PLANNER, Override
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.values import UNIT
from netforecast.operations.held_state import held_inputs
from netforecast.operations.lag import wait_until_done
from netforecast.operations.publishing import publish
from netforecast.sync import comparison
from tests.sync.erp import POLICY, Erp, open_lines, sent

LINES = "SELECT order_id, line, item, due, quantity FROM lines"
NOTHING = (0, 0, 0)


@pytest.fixture
def erp(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr(comparison, "_ROWS_AT_ONCE", 4)
    setup(cluster, 2)
    return Erp.in_file(tmp_path)


def test_only_differences_are_sent_whether_the_workers_are_down_or_up(erp, cluster, workers):
    rounds = erp.rounds(cluster, orders=LINES)
    assert [sent(rounds.run()) for _ in range(2)] == [(6, 0, 0), NOTHING]
    assert sent(erp.rounds(cluster, orders=LINES).run()) == NOTHING
    workers.start()
    wait_until_done(cluster, 120)
    assert sent(rounds.run()) == NOTHING
    erp.run("UPDATE lines SET quantity = 9 WHERE order_id = 'SO-1'", "DELETE FROM lines WHERE order_id = 'SO-2'")
    assert [sent(rounds.run()) for _ in range(2)] == [(0, 1, 1), NOTHING]

    line = held_inputs(cluster, ["orders"], Policy()).orders["SO-3", "1"]
    publish(cluster, Inputs(orders=[replace(line, quantity=UNIT), replace(line, order_id="stray")]))
    assert sent(rounds.run()) == (0, 1, 1)
    assert open_lines(cluster) == {"SO-1/1": 9, "SO-3/1": 3, "SO-4/1": 4, "SO-5/1": 5, "SO-6/1": 6}


def test_a_bad_row_or_a_half_empty_or_failed_query_withdraws_nothing(erp, cluster, capsys):
    rounds = erp.rounds(cluster, orders=LINES)
    rounds.run()
    erp.run("UPDATE lines SET due = 'soon' WHERE order_id = 'SO-2'")
    for _ in range(2):
        done = rounds.run()
        assert (sent(done), done.changes[0].bad_rows) == (NOTHING, 1)
    assert capsys.readouterr().err.count("orders.sql, row 2, column due: 'soon' is not a date") == 1
    erp.run("UPDATE lines SET due = '2027-01-15', order_id = NULL WHERE order_id = 'SO-2'")
    assert "may stand for a held row" in rounds.run().refusal
    erp.run("DELETE FROM lines WHERE quantity < 5", "UPDATE lines SET quantity = 7 WHERE quantity = 6")
    done = rounds.run()
    assert sent(done) == (0, 1, 0)
    assert "lacks 4 of the 6 open lines" in done.refusal
    assert rounds.run().refusal
    with pytest.raises(BadInput, match=r"over half.*Nothing was sent"):
        erp.rounds(cluster, repeats=False, orders=LINES).run()
    with pytest.raises(BadInput, match="no such table"):
        erp.rounds(cluster, orders=f"{LINES}_gone").run()
    assert len(open_lines(cluster)) == 6
    assert sent(erp.rounds(cluster, force=True, orders=LINES).run()) == (0, 0, 4)


def test_a_quick_round_sends_changes_and_leaves_withdrawals_to_a_full_one(erp, cluster):
    rounds = erp.rounds(cluster, orders=f"{LINES} WHERE stamp >= :since")
    assert sent(rounds.run()) == (6, 0, 0)
    erp.run(
        "UPDATE lines SET quantity = 9, stamp = datetime('now', '-1 minute') WHERE order_id = 'SO-1'",
        "DELETE FROM lines WHERE order_id = 'SO-2'",
    )
    done = rounds.run()
    assert (done.is_quick, done.changes[0].rows, sent(done)) == (True, 1, (0, 1, 0))
    assert sent(rounds.run()) == NOTHING
    erp.run("UPDATE lines SET quantity = 1, stamp = '2001-01-01' WHERE order_id = 'SO-1'")
    rounds._full_at -= 3600
    assert sent(rounds.run()) == (0, 1, 1)
    with pytest.raises(BadInput, match="needs a column for line"):
        erp.rounds(cluster, orders="SELECT order_id, item, due, quantity FROM lines WHERE stamp > :since").run()


def test_unnumbered_lines_keep_their_numbers_and_take_their_date_from_a_header(erp, cluster):
    erp.run("UPDATE lines SET order_id = 'SO-1' WHERE quantity < 4")
    headers = "SELECT DISTINCT order_id, due FROM lines"
    rounds = erp.rounds(cluster, orders="SELECT order_id, item, quantity FROM lines", order_headers=headers)
    assert sent(rounds.run()) == (10, 0, 0)
    erp.run("DELETE FROM lines WHERE quantity = 1", "UPDATE lines SET due = '2027-02-01' WHERE quantity = 6")
    assert [sent(rounds.run()) for _ in range(2)] == [(0, 1, 1), NOTHING]
    assert open_lines(cluster) == {"SO-1/2": 2, "SO-1/3": 3, "SO-4/1": 4, "SO-5/1": 5, "SO-6/1": 6}


def test_a_planners_override_stays(erp, cluster):
    start = date(2027, 1, 15).toordinal()
    rounds = erp.rounds(cluster, overrides="SELECT order_id AS item, due AS start, quantity FROM lines")
    assert sent(rounds.run()) == (6, 0, 0)
    publish(cluster, Inputs(overrides=[Override(each, "", "", start, 0, set_by=PLANNER) for each in ("SO-1", "fan")]))
    done = rounds.run()
    assert (sent(done), done.changes[0].kept) == (NOTHING, 2)


def test_a_new_mapping_reaches_rows_that_did_not_change(erp, cluster):
    rounds = erp.rounds(cluster, orders="SELECT *, quantity * 2 AS doubled FROM lines")
    rounds.run()
    mapping = """
        [columns.orders]
        quantity = "doubled"
        [where_not.orders]
        order_id = ["SO-6"]
        [values.orders.order_id]
        SO-5 = "five"
    """
    publish(cluster, Inputs(), POLICY + mapping)
    assert [sent(rounds.run()) for _ in range(2)] == [(1, 4, 2), NOTHING]
    assert open_lines(cluster) == {"SO-1/1": 2, "SO-2/1": 4, "SO-3/1": 6, "SO-4/1": 8, "five/1": 10}
