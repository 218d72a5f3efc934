import base64
import csv
import json
import os
import pty
import runpy
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

from netforecast.cli import main
from tests.sources.file_samples import HEADER, SHARED, Folder, needs_shared

FORECASTS = "item,start,quantity\nA,2027-06-01,100\nA,2027-07-01,100\n"
ORDERS = HEADER + "SO-1,A,2027-06-20,30\n"


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "in")
    folder.put("policy.toml", "today = 2027-06-15")
    folder.put("forecasts.csv", FORECASTS)
    folder.put("orders.csv", ORDERS)
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def plan(monkeypatch):
    """Runs the command in this process, and returns its exit status."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["netforecast", "plan", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    return run


def column(path, name):
    with path.open(encoding="utf-8", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_plan_nets_a_folder(plan, folder, out):
    assert plan(folder.path, "--out", out) == 0
    assert column(out / "net_forecast.csv", "net") == ["70", "100"]


def test_the_sample_input_gives_the_figures_in_the_readme(plan, out):
    root = Path(__file__).parents[2]
    assert plan(root / "examples/input", "--out", out) == 0
    nets = column(out / "net_forecast.csv", "net")
    sentence = "net forecast is {}, {}, {} and {}. The square table's is {}, {}, {} and {}.".format(*nets)
    assert sentence in " ".join((root / "README.md").read_text(encoding="utf-8").split())


def test_options_can_come_from_the_environment(plan, folder, out, monkeypatch):
    monkeypatch.setenv("NETFORECAST_TODAY", "2027-07-01")
    monkeypatch.setenv("NETFORECAST_OUT", str(out))
    monkeypatch.setenv("NETFORECAST_OVERRIDES", str(folder.put("mine.txt", "item,start,qty\nA,2027-07,80\n")))
    assert plan(folder.path) == 0
    assert column(out / "net_forecast.csv", "net") == ["0", "80"]


def test_a_timestamp_falls_on_its_date_in_the_policys_time_zone(plan, folder, out):
    folder.put("policy.toml", 'today = 2027-06-15\ntimezone = "Asia/Tokyo"')
    folder.put("orders.csv", HEADER + "1,A,2027-06-30T20:00:00Z,1\n2,A,2027-06-30T20:00:00,1\n")
    assert plan(folder.path, "--out", out) == 0
    assert column(out / "open_orders.csv", "due") == ["2027-07-01", "2027-06-30"]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["in/policy.toml"],
        ["nowhere"],
        ["in", "--today", "June"],
        ["in", "--today", "2027-06-20T10:00Z"],
        ["in", "--encoding", "rot13"],
        ["in", "--rejected", "in"],
        ["in", "--orders", "in/forecasts.csv", "--skip-bad"],
        ["in", "--skip-bad", "--rejected", "in/orders.csv/rejected.csv"],
    ],
)
def test_a_bad_call_exits_with_2_and_writes_nothing(plan, folder, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    assert plan(*arguments, "--out", "out") == 2
    assert os.listdir() == ["in"]


def test_bad_rows_stop_the_run_unless_skipped_and_then_lie_beside_the_results(plan, folder, out):
    folder.put("orders.csv", ORDERS + "SO-2,A,never,5\n")
    assert plan(folder.path, "--out", out) == 2
    assert not out.exists()
    assert plan(folder.path, "--out", out, "--skip-bad") == 0
    assert column(out / "net_forecast.csv", "net") == ["70", "100"]
    assert column(out / "rejected.csv", "record") == ["SO-2,A,never,5"]
    assert plan(folder.path, "--out", out / "r.xlsx", "--skip-bad") == 0
    assert column(out / "r.rejected.csv", "value") == ["never"]
    assert plan(folder.path, "--out", out, "--skip-bad", "--rejected", out / "elsewhere.csv") == 0
    assert column(out / "elsewhere.csv", "row") == ["3"]
    assert not (out / "rejected.csv").exists()


def test_results_do_not_overwrite_the_input(plan, folder):
    book = folder.put("book.xlsx", {"items": [["item"], ["A"]]})
    before = book.read_bytes()
    assert plan(book, "--out", book) == 2
    assert book.read_bytes() == before


def test_an_earlier_result_in_the_input_folder_keeps_its_overdue_rows(plan, folder):
    folder.put("items.csv", "item,forecast_model,coverage_profile\nA,seasonal,early\n")
    folder.put("policy.toml", '[coverage.profiles.early]\nperiod = "month"\nscaling_factor = 20')
    folder.put("forecasts.csv", FORECASTS.replace("07-01,100", "07-01,300"))
    assert plan(folder.path, "--out", folder.path, "--today", "2027-06-15") == 0
    folder.put("forecasts.csv", FORECASTS)
    assert plan(folder.path, "--out", folder.path, "--today", "2027-07-02") == 0
    assert column(folder.path / "anticipated_demand.csv", "quantity") == ["220"]


def test_progress_shows_on_a_terminal_only(folder, out):
    command = [sys.executable, "-m", "netforecast", "plan", folder.path, "--out", out]
    assert b"Planning" not in subprocess.run(command, capture_output=True, check=True).stderr
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}), suppress(OSError):
        os.close(terminal)
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert b"Reading" in shown
    assert b"Planning" in shown


def test_a_terminated_run_leaves_nothing_behind(folder, out):
    script = """
