"""What an override does to the gross forecast that it covers, by the same rules as in a worker."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.model.facts import ALL_CUSTOMERS, Override
from netforecast.model.values import Quantity


class Covered(NamedTuple):
    rows: int
    gross: Quantity
    suspended: str
    """Why the override with this very scope is, if it is."""


def held_override(held: HeldInputs, override: Override) -> Override | None:
    start = held.allocation.starts().get(override.start)
    return start.overrides.newest((override.item, override.location, override.customer)) if start else None


def covered_by(held: HeldInputs, override: Override) -> Covered:
    """As things are held now, whether or not that override is among them."""
    start, trees = held.allocation.starts().get(override.start), held.allocation.hierarchies
    if start is None:
        return Covered(0, 0, "")
    scope, allocated = (override.item, override.location, override.customer), start.allocate(trees, held.policy)
    gross = [
        start.gross(series, allocated.shares.get(series)).gross
        for series, row in start.forecasts.all_newest().items()
        if row.quantity is not None and scope in trees.scopes_over(series)
    ]
    return Covered(len(gross), sum(gross), allocated.suspended.get(scope, ""))


def unknown_names(held: HeldInputs, override: Override) -> Iterator[tuple[str, str, list[str]]]:
    """Each of its names that no forecast and no master record has: the field, the name, and the nearest names."""
    forecasts = [row for row in held.forecasts() if row.quantity is not None]
    for field in ("item", "location", "customer"):
        known = {getattr(row, field) for row in forecasts} | ({ALL_CUSTOMERS} if field == "customer" else set())
        known.update(name for row in held.rows(f"{field}s") for name in (getattr(row, field), row.parent))
        if (name := getattr(override, field)) and name not in known:
            by_case = {each.casefold(): each for each in sorted(known) if each}
            yield field, name, [by_case[each] for each in get_close_matches(name.casefold(), by_case, 3)]
