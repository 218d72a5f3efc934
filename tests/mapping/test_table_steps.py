"""The policy's mapping, as files and queries go through it."""

import re
from datetime import UTC

import pytest

from netforecast.batch.loading import Source
from netforecast.errors import BadInput
from netforecast.mapping.steps import Steps
from netforecast.mapping.tables.layout import find_layout
from netforecast.mapping.tables.table_reader import read_table
from netforecast.model.policy_file import read_policy
from netforecast.model.values import UNIT
from netforecast.sources.grid import Chunk, Grid
from tests.sources.file_samples import HEADER, day

MARCH, APRIL = day("2029-03-01"), day("2029-04-01")


def mapped(folder, policy, name, content, **options):
    return folder.table(name, content, policy=folder.put("policy.toml", policy), **options)


def pasted(message):
    return "\n".join(line for line in message.splitlines() if re.match(r'\[[\w.]+\]$|(\w+|".*") = ', line))


def queried(table, rows, policy=""):
    grid = Grid("query", "query", lambda: iter([Chunk(range(len(rows)), rows)]))
    return read_table(find_layout([grid], Steps(read_policy(policy).mapping(table))), Source(), UTC)


def test_filters_leave_rows_out_before_they_are_read_or_numbered(folder, capsys):
    policy = '[where.orders]\n"company code" = [10]\n[where_not.orders]\nkind = ["Text Line"]'
    text = "order_id,item,due,quantity,KIND,CompanyCode\n"
    text += "7,,,,textline,10\n7,A,2029-03-05,1,,10.0\n8,A,2029-03-05,1,,20\n"
    assert [(each.order_id, each.line) for each in mapped(folder, policy, "orders.csv", text)] == [("7", "1")]
    assert "filters left out 2 rows" in capsys.readouterr().err


def test_a_filter_needs_its_column_and_does_not_hide_a_misshapen_row(folder):
    policy = '[where.orders]\nitem = ["A"]\n'
    with pytest.raises(BadInput, match=r"no column 'kind', which \[where.orders\] names"):
        mapped(folder, policy + 'kind = ["x"]', "orders.csv", HEADER)
    with pytest.raises(BadInput, match="is a separator unquoted"):
        mapped(folder, policy, "orders.csv", HEADER + "1,2,A,2029-03-05,1\n")


def test_a_filter_that_leaves_nothing_lists_what_the_column_holds(folder, capsys):
    assert not mapped(folder, '[where.orders]\nitem = ["B"]', "orders.csv", HEADER + "1,A,2029-03-05,1\n")
    assert "holds 'A'. List the values to keep:\n[where.orders]\nitem = [\"A\"]\n" in capsys.readouterr().err


def test_a_filtered_column_is_the_version_only_if_it_is_mapped_so(folder):
    policy, text = "[where.forecasts]\nversion = [3]\n", "item,start,quantity,version\nA,2029-03-01,1,3\n"
    assert mapped(folder, policy, "forecasts.csv", text)[0].version == 0
    assert mapped(folder, policy + '[columns.forecasts]\nversion = "version"', "forecasts.csv", text)[0].version == 3


@pytest.mark.parametrize("empty", ["", " ", "NULL", "00.00.0000", "31.12.9999", "1753-01-01 00:00:00.000"])
def test_a_fallback_column_stands_in_for_any_kind_of_empty(folder, empty):
    text = f"order_id,item,quantity,firm,wished\n1,A,1,{empty},2029-03-01\n2,A,1,2029-04-01,2029-03-01\n"
    orders = mapped(folder, '[columns.orders]\ndue = ["Firm", "Wished"]', "orders.csv", text)
    assert [each.due for each in orders] == [MARCH, APRIL]


def test_values_and_defaults_are_in_our_forms_whatever_the_files_are(folder):
    policy = '[values.orders.quantity]\nsome = 1.250\n[defaults.orders]\nlocation = "Ghent"\ndue = 2029-03-01'
    orders = mapped(folder, policy, "orders.csv", "order_id;item;due;quantity\n1;A;;SOME\n2;A;01.04.2029;2,5\n")
    assert [(each.location, each.due, each.quantity / UNIT) for each in orders] == [
        ("Ghent", MARCH, 1.25),
        ("Ghent", APRIL, 2.5),
    ]


