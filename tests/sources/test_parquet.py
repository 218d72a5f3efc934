import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from netforecast.errors import BadInput
from netforecast.model.values import UNIT, day_in, day_text

DUE = date(2027, 6, 20)


def write(folder, options=None, **columns):
    plain = {"order_id": [1], "item": ["pump"], "due": [DUE], "quantity": [1]}
    table = pa.table({name: each for name, each in (plain | columns).items() if each is not None})
    pq.write_table(table, folder.path / "orders.parquet", **options or {})


@pytest.mark.parametrize(
    "quantity",
    [[Decimal("1234.560")], [1234.56], pa.array([1234.56], pa.float32()), pa.array(["1234.56"]).dictionary_encode()],
)
def test_a_quantity_is_exact_in_any_type(folder, quantity):
    write(folder, quantity=quantity)
    assert folder.read(decimal="comma" if isinstance(quantity, list) else None).inputs.orders[0].quantity == 1234560000


def test_a_timestamp_keeps_its_date_unless_it_has_a_zone(folder):
    late = int(datetime(2027, 6, 20, 23, 30, tzinfo=UTC).timestamp()) * 10**9 + 1
    write(folder, due=pa.array([late], pa.timestamp("ns")), ordered_on=pa.array([late], pa.timestamp("ns", "UTC")))
    folder.put("policy.toml", 'timezone = "Asia/Tokyo"')
    loaded = folder.read()
    [order] = loaded.inputs.orders
    assert (day_text(order.due), day_text(day_in(loaded.policy.timezone, order.ordered_on))) == (str(DUE), "2027-06-21")


def test_nulls_and_nan_are_empty_and_unused_columns_may_hold_anything(folder):
    odd = {"blob": [b"\xff"], "far": pa.array([2**31 - 1], pa.date32()), "wait": pa.array([1], pa.duration("ns"))}
    write(folder, shipped_quantity=[float("nan")], customer=[None], location=[17850.0], **odd)
    [order] = folder.read().inputs.orders
    assert (order.shipped_quantity, order.customer, order.location) == (None, "", "17850")


def test_structs_and_lists_take_the_paths_that_json_does(folder):
    line = pa.struct([("product", pa.struct([("code", pa.string())])), ("quantity", pa.float32())])
    positions = [[{"product": {"code": code}, "quantity": 1234.56} for code in "AB"]]
    write(folder, item=None, quantity=None, positions=pa.array(positions, pa.list_(line)))
    with pytest.raises(BadInput, match='lines = "positions"'):
        folder.read()
    folder.put("policy.toml", '[columns.orders]\nlines = "positions"\nitem = "product.code"')
    orders = folder.read().inputs.orders
    assert [(o.line, o.item, o.quantity / UNIT) for o in orders] == [("1", "A", 1234.56), ("2", "B", 1234.56)]


def test_rows_are_counted_across_batches(folder):
    count = 9000
    columns = {"item": ["A"] * count, "due": [DUE] * count, "quantity": [1] * (count - 1) + [None]}
    write(folder, {"row_group_size": 1000}, order_id=list(range(count)), **columns)
    with pytest.raises(BadInput, match="row 9000, column quantity"):
        folder.read()


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: b"", lambda data: b"PAR1" + bytes(60) + data[64:]]
)
def test_a_damaged_file_is_refused(folder, damage):
    write(folder)
    data = (folder.path / "orders.parquet").read_bytes()
    assert "damaged or cut short" in folder.refusal("orders.parquet", damage(data))


def test_without_the_library_the_extra_is_named(folder, monkeypatch):
    write(folder)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(BadInput, match=r"netforecast\[parquet\]"):
        folder.read()
