"""Anticipated demand coverage."""

from collections import Counter
from fnmatch import fnmatchcase
from itertools import pairwise

from tests.naive.dates import DAY, days, period_of
from tests.naive.facts import alert, pick

PROFILE = {"threshold": 0, "period": "week", "periods": 1, "percent": 100, "scaling_factor": None}
FIELDS = ("item", "location", "demand_start", "demand_end", "receipt_start", "receipt_end", "quantity")


def cover(facts, buckets, filters):
    """The rows, those of ended targets among them, and the alerts."""
    overdue = [pick(row, *FIELDS) for row in facts.earlier_coverage if row["demand_end"] <= facts.today]
    rows, alerts = list(overdue), []
    section = facts.policy.get("coverage", {})
    running = {(each["item"], each["location"]) for each in buckets if each["end"] > facts.today}
    seasonal = {place for place in running if facts.settings(*place)["forecast_model"] == "seasonal"}
    for item, location in seasonal:
        name = _profile_name(facts, item, location)
        below = [at for of, at in seasonal if of == item and location in facts.lineage("location", at)[1:]]
        if below or not name or not filters[item, location].is_released():
            continue
        if name not in section.get("profiles", {}):
            alerts.append(alert("unknown_profile", item, location))
            continue
        profile = PROFILE | section["profiles"][name]
        here = [each for each in buckets if (each["item"], each["location"]) == (item, location)]
        covered = [row for row in overdue if (row["item"], row["location"]) == (item, location)]
        for source, given_up in _sources(facts, here, profile).items():
            target = source
            for _ in range(profile["periods"]):
                target = period_of(target[0] - DAY, profile["period"])
            taken = any(row["receipt_start"] < source[1] and source[0] < row["receipt_end"] for row in covered)
            if facts.rounded(given_up) and target[1] > facts.today and not taken:
                rows.append(dict(zip(FIELDS, (item, location, *target, *source, facts.rounded(given_up)), strict=True)))
    return rows, alerts


def _profile_name(facts, item, location):
    settings = facts.settings(item, location)
    if settings["coverage_profile"]:
        return settings["coverage_profile"]
    values = {"item": item, "location": location, "group": settings["group"]}
    for row in facts.policy.get("coverage", {}).get("assign", []):
        if all(fnmatchcase(value, row.get(field, "*")) for field, value in values.items()):
            return row["profile"]
    return None


def _daily(facts, bucket, profile):
    divisor = profile["scaling_factor"] or facts.working_days(bucket["start"], bucket["end"])
    return bucket["gross"] / divisor if divisor else 0


def _sources(facts, buckets, profile):
    last_start = facts.today + DAY * facts.policy["coverage"].get("horizon_days", 365)
    periods = []
    for start, end in pairwise(sorted({each[edge] for each in buckets for edge in ("start", "end")})):
        if covering := [each for each in buckets if each["start"] <= start and end <= each["end"]]:
            periods.append((start, end, sum(_daily(facts, each, profile) for each in covering)))
    sources = Counter()
    for (_, end_before, daily_before), (start, end, daily) in pairwise(periods):
        rise = daily - daily_before
        if end_before == start and end > facts.today and start <= last_start and rise > profile["threshold"]:
            for day in filter(facts.is_working, days(start, end)):
                sources[period_of(day, profile["period"])] += rise * profile["percent"] / 100
    return sources