def test_an_open_quantity_is_converted_with_the_others(folder):
    policy = '[columns.orders]\nopen_quantity = "left"\nunit_factor = "uom"\n[values.orders.unit_factor]\nbox = 6'
    (order,) = mapped(folder, policy, "orders.csv", "order_id,item,due,quantity,left,uom\n1,A,2029-03-01,5,2,BOX\n")
    assert (order.quantity, order.shipped_quantity) == (30 * UNIT, 18 * UNIT)
    with pytest.raises(BadInput, match=r"row 2: in our unit"):
        mapped(folder, policy, "orders.csv", "order_id,item,due,quantity,left,uom\n1,A,2029-03-01,1e9,,BOX\n")


@pytest.mark.parametrize(
    ("dated", "text"),
    [
        ("last_day", "item,start,quantity\nA,2029-03-31,1\n"),
        ("last_day", "item,start,end,quantity\nA,2029-03-01,2029-03-31,1\n"),
        ("last_day", "item,Mar 2029\nA,1\n"),
        ("within", "item,15.03.2029\nA,1\n"),
    ],
)
def test_a_forecast_is_dated_as_the_policy_says(folder, dated, text):
    (row,) = mapped(folder, f'[read.forecasts]\ndated = "{dated}"', "forecasts.csv", text)
    assert (row.start, row.end or APRIL) == (MARCH, APRIL)


@pytest.mark.parametrize("labels", ["202902,202914", "2029-02,2029-14", "02.2029,14.2029"])
def test_one_number_above_twelve_makes_weeks_of_all_labels(folder, labels):
    rows = folder.table("forecasts.csv", f"item,{labels}\nA,1,2\n")
    assert [(each.start, each.end - each.start) for each in rows] == [(day("2029-01-08"), 7), (day("2029-04-02"), 7)]


@pytest.mark.parametrize(
    ("name", "text", "count"),
    [
        ("orders", "order_id,item,due,quantity,status\n1,A,2029-03-01,1,Draft\n2,A,2029-03-01,1,on hold\n", 2),
        ("orders", "order_id,item,due,quantity,shipped_on\n1,A,2029-03-01,1,not yet\n", 1),
        ("orders", "order_id,item,due,quantity,Requested\n1,A,,1,2029-03-01\n", 1),
        ("orders", HEADER + "1,A,2029-03-01,1\n1,,2029-03-01,0\n", 1),
        ("forecasts", "item,start,quantity\nA,2029-03-01,-1\n", 1),
        ("forecasts", "item,start,end,quantity\nA,2029-03-01,2029-03-01,1\n", 1),
        ("forecasts", "item,start,quantity,Version\nA,2029-03-01,1,Base\nA,2029-03-01,2,High\n", 1),
        ("forecasts", "item,start,quantity,Scenario\nA,2029-03-01,1,Base\nA,2029-03-01,2,High\n", 1),
    ],
)
def test_the_lines_that_a_refusal_shows_first_cure_it(folder, name, text, count):
    before, _, _ = folder.refusal(f"{name}.csv", text).partition("--skip-bad")
    assert len(mapped(folder, pasted(before), f"{name}.csv", text)) == count


