"""Where nothing else says what has been shipped, a shipped date does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netforecast.mapping.steps import setting
from netforecast.mapping.tables.layout import Layout
from netforecast.model.mapping import OPEN_QUANTITY
from netforecast.model.synonyms import squeezed
from netforecast.model.values import FIRST_DAY, Day, day_in
from netforecast.notices import advise, counted, note

_MAYBE_PLANNED = ("shipdate", "shipmentdate")


@dataclass
class Shipped:
    """The records of one table that have a shipped date and no other sign of their state."""

    layout: Layout
    records: list[Any]

    def close(self, today: Day | None) -> None:
        """A Ship Date is a plan in some ERPs. It counts only if none is after `today`, so never without that."""
        layout, mapping = self.layout, self.layout.steps.mapping
        heading, columns = layout.headings[layout.positions["shipped_on"]], f"columns.{mapping.table}"
        place = f"{layout.grid.label}, column {heading[:60]}"
        in_doubt = squeezed(heading) in _MAYBE_PLANNED and "shipped_on" not in mapping.columns
        if in_doubt and not (
            today and all(day_in(mapping.timezone, each.shipped_on) <= today for each in self.records)
        ):
            lines = setting(columns, "shipped_on", heading)
            advise(place, f"these may be planned dates, so the orders stay open. If they have been shipped:\n{lines}")
            return
        for record in self.records:
            record.status = "closed"
        text = f"{counted(len(self.records), 'row')} with a shipped date and no status, taken as closed"
        if in_doubt:
            advise(place, f"{text}. If these are only planned dates:\n{setting(columns, 'shipped_on', '')}")
        else:
            note(f"{place}: {text}")


def tells_state(layout: Layout) -> bool:
    return not {"status", "shipped_quantity", OPEN_QUANTITY}.isdisjoint(layout.given)


def find_shipped(layout: Layout, records: Sequence[Any]) -> Shipped | None:
    if "shipped_on" not in layout.positions or tells_state(layout):
        return None
    # Dynamics writes 1900-01-01 for no date.
    shipped = [each for each in records if each.shipped_on and each.shipped_on != FIRST_DAY]
    return Shipped(layout, shipped) if shipped else None
