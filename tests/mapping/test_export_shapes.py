"""Files as ERPs and spreadsheets save them, with no mapping."""

import pytest

from netforecast.errors import BadInput
from netforecast.model.tables import STATUS
from netforecast.model.values import UNIT, day_text
from tests.sources.file_samples import HEADER, day

SHIPPED = "order_id,item,due,quantity,{}\n1,A,2029-03-09,1,{}\n2,A,2029-03-09,1,\n"


@pytest.fixture(params=["csv", "xlsx"])
def table(request, folder):
    def read(name, text, **options):
        rows = [
            [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")] for line in text.split("\n")
        ]
        return folder.table(
            f"{name}.{request.param}", text + "\n" if request.param == "csv" else {name: rows}, **options
        )

    return read


def series(rows):
    return [(each.item, each.location, each.quantity // UNIT) for each in rows]


@pytest.mark.parametrize(
    ("heading", "cell", "status"),
    [
        ("Date Shipped", "2029-03-02", "closed"),
        ("Ship Date", "2029-02-02", "closed"),
        ("Ship Date", "2029-03-02", ""),
        *[("shipped_on", cell, "") for cell in ("NULL", "00/00/0000", "1753-01-01", "1900-01-01", "2958465")],
    ],
)
def test_a_shipped_date_alone_closes_a_line(folder, heading, cell, status):
    orders = folder.orders(SHIPPED.format(heading, cell), today=day("2029-03-01"))
    assert [each.status for each in orders] == [status, ""]


def test_a_status_in_either_table_has_the_say_over_a_shipped_date(folder):
    folder.put("order_headers.csv", "order_id,shipped_on\n1,2029-03-02\n")
    folder.put("orders.csv", HEADER + "1,A,2029-03-09,1\n")
    assert folder.read().inputs.order_headers[0].status == "closed"
    folder.put("orders.csv", SHIPPED.format("status", "open"))
    assert folder.read().inputs.order_headers[0].status == ""


@pytest.mark.parametrize("again", ["", "7"])
def test_what_only_first_lines_have_holds_for_the_whole_order(table, again):
    text = f"Order No,Customer,Due,SKU,Qty\n7,Elm,2029-03-01,A,1\n{again},,,B,2\n8,,2029-04-01,A,3\n,,,Total,6"
    assert [(each.order_id, each.line, each.customer, day_text(each.due)) for each in table("orders", text)] == [
        ("7", "1", "Elm", "2029-03-01"),
        ("7", "2", "Elm", "2029-03-01"),
        ("8", "1", "", "2029-04-01"),
    ]


def test_one_later_line_with_a_value_of_its_own_keeps_the_blanks_blank(folder):
    rows = "".join(f"{order},A,2029-03-01,1,Elm\n{order},B,2029-03-01,1,\n" for order in range(3000))
    header = "order_id,item,due,quantity,customer\n"
    assert {each.customer for each in folder.orders(header + rows)} == {"Elm"}
    assert folder.orders(header + rows + "5,C,2029-03-01,1,Oak\n")[1].customer == ""


def test_first_lines_are_found_past_the_limit_of_bad_rows(folder):
    rows = "".join(f"{order},A,2029-03-01,1\n,B,,1\n" for order in range(9000))
    assert len(folder.orders(HEADER + rows)) == 18_000


def test_a_filter_sees_what_a_first_line_says_of_the_order(folder):
    policy = folder.put("policy.toml", '[where_not.orders]\ntype = ["return"]')
    text = "order_id,item,due,quantity,type\n1,A,2029-03-01,1,return\n1,B,2029-03-01,1,\n2,A,2029-03-01,1,sale\n"
    assert [each.order_id for each in folder.orders(text, policy=policy)] == ["2"]


def test_a_lost_order_number_is_still_refused_and_a_shipped_first_line_ships_no_other(folder):
    assert "row 3, column order_id" in folder.refusal("orders.csv", HEADER + "1,A,2029-03-01,1\n,B,2029-03-01,1\n")
    orders = folder.orders(SHIPPED.format("shipped_on", "2029-03-02").replace("\n2,", "\n1,"))
    assert [each.status for each in orders] == ["closed", ""]


@pytest.mark.parametrize(
    "text",
    [
        "Site,SKU,Mrz 2029\nOslo,A,1\n,B,2\nOslo Ergebnis,,3\nBern,A,4\nBern Ergebnis,,4\nGesamtergebnis,,7",
        "Site,SKU,Mar 2029\nOslo,A,1\n,B,2\n,Result,3\nBern,A,4\n,Result,4",
        "Site,SKU,Mar 2029\nOslo,,3\n,A,1\n,B,2\nBern,,4\n,A,4\nGrand Total,,7",
        "Site,SKU,Mar 2029\nOslo,,\n,A,1\n,B,2\nOslo Total,,3\nBern,,\n,A,4\nBern Total,,4",
        "SKU,Site,Mar 2029\nA,Oslo,1\n,Bern,4\nA,Total,5\nB,Oslo,2\nB,Total,2",
        "SKU,Site,Mar 2029\nA,,5\n,Oslo,1\n,Bern,4\nB,,2\n,Oslo,2",
        "Site,SKU,Month,Qty\nOslo,A,2029-03,1\n,B,2029-03,2\nOslo Total,,,3\nBern,A,2029-03,4",
    ],
)
@pytest.mark.parametrize("name", ["forecasts", "overrides"])
def test_in_a_table_with_subtotals_a_blank_label_repeats(table, name, text):
    if name == "overrides" and "Result" in text:
        text = text.replace(",Result,3", "Oslo Total,,3").replace(",Result,4", "Bern Total,,4")
    assert sorted(series(table(name, text))) == [("A", "Bern", 4), ("A", "Oslo", 1), ("B", "Oslo", 2)]


def test_without_subtotals_a_blank_label_is_blank_and_pointed_out(table, capsys):
    rows = table("forecasts", "Site,SKU,Mar 2029\nOslo,A,1\n,B,2\nTotal,,3")
    assert series(rows) == [("A", "Oslo", 1), ("B", "", 2)]
    assert "a blank 'Site' is read as none" in capsys.readouterr().err


@pytest.mark.parametrize(
    "header",
    [
        ",2029,,2030\nSKU,Nov,Dez,Jän",
        "SKU,2029,2029,2030\n,November,December,January",
        ",2029,,2030\n,Qtr4,,Qtr1\nSKU,11,12,1",
    ],
)
def test_a_year_above_holds_for_the_months_to_its_right(table, header):
    starts = [day_text(each.start) for each in table("forecasts", f"{header}\nA,1,2,3")]
    assert starts == ["2029-11-01", "2029-12-01", "2030-01-01"]


def test_months_that_run_past_their_year_are_refused(table):
    with pytest.raises(BadInput, match="the year of column 'Jan' is not clear"):
        table("forecasts", ",2029\nSKU,Dec,Jan\nA,1,2")


def test_a_column_for_each_item_needs_the_setting(table, folder):
    text = "Month,Plant,saw,4711,Total\nMar 2029,Oslo,1,2,3\nTotal,,1,2,3"
    with pytest.raises(BadInput, match='across = "item"'):
        table("forecasts", text)
    policy = folder.put("policy.toml", '[read.forecasts]\nacross = "item"')
    assert series(table("forecasts", text, policy=policy)) == [("saw", "Oslo", 1), ("4711", "Oslo", 2)]


def test_item_beside_material_is_the_line_only_if_it_counts_like_one(table, capsys):
    text = "Order,Item,Material,Due,Qty\n7,{},steel,2029-03-01,1"
    assert [(each.line, each.item) for each in table("orders", text.format(10))] == [("10", "steel")]
    assert [(each.line, each.item) for each in table("orders", text.format("saw"))] == [("1", "saw")]
    assert "warning" not in capsys.readouterr().err
    assert table("orders", text.format(4711))[0].item == "4711"
    assert 'line = "Item"' in capsys.readouterr().err


def test_a_row_of_units_under_the_header_is_left_out(table):
    assert len(table("orders", HEADER + ",,dd.mm.yyyy,[pcs]\n1,A,2029-03-01,1")) == 1
    assert len(table("forecasts", "item,Mar 2029,Apr 2029\n,KAR,KAR\nA,1,2")) == 2
    with pytest.raises(BadInput, match="'pcs' is not a number"):
        table("orders", HEADER + "1,A,2029-03-01,pcs")


def test_a_line_number_loses_its_decimal_and_null_is_no_name(folder):
    (order,) = folder.orders("order_id,line,item,customer,due,quantity\n1,2.0,A,NULL,2029-03-01,1\n")
    assert (order.line, order.customer) == ("2", "")


@pytest.mark.parametrize("cell", ["2029-03-01T00:00:00Z", "2029-03-01 00:00:00.000+09", "01.03.2029 12:00 AM -0500"])
def test_midnight_in_its_own_offset_is_that_day(folder, cell):
    assert folder.dues(cell) == ["2029-03-01"]


def test_a_status_word_counts_only_where_it_has_one_meaning():
    words = ["To Bill", "pendingFulfillment", "Quotation Sent", "Not yet processed", "cancel"]
    assert list(map(STATUS.read, words)) == ["closed", "open", "quote", "open", "cancelled"]
    for word in ("done", "draft", "locked", "On Hold"):
        with pytest.raises(BadInput, match="is not one of"):
            STATUS.read(word)
