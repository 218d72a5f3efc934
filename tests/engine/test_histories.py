"""One history has one answer, however it is delivered. With SEEDS=2000 in the environment, this tries more."""

import os
from collections import Counter

import pytest

from tests.engine.histories import Author, AuthorWithHeaders, facts_of
from tests.engine.trial import check, play
from tests.naive import calculate

SEEDS = range(int(os.environ.get("SEEDS", 40)))


@pytest.mark.parametrize("seed", SEEDS)
def test_one_engine_gives_the_naive_answer(seed):
    check(Author(f"one {seed}").write(acts=4, size=40), seed, workers=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_engines_that_share_the_partitions_give_the_naive_answer(seed):
    check(Author(f"several {seed}").write(acts=4, size=40), seed, workers=3)


@pytest.mark.parametrize("seed", SEEDS)
def test_records_may_race_with_the_date_and_the_policy(seed):
    check(Author(f"race {seed}").write(acts=5, size=40), seed, workers=3, overlap=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_forgetting_changes_no_result(seed):
    check(Author(f"forgetting {seed}", forgetting=True).write(acts=9, size=25), seed, workers=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_headers_and_lines_may_come_in_any_order(seed):
    check(AuthorWithHeaders(f"headers {seed}").write(acts=4, size=40), seed, workers=3, overlap=seed % 2)


def test_the_histories_reach_every_method_and_every_alert():
    seen = Counter()
    for seed in range(40):
        acts = Author(f"one {seed}").write(acts=4, size=40)
        results = calculate(*facts_of([each for act in acts for each in act.opening + act.records]), acts[-1].today)
        seen.update({table for table, rows in results.items() if rows} | {row["kind"] for row in results["alerts"]})
        seen["overridden"] += any(row["gross"] != row["statistical"] for row in results["net_forecast"])
    kinds = ["overconsumed", "override_suspended", "activated", "unknown_profile", "cycle"]
    assert {name: seen[name] for name in [*results, *kinds, "overridden"] if seen[name] < 5} == {}


def test_the_histories_with_forgetting_do_forget():
    runs = [play(Author(f"forgetting {seed}", forgetting=True).write(acts=9, size=25), seed, 2) for seed in range(6)]
    keys = [{key.split(b",")[0] for records in run.changelogs.values() for key, _ in records} for run in runs]
    assert sum(b'["summary"' in each for each in keys) >= 3
