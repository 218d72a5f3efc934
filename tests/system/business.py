"""A random history that is sure to keep all four methods busy."""

from tests.engine.histories import Author

_SETTINGS = {
    "keep_days": 3650, "netting.backward_days": 10, "netting.forward_days": 10, "netting.max_percent_per_order": 150,
    "filter.enabled": True, "filter.z_limit": 1, "filter.average_days": 40, "filter.forecast_days": 7,
    "filter.min_population": 2, "filter.consume": "capped", "filter.auto_activate": True, "coverage.horizon_days": 365,
}  # fmt: skip


def busy_author(seed, items):
    author = Author(seed, pinned=True, items=["a", "b", *(f"item {number}" for number in range(2, items))])
    author.settings |= _SETTINGS
    author.timestamps, author.start_time, author.deletes, author.versions = 0.05, "", 0.15, 4
    return author
