import pytest

from netforecast.errors import BadInput
from netforecast.model.values import UNIT, to_when
from tests.sources.file_samples import HEADER, day


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[
            (cell, 1200.5)
            for cell in ("1.200,5", "1,200.50", "1 200,5", "1\u202f200,5", "1'200.5", "1.2005E+3", "1200,5")
        ],
        *[(cell, -5) for cell in ("-5", "(5)", "5-", "\u22125", "-5.0")],
        ("1,200,000", 1_200_000),
        ("1.200.000", 1_200_000),
        ("12,00,000", 1_200_000),
        ("0.500", 0.5),
        ("0,500", 0.5),
        ("1234.567", 1234.567),
        (".5", 0.5),
        ("\uff11\uff12", 12),
        ("0.0000005", 0.000001),
    ],
)
def test_a_number_with_one_reading_needs_no_option(folder, cell, number):
    assert folder.quantities(cell) == [number]


@pytest.mark.parametrize(
    "cell",
    ["NaN", "inf", "true", "12 pcs", "5%", "1,2,3", "1.20.0", "1_000", "12 34", "-", "--5", "(-5)", "10²", "0x10", "."],
)
def test_what_is_no_number_is_refused(folder, cell):
    with pytest.raises(BadInput, match="is not a number"):
        folder.quantities(cell)


def test_one_cell_decides_the_decimal_mark_of_a_whole_column(folder):
    many = ["1.200"] * 3000
    assert folder.quantities(*many, "2,5") == [1200] * 3000 + [2.5]
    assert folder.quantities("1,200", "2.5") == [1200, 2.5]
    assert folder.quantities("1,200", "2,5", separator=",") == [1.2, 2.5]


@pytest.mark.parametrize("separator", [",", "\t"])
def test_three_decimals_in_a_clean_file_are_decimals(folder, separator):
    assert folder.quantities("1.200", "33.333", "7", separator=separator) == [1.2, 33.333, 7]


def test_tabs_beside_dotted_dates_do_not_vouch_for_a_decimal_point(folder):
    assert "--decimal" in folder.refusal("orders.tsv", (HEADER + "1,A,20.06.2027,1.200\n").replace(",", "\t"))


@pytest.mark.parametrize(("cell", "separator"), [("1.200", ";"), ("1,200", ";"), ("1,200", ",")])
def test_an_ambiguous_number_names_the_option_that_settles_it(folder, cell, separator):
    with pytest.raises(BadInput, match=rf"row 3, column quantity: '{cell}' is ambiguous.*--decimal comma"):
        folder.quantities("7", cell, separator=separator, skip_bad=True)
    readings = [folder.quantities(cell, separator=separator, decimal=mark)[0] for mark in ("point", "comma")]
    assert readings == ([1.2, 1200] if "." in cell else [1200, 1.2])


def test_the_decimal_option_leaves_a_clean_file_alone(folder):
    assert folder.quantities("33.333", "2.5", separator=",", decimal="comma") == [33.333, 2.5]


def test_a_column_of_mixed_forms_is_refused(folder):
    with pytest.raises(BadInput, match=r"row 4, column quantity: '1,5' does not fit the form of '2.5'"):
        folder.quantities("2.5", "3.5", "1,5")
    with pytest.raises(BadInput, match="mixes both forms"):
        folder.quantities("2.5", "3.5", "1,5", "1.200", skip_bad=True)
    with pytest.raises(BadInput, match="'6/20/2027' does not fit"):
        folder.dues("20/06/2027", "6/20/2027")


def test_a_totals_row_does_not_make_a_column_ambiguous(folder):
    assert len(folder.orders(HEADER + '1,A,2027-06-20,700\n2,A,2027-06-20,700\nTotal,,,"1,400"\n')) == 2


@pytest.mark.parametrize(
    "cell",
    [
        "2027-06-20", "20.06.2027", "20.6.27", "6/20/2027", "6/20/27", "20/06/2027", "20-06-2027",
        "20-Jun-27", "20JUN2027",
        "20270620", "46558", "46558.75", "2027/6/20", "June 20, 2027", "Sunday, 20th June 2027", "20. Juni 2027",
        "2027-06-20 23:59:00", "6/20/2027 11:30 PM", "20.06.2027 08:15", "2027-W24-7",
    ],
)  # fmt: skip
def test_a_date_with_one_reading_needs_no_option(folder, cell):
    assert folder.dues(cell) == ["2027-06-20"]