import signal, netforecast.cli, netforecast.cli.commands.plan
netforecast.cli.commands.plan.plan_chunk = lambda *_: map(signal.raise_signal, [signal.SIGTERM])
netforecast.cli.main()
"""
    run = subprocess.run(
        [sys.executable, "-c", script, "plan", folder.path, "--out", out], capture_output=True, check=False
    )
    assert (run.returncode, os.listdir(out.parent)) == (1, ["in"])
    assert run.stderr.endswith(b"terminated\n")


def test_plan_imports_no_slow_library(folder, out):
    command = [sys.executable, "-X", "importtime", "-m", "netforecast", "plan", folder.path, "--out", out]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported
    assert not imported & {"faust", "kafka", "rich", "xlsxwriter", "python_calamine", "charset_normalizer", "holidays"}


@needs_shared
@pytest.mark.parametrize("method", ["netting", "filter", "overrides", "coverage", "together", "headers", "exports"])
def test_the_worked_cases_come_out_right(plan, tmp_path, capsys, method):
    checker = runpy.run_path(str(SHARED / "tools/check_cases.py"))
    cases = list(map(json.loads, (SHARED / f"cases/{method}.jsonl").read_text(encoding="utf-8").splitlines()))
    assert cases
    for case in cases:
        place = tmp_path / case["name"]
        if "match_up" in case.get("says", []):  # No setting of this release.
            continue
        checker["write_input"](place / "in", case["input"], case["policy"])
        for name, content in case.get("files", {}).items():
            data = content.encode() if isinstance(content, str) else base64.b64decode(content["base64"])
            (place / "in" / name).write_bytes(data)
        assert plan(place / "in", "--out", place / "out") in ((0,) if case["expect"] else (0, 2)), case["name"]
        said = capsys.readouterr().err.replace(str(place), "")
        assert [word for word in case.get("says", []) if word not in said] == [], case["name"]
        assert checker["compare"](place / "out", case["expect"]) == [], case["name"]


@needs_shared
def test_frepples_workbook_is_read_as_it_is(plan, folder, out, capsys):
    rows = "".join(f"{shape} table,factory,All customers,350,350,350,350\n" for shape in ("round", "square"))
    forecasts = folder.put("forecasts.csv", "item,location,customer,2019-01,2019-02,2019-03,2019-04\n" + rows)
    assert plan(SHARED / "data/forecast-netting.xlsx", forecasts, "--out", out) == 0
    assert column(out / "net_forecast.csv", "net") == ["220", "250", "270", "350", "0", "0", "0", "320"]
    assert "skipped the sheets supplier, item supplier, measure" in capsys.readouterr().err


@needs_shared
def test_the_raw_retail_export_loads_with_a_mapping_alone(plan, folder, out):
    policy = folder.put(
        "policy.toml", '[columns.orders]\norder_id = "InvoiceNo"\nitem = "StockCode"\ndue = "InvoiceDate"'
    )
    assert plan("--orders", SHARED / "data/online-retail/online-retail.csv.gz", "--policy", policy, "--out", out) == 0
    quantities = column(out / "open_orders.csv", "open_quantity")
    assert (len(quantities), sum(map(Decimal, quantities))) == (531_285, 5_660_981)
    assert "17850" in column(out / "open_orders.csv", "customer")
