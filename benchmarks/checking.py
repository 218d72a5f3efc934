"""Every run checks its results, so a wrong answer cannot score."""

import csv
import filecmp
import random
import subprocess
from decimal import Decimal

from tests.harness import NETFORECAST, environment
from tests.naive import IDENTITY, calculate, differences

_SAMPLED_ITEMS = 12


class WrongAnswer(Exception):
    pass


def expect(condition, what):
    if not condition:
        raise WrongAnswer(what)


def _rows(path):
    with path.open(newline="") as file:
        yield from csv.DictReader(file)


def _total(path, column):
    return sum(Decimal(row[column]) for row in _rows(path))


def check_plan(given, results):
    """Totals over all rows, and a sample of items against the naive calculation of the tests."""
    ordered, consumed = _total(given / "orders.csv", "quantity"), _total(results / "net_forecast.csv", "consumed")
    expect(_total(results / "open_orders.csv", "open_quantity") == ordered, "open orders do not add up")
    expect(_total(results / "pegging.csv", "quantity") == consumed, "pegging does not add up")
    expect(consumed + _total(results / "net_forecast.csv", "excess") == ordered, "consumption does not add up")
    items = sorted({row["item"] for row in _rows(given / "forecasts.csv")})
    sample = set(random.Random(0).sample(items, min(_SAMPLED_ITEMS, len(items))))

    def sampled(path):
        return [row for row in _rows(path) if "item" not in row or row["item"] in sample]

    wanted = calculate({path.stem: sampled(path) for path in given.glob("*.csv")}, (given / "policy.toml").read_text())
    faults = differences({name: sampled(results / f"{name}.csv") for name in IDENTITY}, wanted)
    expect(not faults, f"plan differs from the naive calculation: {faults[:3]}")


def plan(given, results):
    subprocess.run([*NETFORECAST, "plan", given, "--out", results], check=True, capture_output=True)
    return results


def check_stream(cluster, planned, scratch):
    """The output topics, whole, against a checked plan of the same facts."""
    options = [f"--{name.removeprefix('NETFORECAST_').lower()}={value}" for name, value in environment(cluster).items()]
    exported = scratch / f"export-{cluster.prefix}"
    subprocess.run([*NETFORECAST, "export", "--out", exported, *options], check=True, capture_output=True)
    for name in IDENTITY.keys() - {"pegging"}:
        same = filecmp.cmp(exported / f"{name}.csv", planned / f"{name}.csv", shallow=False)
        expect(same, f"the topics differ from plan in {name}")
