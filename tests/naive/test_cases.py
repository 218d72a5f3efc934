"""The naive calculation is itself held to worked cases, most of them other systems' answers."""

import json
from pathlib import Path

import pytest

from tests.naive import calculate, differences

CASES = Path(__file__).parents[3] / "shared" / "cases"


@pytest.mark.parametrize("method", ["netting", "filter", "overrides", "coverage", "together", "headers"])
def test_the_naive_calculation_gives_the_worked_answers(method):
    path = CASES / f"{method}.jsonl"
    if not path.exists():
        pytest.skip("the worked cases are not beside this checkout")
    cases = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    assert cases
    faults = {case["name"]: differences(calculate(case["input"], case["policy"]), case["expect"]) for case in cases}
    assert {name: found[:3] for name, found in faults.items() if found} == {}


def test_the_comparison_notices_a_millionth_a_lost_row_an_extra_row_and_a_repeat():
    row = {"item": "desk", "location": "", "start": "2027-01-04", "raw": 5}

    def faults(*rows):
        return differences({"demand_history": rows}, {"demand_history": [row]})

    assert faults(row | {"raw": "5.0"}) == []
    assert "raw is 5.000001, expected 5" in faults(row | {"raw": 5.000001})[0]
    assert "missing" in faults()[0]
    assert "not expected" in faults(row, row | {"item": "lamp"})[0]
    assert "repeated" in faults(row, row)[0]
