"""A random history that is sure to keep all four methods busy."""

import csv

from netforecast.model.tables import FILE_INPUTS
from tests.engine.histories import Author, facts_of
from tests.naive.facts import Facts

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


def write_input(folder, records, earlier):
    """The current facts, as an ERP would export them."""
    tables, text = facts_of(records)
    folder.mkdir()
    (folder / "policy.toml").write_text(text, encoding="utf-8")
    for table, rows in (tables | {"anticipated_demand": earlier}).items():
        with open(folder / f"{table}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, [field.name for field in FILE_INPUTS[table].fields], extrasaction="ignore")
            writer.writeheader()
            for row in Facts({}, text, None).newest(table, rows).values():
                writer.writerow(
                    {key: f"{float(each):.6f}" if "quantity" in key and each else each for key, each in row.items()}
                )