@pytest.mark.parametrize(
    "cell",
    ["2027-02-30", "31/02/2027", "13/13/2027", "2027", "12345", "Jun 27", "20270632", "soon", "20.06.2027 25:00"],
)
def test_what_is_no_date_is_refused(folder, cell):
    with pytest.raises(BadInput, match=f"column due: '{cell}' is not a"):
        folder.dues(cell)


@pytest.mark.parametrize("cell", ["2027-06", "Jun 2027", "Jun-27", "06/2027", "202706", "2027M06", "June 2027"])
def test_a_month_lasts_a_month_whatever_the_bucket(folder, cell):
    (row,) = folder.table("forecasts.csv", f"item,start,quantity\nA,{cell},5\n")
    assert (row.start, row.end) == (day("2027-06-01"), day("2027-07-01"))


def test_one_cell_decides_the_date_order_of_a_whole_column(folder):
    assert folder.dues("03/04/2027", "6/20/2027") == ["2027-03-04", "2027-06-20"]
    assert folder.dues("03/04/2027", "20/6/2027") == ["2027-04-03", "2027-06-20"]


def test_dates_that_read_alike_or_have_dots_are_not_ambiguous(folder):
    assert folder.dues("05/05/2027") == ["2027-05-05"]
    assert folder.dues("03.04.2027") == ["2027-04-03"]


@pytest.mark.parametrize(
    ("cell", "order", "meant"), [("03/04/2027", "mdy", "2027-03-04"), ("27-06-20", "ymd", "2027-06-20")]
)
def test_an_ambiguous_date_names_the_option_that_settles_it(folder, cell, order, meant):
    with pytest.raises(BadInput, match=rf"row 2, column due: '{cell}' is ambiguous.*{meant} \(--date-order {order}\)"):
        folder.dues(cell)
    assert folder.dues(cell, date_order=order) == [meant]


def test_a_cell_against_the_date_order_option_is_refused(folder):
    with pytest.raises(BadInput, match="'04/13/2027' does not fit --date-order dmy"):
        folder.dues("03/04/2027", "04/13/2027", date_order="dmy")


def test_an_undecided_column_follows_its_neighbour(folder):
    (order,) = folder.orders(
        "order_id;item;due;ordered_on;quantity;shipped_quantity\n1;A;03/04/2027;2/20/2027;1.200;0,5\n"
    )
    assert (order.due, order.quantity) == (day("2027-03-04"), 1200 * UNIT)


def test_ends_are_checked_once_the_date_order_is_known(folder):
    rows = "item,start,end,quantity\nA,05/01/2027,04/01/2027,1\nB,20/01/2027,21/01/2027,1\n"
    assert "row 2, column end" in folder.refusal("forecasts.csv", rows)


def test_problems_from_a_wrong_first_guess_do_not_count(folder):
    rows = "".join(f"A{index},01/05/2027,02/04/2027,1\n" for index in range(3000))
    assert len(folder.table("forecasts.csv", f"item,start,end,quantity\n{rows}B,01/20/2027,01/21/2027,1\n")) == 3001


@pytest.mark.parametrize("cell", ["2027-06-20T23:30:00-05:00", "6/20/2027 11:30 PM -0500", "2027-06-21 04:30:00 UTC"])
def test_a_timestamp_with_an_offset_stays_an_instant(folder, cell):
    assert folder.orders(f"{HEADER}1,A,{cell},1\n")[0].due == to_when("2027-06-21T04:30:00Z")


def test_codes_stay_text(folder):
    codes = ["00123", "1e5", "1.0", "1.10", "17850.0", "NA", "NULL", "TRUE", "2027-06", "1,200"]
    text = HEADER + "".join(f'{code.replace(",", "")},"{code}",2027-06-20,1\n' for code in codes)
    assert [order.item for order in folder.orders(text)] == codes


def test_null_stands_for_nothing_only_where_a_field_is_optional(folder):
    assert folder.table("forecasts.csv", "item,start,end,quantity\nA,2027-06-01,NULL,1\n")[0].end is None
    assert "not a number" in folder.refusal("forecasts.csv", "item,start,quantity\nA,2027-06-01,NULL\n")
