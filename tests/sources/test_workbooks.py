from datetime import date, datetime

import pytest
import xlsxwriter

from netforecast.batch.loading import Source, read
from netforecast.errors import BadInput
from netforecast.model.facts import NO_PRIORITY, Forecast, Item, Order
from netforecast.model.values import UNIT
from tests.sources.file_samples import HEADER, day, workbook

HEADINGS = ["Order ID", "SKU", "Plant", "Due Date", "Qty"]
ROW = [1001, "A", "P", date(2027, 6, 20), 5]


def saved(folder, book):
    book.save(folder.path / "book.xlsx")
    return folder


def test_sheets_are_tables_and_the_others_are_named(folder, capsys):
    orders = [
        ["Open orders"],
        [],
        HEADINGS,
        [1001, 123, 10.5, datetime(2027, 6, 20, 23), 33.333],
        ["Total", None, None, None, "=SUM(E4:E4)"],
    ]
    forecasts = [["Item", date(2027, 6, 1), date(2027, 7, 1)], ["00123", 1.2, "2,5"]]
    sheets = {"Orders": orders, "Notes": [["x"]], "Forecast": forecasts, "items": []}
    assert folder.table("book.xlsx", sheets) == [
        Order("1001", "1", "123", "10.5", "", day("2027-06-20"), 33_333_000, "", NO_PRIORITY, consumes=None),
        Forecast("00123", "", "", day("2027-06-01"), None, 1_200_000),
        Forecast("00123", "", "", day("2027-07-01"), None, 2_500_000),
    ]
    assert "skipped the sheets Notes, items" in capsys.readouterr().err


def test_a_workbook_named_for_a_table_holds_it_on_the_one_sheet_that_fits(folder):
    assert len(folder.table("orders.xlsx", {"Read me": [["hello"]], "Sheet1": [HEADINGS, ROW]})) == 1
    assert "several sheets" in folder.refusal("orders.xlsx", {"May": [HEADINGS, ROW], "June": [HEADINGS, ROW]})
    path = folder.put("export.xlsx", {"Sheet1": [HEADINGS, ROW], "items": [["item"], ["A"]]})
    inputs = read(Source(named=(("orders", path),))).inputs
    assert (len(inputs.orders), inputs.items) == (1, [])


def test_a_number_shown_with_leading_zeros_is_that_code(folder):
    book = workbook({"orders": [HEADINGS, [1001, 123, "P", 46558, 5]]})
    book["orders"]["B2"].number_format = book["orders"]["E2"].number_format = "00000"
    (order,) = saved(folder, book).read().inputs.orders
    assert (order.item, order.due, order.quantity) == ("00123", day("2027-06-20"), 5 * UNIT)


def test_a_name_merged_over_rows_holds_for_each_but_a_quantity_is_refused(folder):
    book = workbook({"orders": [HEADINGS, ROW, [1002, "B", None, date(2027, 6, 20), 6]]})
    book["orders"].merge_cells("C2:C3")
    assert [order.location for order in saved(folder, book).read().inputs.orders] == ["P", "P"]
    book["orders"].merge_cells("E2:E3")
    with pytest.raises(BadInput, match="row 3, column Qty: '5' is merged"):
        saved(folder, book).read()


@pytest.mark.parametrize(
    ("item", "quantity", "reason"),
    [
        ("A", "#DIV/0!", "column quantity: the cell shows the error #DIV/0!"),
        ("A", "=1+1", "column quantity: the formula has no saved result"),
        ("A", True, "column quantity: the boolean true"),
        ("A", date(2027, 1, 2), "column quantity: '2027-01-02' is not a number"),
        (date(2027, 1, 2), 1, "column item: 2027-01-02 is a date"),
        (1.2345678901234567e18, 1, "column item: 1.23"),
    ],
)
def test_a_cell_that_does_not_hold_what_was_meant_is_refused(folder, item, quantity, reason):
    rows = [[], [None, "item", "start", "quantity"], [None, "B", "2027-06", 1], [None, item, "2027-06", quantity]]
    assert f"book.xlsx, sheet forecasts, row 4, {reason}" in folder.refusal("book.xlsx", {"forecasts": rows})


def test_text_named_as_an_old_workbook_is_read_as_text(folder):
    assert len(folder.table("orders.xls", (HEADER + "1,A,2027-06-20,5\n").replace(",", "\t"))) == 1
    assert "not a workbook" in folder.refusal("orders.xlsx", HEADER)


def frepple(calendar):
    return {
        "item": [["Name", "Owner"], ["A", "All items"]],
        "forecast": [["Name", "Item", "Forecast Method"], ["A @ P", "A", "automatic"]],
        "parameter": [
            ["Name", "Value"],
            ["currentdate", "2019-01-15 00:00:00"],
            ["forecast.calendar", calendar],
            ["forecast.Net_NetEarly", "30"],
            ["forecast.Net_NetLate", 7],
        ],
    }


def test_frepples_parameters_are_the_policy_unless_there_is_a_policy_file(folder):
    folder.put("model.xlsx", frepple("week"))
    loaded = folder.read()
    policy, netting = loaded.policy, loaded.policy.defaults.netting
    assert (policy.today, policy.bucket, netting.backward_days, netting.forward_days) == (
        day("2019-01-15"),
        "week",
        30,
        7,
    )
    assert loaded.inputs.items == [Item("A", parent="All items")]
    assert folder.read(today=day("2027-01-02")).policy_text.startswith("today = 2027-01-02\n")
    folder.put("policy.toml", "decimals = 0")
    assert folder.read().policy_text == "decimals = 0"


def test_a_parameter_that_cannot_be_followed_is_refused(folder):
    assert "sheet parameter, row 3, forecast.calendar: 'quarter'" in folder.refusal("model.xlsx", frepple("quarter"))


def with_formula(folder, write, mode="auto", calculated=False):
    with xlsxwriter.Workbook(folder.path / "book.xlsx") as book:
        book.set_calc_mode(mode)
        book.calc_on_load &= not calculated
        sheet = book.add_worksheet("forecasts")
        for index, row in enumerate([["item", "start", "quantity"], ["A", "2027-06", 0], ["B", "2027-06", 0]]):
            sheet.write_row(index, 0, row)
        write(sheet)
    return folder


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_the_zero_that_is_saved_in_place_of_a_result_is_refused(folder, mode):
    with pytest.raises(BadInput, match="row 2, column quantity: the formula has no saved result"):
        with_formula(folder, lambda sheet: sheet.write_formula("C2", "=50*2"), mode).read()


def test_so_is_every_cell_of_an_array_formula(folder):
    with pytest.raises(BadInput, match="row 3, column quantity: the formula has no saved result"):
        with_formula(folder, lambda sheet: sheet.write_array_formula("C2:C3", "{=ROW(A2:A3)}")).read()


@pytest.mark.parametrize(("value", "calculated"), [(100, False), (0, True)])
def test_a_formula_with_a_real_result_is_read(folder, value, calculated):
    with_formula(folder, lambda sheet: sheet.write_formula("C2", f"={value}*1", None, value), calculated=calculated)
    assert [each.quantity for each in folder.read().inputs.forecasts] == [value * UNIT, 0]
