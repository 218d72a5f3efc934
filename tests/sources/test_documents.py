import json
from datetime import date

import pytest

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.comparing.whole_orders import void_lacking_lines
from netforecast.errors import BadInput
from netforecast.model.values import UNIT
from netforecast.rules.orders import effective_quantity

POLICY = '[columns.orders]\nlines = "positions"\nitem = "product.code"\n'


def order(order_id, version, /, *quantities, **line):
    positions = [
        {"id": 90 + at, "product": {"code": "pump"}, "qty": each, **line} for at, each in enumerate(quantities)
    ]
    return {"id": order_id, "version": version, "due": "2027-06-20", "quantity": 999, "positions": positions}


def read(folder, *orders, policy=POLICY, name="orders.jsonl"):
    folder.put("policy.toml", policy)
    folder.put(name, "".join(json.dumps(each) + "\n" for each in orders))
    return folder.read()


def lines(loaded):
    return [(each.order_id, each.line, each.quantity // UNIT, each.version) for each in loaded.inputs.orders]


def test_only_the_lines_of_an_orders_newest_version_count(folder):
    orders = [order("A", 2, 7), order("A", 1, 30, 20), order("B", 1, 5), order("B", 2), order("C", 1, 1, 2, version=9)]
    assert lines(read(folder, *orders)) == [("A", "1", 7, 2), ("C", "1", 1, 1), ("C", "2", 2, 1)]


def test_the_newest_version_may_be_in_another_file(folder):
    read(folder, order("A", 1, 30, 20), order("B", 3, 5), order("C", 1, 4))
    loaded = read(folder, order("A", 2, 7), order("B", 2, 1, 2), order("C", 2), name="sales_orders.jsonl")
    assert lines(loaded) == [("B", "1", 5, 3), ("A", "1", 7, 2)]


def test_lines_keep_their_own_numbers(folder):
    assert lines(read(folder, order("A", 0, 7, line_no=10))) == [("A", "10", 7, 0)]


def test_one_version_with_two_sets_of_lines_is_refused(folder):
    with pytest.raises(BadInput, match="row 2: a duplicate of row 1 with other lines"):
        read(folder, order("A", 1, 30, 20), order("A", 1, 30))


def test_lines_that_are_no_list_are_refused_with_their_row(folder):
    with pytest.raises(BadInput, match=r"row 2: .*not a list of objects"):
        read(folder, order("A", 1, 30), order("B", 1) | {"positions": "none"})


def test_documents_without_the_setting_are_refused_with_the_lines_to_paste(folder):
    with pytest.raises(BadInput, match=r'\n\[columns.orders\]\nlines = "positions"$'):
        read(folder, order("A", 1, 30), policy="")


def test_a_path_leads_into_a_flat_files_records(folder):
    record = {"order_id": "A", "due": "2027-06-20", "quantity": 3, "Product": {"Code": "pump"}}
    assert read(folder, record).inputs.orders[0].item == "pump"


def test_a_file_may_be_one_list(folder):
    folder.put("policy.toml", POLICY)
    folder.put("orders.json", json.dumps([order("A", 1, 30), order("B", 1, 5)], indent=2))
    assert lines(folder.read()) == [("A", "1", 30, 1), ("B", "1", 5, 1)]


def test_publishing_voids_the_held_lines_that_an_order_now_lacks(folder):
    first = read(
        folder, order("A", 1, 30, 20, shipped_quantity=4), order("B", 1, 5), order("C", 5, 1), order("D", 1, 2)
    )
    held = HeldInputs(["orders"], first.policy, date(2027, 6, 1).toordinal())
    held.accept(first.inputs.orders)
    second = read(folder, order("A", 2, 7), order("B", 2), order("C", 4, 8, 9))
    void_lacking_lines(second.inputs, held, second.whole_orders.versions, ())
    held.accept(second.inputs.orders)
    counted = {key: effective_quantity(line) // UNIT for key, line in held.orders.items()}
    assert counted == {("A", "1"): 7, ("A", "2"): 0, ("B", "1"): 0, ("C", "1"): 1, ("D", "1"): 2}
