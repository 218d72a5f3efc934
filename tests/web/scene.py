"""Made-up facts for the page's tests, and a board filled with what the engine makes of them."""

import csv
import random
from dataclasses import asdict
from datetime import date, timedelta
from decimal import Decimal

import netforecast as nf
from netforecast.api.converting import checked_record
from netforecast.batch.planner import explain
from netforecast.model.inputs import Inputs
from netforecast.model.policy_file import read_policy
from netforecast.model.tables import INPUTS
from netforecast.web.overview import ClusterStatus, Overview, Panel

TODAY = date(2027, 3, 10)
MARKUP = '<b>x</b><a href="#p">y</a>&amp;<img src=z onerror="document.title=1">%{y}'
POLICY = f"""
today = {TODAY}
[netting]
backward_days = 10
fence_days = 22
[filter]
enabled = true
[coverage.profiles.summer]
period = "month"
threshold = 5
percent = 50
"""


def month(number):
    return date(2027 + (number - 1) // 12, (number - 1) % 12 + 1, 1)


def _trade(item, location, customers, prefix):
    """Half a year of small shipped orders and one freak, then open orders that thin out."""
    chance = random.Random(prefix)
    for number in range(70):
        ordered = TODAY - timedelta(days=3 * number + 2)
        quantity = 400 if number == 20 else chance.randint(20, 40)
        line = {"item": item, "location": location, "customer": chance.choice(customers), "ordered_on": ordered}
        ahead = 4 + 5 * number if number < 14 else 0
        due = TODAY + timedelta(days=ahead) if ahead else ordered
        status = "open" if ahead else "closed"
        yield nf.Order(order_id=f"{prefix}-{number}", due=due, quantity=quantity, status=status, **line)


def facts():
    season = [300] * 10 + [320, 480, 620, 540, 380, 300, 280]
    mondays = [date(2027, 3, 1) + timedelta(weeks=week) for week in range(52)]
    return {
        "forecasts": [
            *(
                nf.Forecast(item=item, location=location, start=month(number), quantity=quantity)
                for item, location in [("garden chair", "factory"), (MARKUP, MARKUP)]
                for number, quantity in enumerate(season, -5)
            ),
            *(nf.Forecast(item="bench", location=place, start=month(5), quantity=40) for place in ("north", "south")),
            nf.Forecast(item="stool", location="north", start=month(5), quantity=100),
            *(
                nf.Forecast(item="stool", location="south", start=day, end=day + timedelta(days=7), quantity=25)
                for day in mondays
            ),
        ],
        "orders": [
            *_trade("garden chair", "factory", ["Alder Homes", "Birch & Co", "Cedar Hotels"], "SO"),
            *_trade(MARKUP, MARKUP, [MARKUP], MARKUP),
            nf.Order(order_id="B-1", item="bench", location="north", due=date(2027, 5, 12), quantity=55),
            nf.Order(order_id="B-2", item="bench", location="south", due=date(2027, 8, 3), quantity=7),
            nf.Order(order_id="L-1", item="lamp", due=date(2027, 4, 6), quantity=3),
        ],
        "overrides": [nf.Override(item=item, start=month(5), quantity=360) for item in ("garden chair", MARKUP)],
        "items": [nf.Item(item="garden chair", forecast_model="seasonal", coverage_profile="summer")],
    }


def write_files(folder, given):
    folder.mkdir()
    (folder / "policy.toml").write_text(POLICY)
    for table, records in given.items():
        with (folder / f"{table}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, asdict(records[0]))
            writer.writeheader()
            writer.writerows(map(asdict, records))
    return folder


def answer(given, item, order):
    records = {name: [checked_record(INPUTS[name], each, name) for each in rows] for name, rows in given.items()}
    return explain(Inputs(**records), read_policy(POLICY), TODAY.toordinal(), item, order)


def plain(row, **more):
    def simple(value):
        return value.isoformat() if isinstance(value, date) else float(value) if isinstance(value, Decimal) else value

    return {"time": 1_800_000_000_000, **{name: simple(value) for name, value in asdict(row).items()}, **more}


def status(rates=(), lag=None, workers=1):
    return ClusterStatus(list(rates), lag or {}, workers, taken=float("inf"))


def busy_board(given):
    board, results = Overview(), nf.plan(**given, policy=POLICY)
    board.clear(complete=True)
    board.status, board.today = status([9, 14, 11, 12.4] * 15, {"feeds": 30, "planning": 4}, 2), TODAY.isoformat()
    board.items.revisions = {row.item: 1 for row in [*results.net_forecast, *results.open_orders]}
    moved = [row for row in results.net_forecast if row.net and row.consumed]
    changes = [plain(row, previous_net=float(row.gross), cause=f"order {row.item}/1", gone=False) for row in moved]
    board.changes = Panel(0, changes, True)
    board.outliers = Panel(len(results.outliers), [plain(row) for row in results.outliers], True)
    board.alerts = Panel(len(results.alerts), [plain(row) for row in results.alerts], True)
    letter = {"time": 0, "topic": "netforecast-orders", "partition": 2, "offset": 7, "reason": f"due: {MARKUP}"}
    board.dead_letters = Panel(1, [letter], True)
    return board
