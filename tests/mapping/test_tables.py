import csv
from pathlib import Path

import pytest

from netforecast.batch.loading import Source, load, read
from netforecast.errors import BadInput
from netforecast.model.facts import Forecast
from netforecast.model.values import UNIT
from tests.sources.file_samples import CLEAN, HEADER, day

ONE = HEADER + "1,A,2027-06-20,5\n"


def test_rows_that_share_an_order_id_are_its_lines_in_file_order(folder):
    orders = folder.orders(HEADER + "".join(f"{name},A,2027-06-20,1\n" for name in ["7", "8", " 7", "7"]))
    assert [(order.order_id, order.line) for order in orders] == [("7", "1"), ("8", "1"), ("7", "2"), ("7", "3")]


def test_a_rejected_row_keeps_its_line_number_from_the_others(folder):
    orders = folder.orders(HEADER + "7,A,never,1\n7,A,2027-06-20,1\n", skip_bad=True)
    assert [order.line for order in orders] == ["2"]


@pytest.mark.parametrize("column", ["line", "version"])
def test_different_rows_of_one_identity_and_version_are_an_error(folder, column):
    header = f"order_id,item,due,quantity,{column}\n"
    assert len(folder.orders(header + "7,A,2027-06-20,1,1\n7,A,20.06.2027,1.0,1\n7,A,2027-06-20,2,2\n")) == 3
    clashing = header + "7,A,2027-06-20,1,\n8,A,2027-06-20,1,\n7,B,2027-06-20,1,\n"
    assert "row 4: a duplicate of row 2 with other values: both are order_id '7'" in folder.refusal(
        "orders.csv", clashing
    )
    assert [order.item for order in folder.orders(clashing, skip_bad=True)] == ["A", "A"]


def test_starts_that_fall_on_one_date_in_the_time_zone_are_one_identity(folder):
    folder.put("forecasts.csv", "item,start,quantity\nA,2027-06-01,1\nA,2027-05-31T22:00:00Z,2\n")
    assert len(folder.read().inputs.forecasts) == 2
    folder.put("policy.toml", 'timezone = "Europe/Berlin"')
    with pytest.raises(BadInput, match="row 3: a duplicate of row 2"):
        folder.read()


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("forecasts", "item,start\nA,2027-06-01\n", "no column for quantity"),
        ("overrides", "item,start,quantity\nA,2027-06-01\n", "it must be there even when it is empty"),
        ("forecasts", "item,start,quantity\nA,2027-06-01,-1\n", "'-1' is negative"),
        (
            "forecasts",
            "item,start,end,quantity\nA,2027-06-01,2027-06-01,1\n",
            "column end: the end, '2027-06-01', is not",
        ),
        ("orders", HEADER + "1,,2027-06-20,1\n", "column item: it needs a value"),
        ("orders", HEADER + ",A,2027-06-20,1\n", "column order_id: it needs a value"),
        ("orders", HEADER + "1,#N/A,2027-06-20,1\n", "shows the error #N/A"),
        ("orders", HEADER + f"{'x' * 257},A,2027-06-20,1\n", "256 characters"),
        ("orders", HEADER + "1,A,2027-06-20,-1000000001\n", "1,000,000,000"),
        ("orders", HEADER + "1,A,2027-06-20,1e999999999999999999999\n", "exponent"),
        ("orders", HEADER + "1,A,31.12.9999,1\n", "'31.12.9999' is past the limit of years 1900 to 2199"),
        ("orders", ONE + "Total,A,,5\n", "row 3, column due"),
        ("orders", ONE + ",,,6\n", "row 3, column order_id"),
        ("orders", CLEAN.replace("closed", "held"), "'held' is not one of open"),
        ("items", f"item,version\nA,{2**63}\n", "past the limit"),
        ("orders", "order_id,SKU,Material,due,qty\n", "both 'SKU' and 'Material' could be item"),
    ],
)
def test_a_bad_value_or_header_is_refused_by_name(folder, name, content, reason):
    assert reason in folder.refusal(f"{name}.csv", content)


def test_errors_give_file_row_column_and_value_the_first_twenty_together(folder):
    folder.put("forecasts.csv", "Plan\n\nSKU,Start Date,Qty\nA,June,1\n")
    folder.put("orders.csv", HEADER + "".join(f"{index},A,2027-06-20,bad{index}\n" for index in range(30)))
    with pytest.raises(BadInput) as caught:
        folder.read()
    _, *lines, last = str(caught.value).splitlines()
    assert len(lines) == 20
    assert lines[0].endswith("forecasts.csv, row 4, column Start Date: 'June' is not a date such as 2027-06-20")
    assert lines[19].endswith("orders.csv, row 20, column quantity: 'bad18' is not a number")
    assert last.strip() == "and 11 more"


