import shutil
import subprocess

import pytest

from netforecast.model.values import UNIT, day_text

ROWS = [("4711", "pump", "2027-06-20", 30), ("4712", "a|b", "2027-07-03", 2.5)]
QUERY = (
    "select '4711' as order_id, 'pump' as item, '2027-06-20' as due, 30 as quantity "
    "union all select '4712', 'a|b', '2027-07-03', 2.5"
)
SAP = """\
20.05.2027   Sales orders   1
-----------------------
|Data statistics|Count|
|---------------------|
|Records passed |    2|
-----------------------
----------------------------------------
| |Order |Material|Due Date  |Quantity|
|-------------------------------------|
| |4711  |pump    |20.06.2027|     30 |
|*|4711  |pump    |20.06.2027|     30 |
----------------------------------------
\f20.05.2027   Sales orders   2
----------------------------------------
| |Order |Material|Due Date  |Quantity|
|-------------------------------------|
| |4712  |a|b     |03.07.2027|    2,5 |
|**|     |        |          |   32,5 |
----------------------------------------
"""
MYSQL = """\
mysql> select * from orders;
+----------+------+------------+----------+
| order_id | item | due        | quantity |
+----------+------+------------+----------+
| 4711     | pump | 2027-06-20 |       30 |
| 4712     | a|b  | 2027-07-03 |      2.5 |
+----------+------+------------+----------+
2 rows in set (0.00 sec)
"""
MARKDOWN = """\
# Orders

| order_id | item | due | quantity |
|:--|:-:|---|--:|
| 4711 | pump | 2027-06-20 | 30 |
| 4712 | a\\|b | 2027-07-03 | 2.5 |

As of Monday.
"""
SQLPLUS = """\
SQL> select * from orders;
Open orders                  page 1

  ORDER_ID ITEM     DUE         QUANTITY
---------- -------- --------- ----------
      4711 pump     20-JUN-27\t      30

Open orders                  page 2

  ORDER_ID ITEM     DUE         QUANTITY
---------- -------- --------- ----------
      4712 a|b      03-JUL-27        2.5

2 rows selected.

SQL> spool off
"""
SQLCMD = """\
order_id,item,due,quantity
--------,----,---,--------
4711,pump,2027-06-20,30
4712,a|b,2027-07-03,2.5

(2 rows affected)
"""
UNALIGNED = "order_id;item;due;quantity\n4711;pump;2027-06-20;30\n4712;a|b;2027-07-03;2.5\n(2 rows)\n"


def lines(folder, text):
    return [(o.order_id, o.item, day_text(o.due), o.quantity / UNIT) for o in folder.table("orders.txt", text)]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("text", [SAP, MYSQL, MARKDOWN, SQLPLUS, SQLCMD, UNALIGNED], ids=range(6))
def test_titles_rules_page_headers_totals_and_footers_are_no_rows(folder, caplog, text, end):
    caplog.set_level("WARNING")
    assert lines(folder, text.replace("\n", end)) == ROWS
    assert not caplog.messages


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="the SQLite shell is not installed")
@pytest.mark.parametrize("mode", ["box", "table", "markdown", "column"])
def test_what_sqlite_prints(folder, mode):
    assert lines(folder, subprocess.check_output(["sqlite3", "-header", f"-{mode}", ":memory:", QUERY])) == ROWS


@pytest.mark.slow
def test_what_psql_prints_even_with_line_breaks_in_cells(folder, postgres):
    url = postgres.create("ruled_lists")
    for query in (QUERY, f"select E'日本\\nb' as note, *, E'c\\nlonger\\nA+' as remark from ({QUERY}) as q"):
        for border in "12":
            for style in ("ascii", "unicode"):
                options = ["-X", "-P", f"border={border}", "-P", f"linestyle={style}", "-c", query]
                text = subprocess.check_output(["psql", f"{url}?client_encoding=UTF8", *options])
                assert lines(folder, text) == ROWS


def test_an_error_names_the_line_of_the_file(folder):
    assert "row 17, column Quantity" in folder.refusal("orders.txt", SAP.replace("  2,5 |", " many |", 1))


def test_a_line_that_is_cut_short_is_refused(folder):
    assert "row 6: the line does not fit" in folder.refusal("orders.txt", MYSQL[: MYSQL.index(".5 |")])


def test_a_missing_column_is_told_with_the_lists_own_headings(folder):
    assert "no column for due. The columns are 'Order'" in folder.refusal(
        "orders.txt", SAP.replace("Due Date", "Whenever")
    )


def test_a_footer_that_counts_other_rows_draws_one_warning(folder, caplog):
    caplog.set_level("WARNING")
    assert lines(folder, MYSQL.replace("2 rows", "3 rows")) == ROWS
    assert ["says 3 rows, but it has 2" in each for each in caplog.messages] == [True]


def test_a_delimited_file_under_a_ruled_title_stays_delimited(folder):
    text = 'Open orders\n---- ------\norder_id|item|due|quantity\n4711|pump|2027-06-20|30\n4712|"a|b"|2027-07-03|2.5\n'
    assert lines(folder, text) == ROWS
