"""Random policies that use every setting."""

import json
from datetime import date, timedelta

NETTING = {
    "backward_days": [0, 3, 10, 30], "forward_days": [0, 3, 10, 45], "day_unit": ["calendar", "work"],
    "search": ["backward_first", "forward_first", "nearest", "earliest"],
    "boundary": ["none", "none", "week", "month", "quarter", "year"], "max_percent_per_order": [0, 33.3, 50, 150],
    "fence_days": [0, 5, 20], "prorate": [True, False], "past": ["drop", "keep"],
}  # fmt: skip
FILTER = {
    "enabled": [True, True, True, False], "z_limit": [0, 0.5, 1, 3], "average_days": [5, 14, 40],
    "forecast_days": [1, 3, 7, 30], "min_quantity": [0, 5, 12.5], "min_population": [0, 2, 4], "min_orders": [0, 1, 3],
    "limit_percent": [0, 33.3, 100, 400], "consume": ["full", "capped", "capped", "none"],
    "auto_activate": [True, True, False],
}  # fmt: skip
PROFILE = {
    "threshold": [0, 0.5], "period": ["day", "week", "month"], "periods": [1, 2, 4], "percent": [33.3, 100],
    "scaling_factor": [5, 21.5],
}  # fmt: skip
ZONES = ["UTC", "America/Los_Angeles", "Asia/Tokyo"]
# A change to one of these needs no fact that a worker may have forgotten.
TIMELESS = {"search", "fence_days", "prorate", "max_percent_per_order", "z_limit", "limit_percent", "consume", *PROFILE}


def random_settings(random, around, keep_days):
    """By dotted key."""

    def section(name, choices, share):
        return {f"{name}.{key}": random.choice(values) for key, values in choices.items() if random.random() < share}

    settings = {
        "timezone": random.choice(ZONES),
        "bucket": random.choice(["day", "week", "week", "month", "month"]),
        "decimals": random.choice([0, 1, 2, 6]),
        "keep_days": keep_days,
        "calendar.workdays": random.choice([["mon", "tue", "wed", "thu", "fri"]] * 3 + [["sat", "sun"], ["wed"]]),
        "calendar.holidays": [around + timedelta(random.randint(-30, 60)) for _ in range(random.randint(0, 6))],
        "overrides.allow_negative": random.random() < 0.5,
        "coverage.horizon_days": random.choice([0, 20, 365, 365, 365]),
        "coverage.assign": random.sample(
            [{"group": "gard*", "profile": "early"}, {"item": "[ab]", "location": "L*", "profile": "late"},
             {"group": "", "profile": "late"}, {"location": "", "profile": "missing"}],
            random.randint(0, 3),
        ),
    }  # fmt: skip
    settings |= section("netting", NETTING, 0.55) | section("filter", FILTER, 0.9)
    for group in ("garden", "spares"):
        settings |= section(f"groups.{group}.netting", NETTING, 0.2) | section(f"groups.{group}.filter", FILTER, 0.2)
    for profile in ("early", "late"):
        settings |= {f"coverage.profiles.{profile}.periods": 1} | section(f"coverage.profiles.{profile}", PROFILE, 0.5)
    return settings


def revised(random, settings, around, timeless):
    """One key or several get other values."""
    other = random_settings(random, around, settings["keep_days"])
    keys = [key for key in other if not timeless or key.split(".")[-1] in TIMELESS]
    keys = random.sample(keys, min(len(keys), random.choice([1, 1, 3, 12])))
    if not timeless and random.random() < 0.3:
        keys.append("timezone")
    return settings | {key: other[key] for key in keys}


def to_toml(settings):
    return "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items())


def _toml(value):
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_toml(each)}' for key, each in value.items())}}}"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)