def test_skipped_rows_are_written_out_for_whoever_loads(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = Source((folder.put("orders.csv", ONE + "=2,B,never,=1+1\n"),), skip_bad=True)
    assert len(load(source).inputs.orders) == 1
    (row,) = csv.DictReader(Path("rejected.csv").read_text().splitlines())
    assert (row["row"], row["column"], row["record"]) == ("3", "due; quantity", "''=2,B,never,'=1+1")
    Path("rejected.csv").write_text("someone's own file")
    with pytest.raises(BadInput, match="--rejected"):
        load(source)
    with pytest.raises(BadInput, match="would overwrite this input"):
        load(Source(source.paths, skip_bad=True, rejected=source.paths[0]))


def test_our_own_name_for_a_field_wins_over_a_synonym(folder, capsys):
    assert folder.orders("order_id,SKU,item,due,quantity\n1,X,A,2027-06-20,1\n")[0].item == "A"
    assert "ignored the columns 'SKU'" in capsys.readouterr().err


def test_the_policy_maps_other_columns(folder):
    folder.put("policy.toml", '[columns.orders]\norder_id = "Beleg"\ndue = "Tag"\nordered_on = "Tag"\nstatus = ""')
    folder.put("orders.csv", "BELEG,item,Tag,Due Date,qty,status\n1,A,2027-06-20,2030-01-01,1,X7\n")
    (order,) = folder.read().inputs.orders
    assert (order.order_id, order.due, order.ordered_on, order.status) == ("1", *[day("2027-06-20")] * 2, "")


def test_a_mapped_column_must_be_there_under_that_name_or_ours(folder):
    folder.put("policy.toml", '[columns.orders]\nlocation = "Werk"')
    folder.put("orders.csv", CLEAN)
    assert folder.read().inputs.orders[0].location == "Köln"
    folder.put("orders.csv", ONE)
    assert folder.read().inputs.orders[0].location == ""
    folder.put("orders.csv", CLEAN.replace("location", "Wrek"))
    with pytest.raises(BadInput, match="no column 'Werk'"):
        folder.read()


def test_ends_that_look_like_last_days_draw_a_warning(folder, capsys):
    text = "item,start,end,quantity\nA,2027-06-01,2027-07-01,1\nA,2027-07-01,2027-07-31,1\n"
    folder.table("forecasts.csv", text)
    assert "warning" not in capsys.readouterr().err
    folder.table("forecasts.csv", text.replace("06-01,2027-07-01", "06-01,2027-06-30"))
    assert "2027-06-30 is in no bucket" in capsys.readouterr().err


def test_a_pivoted_forecast_has_a_row_for_each_cell(folder):
    text = "Plan 2027\nSKU;Plant;Jun 2027;Jul 2027;Total\nA;P;1.200;;1.200\n"
    text += "A Total;;1.200;;1.200\nB;P;-;0,5;0,5\nTotal;;1;2;3\n"
    june, july, august = day("2027-06-01"), day("2027-07-01"), day("2027-08-01")
    assert folder.table("forecasts.csv", text) == [
        Forecast("A", "P", "", june, july, 1200 * UNIT),
        Forecast("A", "P", "", july, august, None),
        Forecast("B", "P", "", june, july, 0),
        Forecast("B", "P", "", july, august, UNIT // 2),
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("item,01/02/2027,01/03/2027\nA,1,2\n", "row 1, column start: '01/02/2027' is ambiguous"),
        ("item,2027-06,Jux 2027,2027-08\nA,1,2,3\n", "'Jux 2027' stands with the buckets"),
        ("item,2027-11,2027-12,2027-54\nA,1,2,3\n", "'2027-54' stands with the buckets"),
        ("item,2027-06,2027-07\nA,1,x\n", "row 2, column 2027-07: 'x' is not a number"),
        ("item,measure,2027-06\nA,units,1\nA,euros,9\n", "row 3: a duplicate of row 2"),
        ("item,2027-06\nA,1\nExported today\n", "row 3"),
    ],
)
def test_a_doubtful_pivot_is_refused(folder, text, reason):
    assert reason in folder.refusal("forecasts.csv", text)


def test_names_like_total_are_records_where_they_can_be(folder):
    assert len(folder.table("overrides.csv", "item,start,quantity\nTotal,2027-06-01,475\n")) == 1
    assert len(folder.table("overrides.csv", "item,2027-06\nTotal,475\n")) == 1
    assert len(folder.table("forecasts.csv", "item,customer,2027-06\nColgate Total,,1\nOil,Total,2\n")) == 2


def test_other_files_in_a_folder_are_skipped_with_a_word(folder, capsys):
    for name in "Sales Orders.CSV", "net_forecast.csv", "orders_old.csv", "notes.xlsx", "~$orders.xlsx", "other.toml":
        folder.put(name, ONE)
    assert len(folder.read().inputs.orders) == 1
    said = capsys.readouterr().err
    assert all(name in said for name in ("net_forecast.csv", "orders_old.csv", "notes.xlsx", "other.toml"))


def test_a_file_of_another_name_needs_an_option_for_its_table(folder):
    assert "--orders" in folder.refusal("export.dat", ONE)
    assert len(folder.read(named=(("orders", folder.path / "export.dat"),)).inputs.orders) == 1


def test_an_input_that_is_missing_or_holds_no_table_is_an_error(folder):
    with pytest.raises(BadInput, match="holds no table"):
        folder.read()
    with pytest.raises(BadInput, match="no such file"):
        read(Source((folder.path / "orders.csv",)))
    with pytest.raises(BadInput, match="not a file"):
        folder.read(policy=folder.path)


def test_the_options_win_over_the_inputs_own_policy_and_date(folder, tmp_path):
    folder.put("orders.csv", ONE)
    alone = folder.read(today=day("2027-01-02"))
    assert (alone.policy_text, alone.policy.today, alone.today) == (None, day("2027-01-02"), day("2027-01-02"))
    folder.put("policy.toml", 'today = 2020-01-01\rbucket = "week"\r'.encode("utf-16"))
    assert folder.read(today=day("2027-01-02")).policy_text == 'today = 2027-01-02\nbucket = "week"\n'
    (tmp_path / "other.toml").write_text("decimals = 0")
    policy = folder.read(policy=tmp_path / "other.toml").policy
    assert (policy.today, policy.bucket, policy.decimals) == (None, "month", 0)
    with pytest.raises(BadInput, match="more than one policy"):
        read(Source((folder.path, tmp_path / "other.toml")))


def test_a_bad_policy_is_refused_with_its_file(folder):
    assert "policy.toml: netting.fence is an unknown key" in folder.refusal("policy.toml", "[netting]\nfence = 1")


def test_unmatched_orders_and_near_names_draw_a_warning(folder, capsys):
    folder.put("forecasts.csv", "item,customer,start,quantity\nRound Table,North,2027-06-01,1\n")
    folder.put("customers.csv", "customer,parent\nBolt,North\nNorth,Bolt\n")
    orders = "order_id,item,customer,due,quantity\n1,Round Table,Bolt,2027-06-20,1\n"
    folder.put("orders.csv", orders)
    folder.read()
    assert "warning" not in capsys.readouterr().err
    folder.put("orders.csv", orders + "2,round  table,Bolt,2027-06-20,1\n")
    folder.read()
    said = capsys.readouterr().err
    assert "1 of 2 orders match no forecast" in said
    assert "'Round Table' (forecasts) and 'round  table' (orders)" in said


def test_codes_that_a_data_frame_made_floats_are_codes_again_in_every_table(folder):
    folder.put("orders.csv", "order_id,item,customer,due,quantity\n1,2.0,17850.0,2027-06-20,1\n2,3.0,,2027-06-20,1\n")
    folder.put("customers.csv", "customer,parent\n17850.0,UK\nUK,\n")
    inputs = folder.read().inputs
    assert (inputs.orders[0].item, inputs.orders[0].customer, inputs.customers[0].customer) == ("2.0", "17850", "17850")
    folder.put("customers.csv", "customer\n17850.5\n")
    assert folder.read().inputs.orders[0].customer == "17850.0"


def test_text_from_a_file_cannot_steer_the_terminal(folder, capsys):
    folder.put("\x1b[2Jnotes.txt", "")
    folder.put("policy.toml", '"\\u001b[2J" = 1')
    with pytest.raises(BadInput) as caught:
        folder.read()
    assert (str(caught.value) + capsys.readouterr().err).count("\\x1b[2J") == 2


@pytest.mark.parametrize("other", ["Bad  Kösen", "bad kösen"])
def test_names_that_only_look_alike_stay_apart_with_a_warning(folder, capsys, other):
    assert len({each.location for each in folder.table("locations.csv", f"location\nBad Kösen\n{other}\n")}) == 2
    assert "location names that differ only in case or spaces" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["Bad\u00a0Kösen", "Bad Ko\u0308sen", '"="" Bad Kösen """'])
