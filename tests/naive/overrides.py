"""From statistical to gross forecast."""

import math
from fractions import Fraction

from tests.naive.facts import ALL_CUSTOMERS, alert

TREES = ("item", "location", "customer")


def names(row):
    return tuple(row[tree] for tree in TREES)


def allocate(facts):
    """Gives every forecast row its `gross`, and returns the alerts."""
    for row in facts.forecasts:
        row |= {"gross": row["quantity"], "locked": False}
    allow_negative = facts.policy.get("overrides", {}).get("allow_negative", False)
    alerts = []
    for override in sorted(facts.overrides, key=lambda each: _turn(facts, each)):
        rows = _covered(facts, override)
        free = sorted((row for row in rows if not row["locked"]), key=names)
        volume = facts.rounded(override["quantity"]) - sum(row["gross"] for row in rows if row["locked"])
        one_end = len({row["end"] for row in rows}) == 1
        if not one_end or (volume and not free) or (volume < 0 and not allow_negative):
            alerts.append(alert("override_suspended", *names(override), override["start"]))
            continue
        shares = _share(abs(volume), [row["quantity"] for row in free], Fraction(1, 10**facts.decimals))
        for row, share in zip(free, shares, strict=True):
            row |= {"gross": -share if volume < 0 else share, "locked": True}
    return alerts


def _is_any(tree, name):
    return name == "" or (tree, name) == ("customer", ALL_CUSTOMERS)


def _covered(facts, override):
    return [
        row
        for row in facts.forecasts
        if row["start"] == override["start"]
        and all(_is_any(tree, override[tree]) or override[tree] in facts.lineage(tree, row[tree]) for tree in TREES)
    ]


def _depth(facts, tree, name):
    depth = 0
    for each in facts.lineage(tree, name):
        if _is_any(tree, each):
            break
        depth += 1
    return depth


def _turn(facts, override):
    return len(_covered(facts, override)), [-_depth(facts, tree, override[tree]) for tree in TREES], names(override)


def _share(volume, weights, unit):
    if not any(weights):
        weights = [1] * len(weights)
    exact = [volume * weight / sum(weights) for weight in weights]
    shares = [math.floor(each / unit) * unit for each in exact]
    for n in sorted(range(len(shares)), key=lambda n: (shares[n] - exact[n], n)):
        if sum(shares) < volume:
            shares[n] += unit
    return shares
