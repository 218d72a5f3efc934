import pytest

from netforecast.errors import BadInput
from netforecast.notices import log
from tests.sources.file_samples import CLEAN


@pytest.fixture
def warnings(folder, monkeypatch):
    said = []
    monkeypatch.setattr(log, "warning", lambda form, text: said.append(text))
    folder.put("orders.csv", CLEAN)
    return lambda: "\n".join(said)


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("orders.xls.bak", "ends in .xls.bak"),
        ("forecasts.pdf", "ends in .pdf"),
        ("forecasts", "no ending"),
        ("orders.md", "no ruled list"),
        ("orders_2027.csv", "give it with --orders"),
        ("Forecast (1).csv", "give it with --forecasts"),
        ("Copy of SalesOrders.csv", "give it with --orders"),
        ("orders.parquet", "orders.csv holds orders"),
        ("policy.toml.txt", "--policy"),
    ],
)
def test_a_skipped_file_that_is_named_as_a_table_draws_a_warning(folder, warnings, name, why):
    folder.put(name, CLEAN)
    assert [part.path.name for part in folder.read().parts] == ["orders.csv"]
    assert f"{name}: skipped" in warnings()
    assert why in warnings()


@pytest.mark.parametrize("name", ["notes.txt", "customer_survey.csv", "open_orders.csv", "net_forecast.parquet"])
def test_other_files_draw_none(folder, warnings, name):
    folder.put(name, "x")
    folder.read()
    assert not warnings()


@pytest.mark.parametrize("content", ["", "font,size\nArial,12\n", "id,name\n1,Letterhead\n1,Logo\n", b"\x81\x00\xfe"])
def test_something_else_named_for_order_headers_is_skipped(folder, warnings, content):
    folder.put("order_headers.csv", content)
    assert [part.table for part in folder.read().parts] == ["orders"]
    assert "does not have the columns of order_headers" in warnings()


def test_so_is_such_a_sheet(folder, warnings):
    folder.put("book.xlsx", {"Order headers": [["font", "size"], ["Arial", 12]]})
    assert [part.table for part in folder.read().parts] == ["orders"]
    assert "sheet Order headers: skipped" in warnings()


def test_real_headers_are_read_or_refused(folder):
    folder.put("order_headers.csv", "Title\nOrder No;Status\nSO-1;closed\n")
    assert len(folder.read().inputs.order_headers) == 1
    folder.put("order_headers.csv", "VBELN,customer,due,status\nSO-1,Bolt,2027-06-20,closed\n")
    with pytest.raises(BadInput, match="no column for order_id"):
        folder.read()


def test_damaged_parquet_is_not_taken_for_something_else(folder):
    folder.put("order_headers.parquet", b"PAR1")
    with pytest.raises(BadInput, match="damaged or cut short"):
        folder.read()


def test_a_file_that_is_given_as_headers_must_hold_them(folder):
    assert "no column for order_id" in folder.refusal("order_headers.csv", "font,size\nArial,12\n")