@pytest.mark.parametrize(
    ("top", "name", "text", "says"),
    [
        ("", "forecasts", "item,start,quantity\nA,2029-02-28,1\nA,2029-03-31,1\n", '"last_day"'),
        ("", "forecasts", "item,start,quantity\nA,2029-03-01,1\nA,2029-04-02,1\n", '"within"'),
        ("", "forecasts", "item,start,quantity\nA,2029-03-30,1\nA,2029-04-30,1\n", '"within"'),
        ("", "forecasts", "item,05.03.2029,12.03.2029\nA,1,1\n", 'bucket = "week"'),
        ('bucket = "week"\n', "forecasts", "item,start,quantity\nA,2029-03-11,1\n", '"last_day"'),
        ('bucket = "week"\n', "forecasts", "item,start,quantity\nA,202903,1\n", 'labels = "week"'),
        ("", "forecasts", "item,start,quantity,version\nA,2029-03-01,1,1\nA,2029-03-01,1,2\n", "[where.forecasts]"),
        ("", "forecasts", "item,start,quantity,Scenario\nA,2029-03-01,1,a\nA,2029-04-01,1,b\n", "[where.forecasts]"),
        ("", "orders", "order_id,item,due,quantity,State\n1,A,2029-03-01,1,cancel\n", 'status = "State"'),
        ("", "orders", "order_id,item,due,quantity,Phase\n1,A,2029-03-01,1,Billed\n", 'status = "Phase"'),
        ("", "orders", "order_id,item,due,quantity,Sales UoM\n1,A,2029-03-01,1,KAR\n", "unit_factor"),
        ("", "orders", "order_id,item,due,quantity,Open Qty\n1,A,2029-03-01,2,1\n", "open_quantity"),
    ],
)
def test_the_lines_that_a_warning_shows_end_it(folder, capsys, top, name, text, says):
    mapped(folder, top, f"{name}.csv", text)
    said = capsys.readouterr().err
    assert says in said
    mapped(folder, top + pasted(said), f"{name}.csv", text)
    assert "warning" not in capsys.readouterr().err


def test_an_address_and_a_price_are_not_pointed_out(folder, capsys):
    folder.orders("order_id,item,due,quantity,State,Unit Price,Invoice Status\n1,A,2029-03-01,1,TX,3,paid\n")
    assert "warning" not in capsys.readouterr().err


def test_a_line_needs_a_due_date_from_itself_or_its_header(folder):
    folder.put("order_headers.csv", "Document No,Commitment Date\n1,2029-03-01\n2,\n")
    folder.put("orders.csv", "order_id,item,quantity\n1,A,1\n2,A,1\n3,A,1\n")
    with pytest.raises(BadInput, match=r"row 3: neither the line nor(.|\n)*row 4: the line has no due date"):
        folder.read()
    assert [each.order_id for each in folder.read(skip_bad=True).inputs.orders] == ["1"]
    folder.put("policy.toml", "wait_for_header = true")
    assert len(folder.read().inputs.orders) == 3


def test_orders_are_matched_to_forecasts_with_what_their_headers_say(folder, capsys):
    folder.put("forecasts.csv", "item,location,start,quantity\nA,Ghent,2029-03-01,1\n")
    folder.put("orders.csv", HEADER + "1,A,2029-03-01,1\n")
    folder.put("order_headers.csv", "order_id,location\n1,Ghent\n")
    folder.read()
    assert "warning" not in capsys.readouterr().err
    folder.put("order_headers.csv", "order_id,location\nSO-1,Ghent\n")
    folder.read()
    assert "1 of 1 lines have no header" in capsys.readouterr().err


def test_a_forecast_above_its_orders_is_pointed_out(folder, capsys):
    folder.put("forecasts.csv", "item,location,start,quantity\nTools,,2029-03-01,1\nnail,North,2029-03-01,1\n")
    folder.put("items.csv", "item,parent\nsaw,Saws\nSaws,Tools\n")
    folder.put("locations.csv", "location,parent\nOslo,North\n")
    folder.put("orders.csv", "order_id,item,location,due,quantity\n1,saw,,2029-03-01,1\n2,nail,Oslo,2029-03-01,1\n")
    folder.read()
    assert "the family 'Tools' (over 'saw'), the location 'North' (over 'Oslo')" in capsys.readouterr().err


def test_a_query_gets_the_steps_and_no_guess_from_other_rows():
    rows = [["order_id", "item", "due", "quantity", "status"], [1, "A", "2029-03-01", 1, "X"]]
    rows.append([1, "B", "2029-03-01", 1, ""])
    read = queried("orders", rows, '[values.orders.status]\nx = "cancelled"')
    assert [each.status for each in read.records] == ["cancelled", ""]
    with pytest.raises(BadInput, match="no column for start"):
        queried("forecasts", [["item", "2029-03"], ["A", 1]])
    (problem,) = queried("forecasts", [["item", "start", "quantity"], ["A", "202914", 1]]).problems
    assert problem.cure == '[read.forecasts]\nlabels = "week"'