def test_names_are_cleaned(folder, name):
    (order,) = folder.orders(f"order_id,item,due,quantity\n{name},{name},2027-06-20,5\n")
    assert (order.order_id, order.item) == ("Bad Kösen", "Bad Kösen")


def test_a_mapped_heading_matches_in_another_unicode_form(folder):
    folder.put("policy.toml", '[columns.orders]\nline = "Größe\u00a0Nr"')
    folder.put("orders.csv", "order_id,item,due,quantity,Gro\u0308ße Nr\n1,A,2027-06-20,5,2\n")
    assert folder.read().inputs.orders[0].line == "2"


def test_a_date_that_means_no_date_is_empty(folder):
    (order,) = folder.orders("order_id,item,due,quantity,shipped_on\n1,A,2027-06-20,5,31.12.9999\n")
    assert order.shipped_on is None


def test_a_mapped_column_that_the_file_does_without_is_warned_of(folder, capsys):
    folder.put("policy.toml", '[columns.orders]\nstatus = "state"\nlocation = "plant"\ncustomer = ""')
    folder.put("orders.csv", "order_id,item,due,quantity,location\n1,A,2027-06-20,5,P\n")
    assert len(folder.read().inputs.orders) == 1
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "no column" in line]
    assert "no column 'state', which [columns.orders] gives for status" in warning
