"""Sales entered in Tryton reach the net forecast through `sync`, with the example's query and policy."""

import psycopg
import pytest

from tests.erp.tryton import Tryton
from tests.harness import run_cli
from tests.manual.pages import ROOT
from tests.operations.samples import current, records_on

EXAMPLE = ROOT / "examples/tryton"
FORECASTS = {"TABLE": 300, "CHAIR": 200, "GLUE": 10}
JANUARY, FEBRUARY = "2027-01-15", "2027-02-10"
UNCHANGED = [
    ("CHAIR", FEBRUARY, "open", 60),
    ("GLUE", JANUARY, "open", 2.5),  # It was sold as 2,500 g.
    ("TABLE", JANUARY, "open", 3),
    ("TABLE", JANUARY, "open", 8),
    ("TABLE", JANUARY, "open", 30),
    ("TABLE", JANUARY, "open", 50 - 20),
]


@pytest.fixture
def tryton(postgres, tmp_path):
    erp = Tryton(postgres.create("tryton"), tmp_path)
    erp.install()
    return erp


def sync(tryton, cluster):
    source = tryton.url.replace("postgresql:", "postgresql+psycopg:")
    options = ["--query", f"orders={EXAMPLE / 'orders.sql'}", "--once", "--missing", "cancelled"]
    run_cli("sync", "--source", source, *options, cluster=cluster, status=0)


def nets(cluster):
    """Of January and February."""
    rows = current(cluster, "net_forecast", "item", "start", "net")
    return {name: [net for item, _, net in rows if item == name] for name in FORECASTS}


def open_lines(cluster):
    return current(cluster, "open_orders", "item", "due", "status", "open_quantity")


def test_trytons_sales_give_the_net_forecast_before_and_after_they_change(tryton, cluster, workers, tmp_path):
    tryton.sales("enter")
    with psycopg.connect(tryton.url) as database:
        states = {state for (state,) in database.execute("SELECT state FROM sale_sale")}
    assert states == {"draft", "quotation", "confirmed", "processing", "done", "cancelled"}
    rows = (f"{item},2027-{month}-01,{quantity}\n" for item, quantity in FORECASTS.items() for month in ("01", "02"))
    (forecasts := tmp_path / "forecasts.csv").write_text("item,start,quantity\n" + "".join(rows))
    workers.start()
    policy = ["--policy", EXAMPLE / "policy.toml", "--today", "2026-12-21"]
    run_cli("publish", forecasts, *policy, "--wait", cluster=cluster, status=0)

    # TABLE is 300 - 3 - 30 - 8 - 50 - 5 - 20, with no draft or cancelled sale. CHAIR is 200 - 40 - 7 - 11 - 13.
    sync(tryton, cluster)
    assert nets(cluster) == {"TABLE": [184, 300], "CHAIR": [129, 140], "GLUE": [7.5, 10]}
    quotes = [("TABLE", JANUARY, "quote", 20), *(("CHAIR", JANUARY, "quote", each) for each in (40, 7, 11, 13))]
    assert open_lines(cluster) == sorted(UNCHANGED + quotes)

    # The 7 becomes 9, the 11 is deleted, the quotation of 20 and 40 is cancelled, and 15 are quoted for February.
    tryton.sales("change")
    sync(tryton, cluster)
    assert nets(cluster) == {"TABLE": [204, 285], "CHAIR": [178, 140], "GLUE": [7.5, 10]}
    quotes = [("TABLE", FEBRUARY, "quote", 15), ("CHAIR", JANUARY, "quote", 9), ("CHAIR", JANUARY, "quote", 13)]
    assert open_lines(cluster) == sorted(UNCHANGED + quotes)

    sent = len(records_on(cluster, "orders"))
    sync(tryton, cluster)
    assert len(records_on(cluster, "orders")) == sent
    assert records_on(cluster, "dead-letters") == []
