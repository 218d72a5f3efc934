import csv
import os

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netforecast.batch.loading import Source, read
from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import csv_cell, csv_cells, unescaped
from netforecast.model.results import Alert, AnticipatedDemand, Demand, Outlier, Results
from netforecast.model.tables import RESULTS
from netforecast.model.values import UNIT
from netforecast.sinks.files import result_workbook
from netforecast.sinks.files.result_files import write_results
from tests.sources.file_samples import day

JUNE = day("2027-06-01")
NAMES = [
    "=1+1",
    "+44",
    "-5",
    "@a",
    "'=1",
    "'a",
    '="007"',
    "007",
    'a,"b"',
    "a\nb",
    "a\x1bb",
    "é",
    "<r>&</r>",
    "_x0041_",
    "{=1}",
]


def fixed(*names):
    return [AnticipatedDemand(name, "", JUNE, JUNE + 7, JUNE + 14, JUNE + 21, 33_333_000) for name in names]


def files_in(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_every_table_has_its_header_even_when_empty(tmp_path):
    assert write_results(tmp_path / "new" / "out", []) == dict.fromkeys(RESULTS, 0)
    assert (tmp_path / "new/out/alerts.csv").read_bytes() == b"kind,item,location,customer,start,detail\n"
    write_results(tmp_path / "some", [], ["alerts"])
    assert os.listdir(tmp_path / "some") == ["alerts.csv"]


def test_numbers_are_plain_and_only_text_is_guarded(tmp_path):
    demand = Demand("-A", "", "coverage", JUNE, None, "", "", "", -1)
    outlier = Outlier("A", "", "7", "1", JUNE, "orders", 10**9 * UNIT, UNIT // 2, 3 * UNIT, 0, None, 12)
    write_results(tmp_path, [Results(demand=[demand], outliers=[outlier])])
    assert (tmp_path / "demand.csv").read_text().endswith("\n'-A,,coverage,2027-06-01,,,,,-0.000001\n")
    assert (tmp_path / "outliers.csv").read_text().endswith(",orders,1000000000,0.5,3.000000,0.000000,,12\n")


def test_alerts_are_sorted_across_items_and_the_rest_keep_their_order(tmp_path):
    parts = [
        Results(anticipated_demand=fixed(item), alerts=[Alert(kind, item, "", "", None, "") for kind in ("a", "b")])
        for item in (f"{index:04}" for index in range(1700))
    ]
    assert write_results(tmp_path, parts)["alerts"] == 3400
    for name, count in ("alerts", 3400), ("anticipated_demand", 1700):
        _, *rows = csv.reader((tmp_path / f"{name}.csv").read_text().splitlines())
        assert (len(rows), rows) == (count, sorted(rows))


@pytest.mark.parametrize(("out", "back"), [(".", "anticipated_demand.csv"), ("result.xlsx", "result.xlsx")])
def test_our_own_files_read_back_unchanged(tmp_path, out, back):
    write_results(tmp_path / out, [Results(anticipated_demand=fixed(*NAMES))])
    assert read(Source((tmp_path / back,), decimal="comma")).inputs.anticipated_demand == fixed(*NAMES)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(st.text("a1'=+-@\" ,\t\r\n", max_size=4), min_size=1, max_size=3))
def test_no_cell_starts_as_a_formula_and_each_reads_back(texts):
    assert list(csv_cells(texts)) == list(map(csv_cell, texts))
    _, *cells = next(csv.reader([",".join(["first", *csv_cells(texts)])]))
    assert not any(cell.startswith(("\t", "\r")) or cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert list(map(unescaped, cells)) == texts


def test_a_workbook_has_typed_cells_and_no_formulas(tmp_path):
    write_results(tmp_path / "r.xlsx", [Results(anticipated_demand=fixed(*NAMES))])
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    sheet = book["anticipated_demand"]
    assert (book.sheetnames, os.listdir(tmp_path)) == (list(RESULTS), ["r.xlsx"])
    assert (sheet.freeze_panes, sheet["A1"].font.bold, sheet.auto_filter.ref) == ("A2", True, f"A1:G{len(NAMES) + 1}")
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["A2"].value, sheet["C2"].value.toordinal(), sheet["G2"].value) == ("=1+1", JUNE, 33.333)


def test_rows_past_the_end_of_a_sheet_go_on_to_another_and_read_back(tmp_path, monkeypatch):
    monkeypatch.setattr(result_workbook, "SHEET_ROWS", 3)
    write_results(tmp_path / "r.xlsx", [Results(anticipated_demand=fixed(*"ABCDE"))])
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["anticipated_demand (3)"]["A2"].value == "E"
    assert read(Source((tmp_path / "r.xlsx",))).inputs.anticipated_demand == fixed(*"ABCDE")


@pytest.mark.parametrize("out", [".", "new/out", "r.xlsx"])
def test_a_failure_midway_leaves_everything_as_it_was(tmp_path, out):
    def failing():
        yield Results(anticipated_demand=fixed(*map(str, range(600))))
        raise KeyboardInterrupt

    write_results(tmp_path, [Results(anticipated_demand=fixed("old"))])
    before = files_in(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write_results(tmp_path / out, failing())
    assert files_in(tmp_path) == before


def test_a_file_that_cannot_be_replaced_brings_the_earlier_ones_back(tmp_path, monkeypatch):
    def replace(source, target, replace=os.replace):
        if target.name == "outliers.csv":
            raise PermissionError("open in a spreadsheet")
        replace(source, target)

    write_results(tmp_path, [Results(anticipated_demand=fixed("old"))], ["anticipated_demand", "outliers"])
    before = files_in(tmp_path)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        write_results(tmp_path, [Results(anticipated_demand=fixed("new"))])
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("out", ["file", "file/out", "result.csv", "folder.xlsx", "."])
def test_a_place_that_cannot_take_results_is_refused(tmp_path, out):
    (tmp_path / "file").touch()
    (tmp_path / "folder.xlsx").mkdir()
    (tmp_path / "pegging.csv").mkdir()
    before = files_in(tmp_path)
    with pytest.raises(BadInput, match="cannot write"):
        write_results(tmp_path / out, [])
    assert files_in(tmp_path) == before
