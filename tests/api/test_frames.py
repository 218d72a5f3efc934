import subprocess
import sys
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import netforecast as nf
from netforecast.model.tables import RESULTS
from tests.web import scene

TODAY, DUE = date(2027, 6, 1), date(2027, 6, 20)
FORECASTS = [nf.Forecast(item="17", start=TODAY, quantity=2000)]
LIBRARIES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table]


def plan(**tables):
    return nf.plan(**{"forecasts": FORECASTS, "today": TODAY, **tables})


@pytest.mark.parametrize("frame", LIBRARIES)
def test_a_frame_goes_through_the_mapping(frame):
    positions = [[{"product": {"code": 17}, "qty": 30.5}, {"product": {"code": 17}, "qty": 20.0}], []]
    orders = frame({"number": ["A", "B"], "Due Date": [DUE, None], "positions": positions})
    policy = '[columns.orders]\norder_id = "number"\nlines = "positions"\nitem = "product.code"'
    assert plan(orders=orders, policy=policy).net_forecast[0].net == Decimal("1949.5")


def test_every_missing_value_of_pandas_is_empty():
    orders = pd.DataFrame(
        {
            "order_id": [4711.0, 4712.0],
            "item": pd.Categorical([17, 17]),
            "due": pd.to_datetime([DUE, DUE]),
            "quantity": pd.Series([1234.56, 1], dtype="float32"),
            "customer": [17850, None],
            "location": pd.Categorical([None, None]),
            "shipped_on": [pd.NaT, pd.NaT],
            "priority": pd.array([3, pd.NA], dtype="Int64"),
            "consumes": pd.array([pd.NA, False], dtype="boolean"),
        }
    ).set_index(["order_id", "item"])
    results = plan(orders=orders)
    rows = [(each.order_id, each.customer, each.priority, each.open_quantity) for each in results.open_orders]
    assert rows == [("4711", "17850", 3, Decimal("1234.56")), ("4712", "", 10, 1)]
    assert results.net_forecast[0].consumed == Decimal("1234.56")


@pytest.mark.parametrize(
    "months", [pd.to_datetime(["2027-06", "2027-07"]), pd.period_range("2027-06", "2027-07", freq="M")]
)
def test_a_pivot_may_have_dates_for_its_columns(months):
    forecasts = pd.DataFrame([[5, 6]], index=pd.Index(["A"], name="item"), columns=months)
    assert [(row.start.month, row.net) for row in plan(forecasts=forecasts).net_forecast] == [(6, 5), (7, 6)]


@pytest.mark.parametrize("frame", LIBRARIES)
def test_a_bad_row_is_refused_with_its_place(frame):
    orders = frame({"order_id": [1, 2], "item": ["A", "A"], "due": [DUE, DUE], "quantity": [1.0, float("nan")]})
    with pytest.raises(nf.BadInput, match="orders, row 2, column quantity: it needs a value") as caught:
        plan(orders=orders)
    assert "--skip-bad" not in str(caught.value)


@pytest.mark.parametrize("frame", LIBRARIES)
def test_an_empty_frame_is_an_empty_table(frame):
    assert plan(orders=frame({}), overrides=frame({"item": [], "start": [], "quantity": []})) == plan()


def test_each_result_comes_as_a_frame_that_can_be_given_back():
    facts = scene.facts()
    results, empty = nf.plan(**facts, policy=scene.POLICY), nf.plan()
    for name, rows in asdict(results).items():
        assert results.to_arrow(name).to_pylist() == results.to_polars(name).to_dicts() == rows
        assert results.to_pandas(name).shape == (len(rows), len(RESULTS[name].fields))
        assert list(empty.to_pandas(name).dtypes) == list(results.to_pandas(name).dtypes)
    later = {**facts, "policy": scene.POLICY, "today": date(2027, 7, 10)}
    expected = nf.plan(**later, anticipated_demand=results.anticipated_demand)
    for convert in (results.to_pandas, results.to_polars, results.to_arrow):
        assert nf.plan(**later, anticipated_demand=convert("anticipated_demand")) == expected
    with pytest.raises(nf.BadInput, match="not one of the results"):
        results.to_arrow("orders")


def test_no_library_is_imported_unless_it_is_used():
    code = "import sys, netforecast, netforecast.cli.commands.plan; netforecast.plan(); print(*sys.modules)"
    assert not {"pandas", "polars", "pyarrow"} & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )


def test_the_manuals_example_prints_what_it_says(capsys):
    code = (Path(__file__).parents[2] / "docs/reference/python.md").read_text().split("```python\n")[2].split("```")[0]
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == [line[2:] for line in code.splitlines() if line.startswith("# ")]
