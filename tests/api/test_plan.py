import csv
import subprocess
import sys
from dataclasses import MISSING, asdict, fields, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import netforecast as nf
from netforecast.api.input_types import INPUT_TABLES
from netforecast.api.result_types import ROW_TYPES
from netforecast.model.tables import INPUTS, RESULTS
from tests.harness import run_cli
from tests.web import scene

MANUAL = (Path(__file__).parents[2] / "docs/reference/python.md").read_text()
FORECASTS = [nf.Forecast(item="table", start=date(2019, month, 1), quantity=350) for month in (1, 2, 3, 4)]
ORDER = nf.Order(order_id="A", item="table", due=date(2019, 2, 15), quantity=5)
TODAY = date(2019, 1, 15)


def nets(*orders, **options):
    return [row.net for row in nf.plan(forecasts=FORECASTS, orders=orders, **{"today": TODAY, **options}).net_forecast]


def test_it_gives_what_the_plan_command_writes(tmp_path):
    facts = scene.facts()
    scene.write_files(tmp_path / "in", facts)
    run_cli("plan", tmp_path / "in", "--out", tmp_path / "out", status=0)
    for table, rows in asdict(nf.plan(**facts, policy=scene.POLICY)).items():
        with (tmp_path / "out" / f"{table}.csv").open(newline="") as file:
            written = list(csv.DictReader(file))
        assert written
        for row, line in zip(rows, written, strict=True):
            for name, value in row.items():
                if isinstance(value, Decimal):
                    assert Decimal(line[name]) == value
                else:
                    assert line[name] == ("" if value is None else str(value))


def test_quantities_are_exact_whatever_type_they_come_in():
    orders = [replace(ORDER, line=str(n), quantity=each) for n, each in enumerate([0.1, Decimal("0.2"), 3])]
    assert list(map(str, nets(*orders))) == ["350", "346.7", "350", "350"]


def test_the_higher_version_counts_or_else_the_later_record():
    assert nets(replace(ORDER, quantity=50, version=2), ORDER)[1] == 300
    assert nets(replace(ORDER, quantity=50), ORDER)[1] == 345


def test_today_wins_over_the_policys_and_a_moment_falls_in_its_time_zone():
    order = replace(ORDER, due=datetime(2019, 2, 28, 23, 30, tzinfo=UTC))
    assert nets(order, policy='today = 2020-01-01\ntimezone = "Asia/Tokyo"') == [350, 350, 345, 350]
    assert nets(order, policy="today = 2019-03-05", today=None) == [0, 0, 350, 350]


def test_an_earlier_result_carries_overdue_fixed_demands_on():
    facts = scene.facts()
    before = nf.plan(**facts, policy=scene.POLICY).anticipated_demand
    later = {**facts, "policy": scene.POLICY, "today": date(2027, 7, 10)}
    assert before[0] not in nf.plan(**later).anticipated_demand
    assert before[0] in nf.plan(**later, anticipated_demand=before).anticipated_demand


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"orders": [ORDER, replace(ORDER, quantity=float("nan"))]}, r"orders\[1\]: quantity: .*nan.* is not a number"),
        ({"orders": [replace(ORDER, status="lost")]}, r"orders\[0\]: status: 'lost'"),
        ({"orders": FORECASTS}, r"orders\[0\]: Forecast is not netforecast.Order"),
        ({"forecasts": [replace(FORECASTS[1], end=TODAY)]}, r"forecasts\[0\]: end is not after start"),
        ({"policy": "buckett = 'day'"}, "buckett"),
        ({"policy": Path("policy.toml")}, "the text of a policy file"),
        ({"today": date(1800, 1, 1)}, "1900 to 2199"),
    ],
)
def test_bad_input_is_refused_with_its_place(arguments, words):
    with pytest.raises(nf.BadInput, match=words):
        nf.plan(**arguments)


def test_the_public_types_have_the_tables_fields_and_defaults():
    for kind, table in INPUT_TABLES.items():
        declared = {each.name: MISSING if each.required else each.default for each in INPUTS[table].fields}
        if table == "orders":  # As released. In a file or a record, these are left to the header.
            declared |= {"status": "open", "priority": 10, "consumes": True}
        elif table == "order_headers":
            declared |= dict.fromkeys(["due", "status", "priority"])
        assert {each.name: each.default for each in fields(kind)} == declared
    assert list(ROW_TYPES) == list(RESULTS) == [each.name for each in fields(nf.Results)]
    for table, kind in ROW_TYPES.items():
        types = {name: (get_args(hint) or [hint])[0] for name, hint in get_type_hints(kind).items()}
        public = {"date": date, "quantity": Decimal, "int": int, "long": int}
        assert list(types.items()) == [(each.name, public.get(each.kind, str)) for each in RESULTS[table].fields]


def test_every_public_name_exists_and_is_in_the_manual():
    for name in nf.__all__:
        assert getattr(nf, name).__name__ == name
        assert f"`{name}" in MANUAL
    with pytest.raises(AttributeError):
        nf.Cluster  # noqa: B018


def test_the_manuals_first_example_prints_what_it_says_and_loads_no_kafka():
    code = MANUAL.split("```python\n")[1].split("```")[0]
    check = "import sys; assert not {'kafka', 'faust', 'aiohttp'} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-c", f"{code}\n{check}"], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == [line[2:] for line in code.splitlines() if line.startswith("# ")]
