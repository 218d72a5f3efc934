"""Exports that give an order's own columns, and even its number, only on its first line."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from netforecast.mapping.tables.body import body, text_at
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.totals import is_header, is_totals
from netforecast.sources.grid import Cell, Row

ORDER_LEVEL = ("order_id", "location", "customer", "due", "status", "priority", "ordered_on", "consumes")
_LEAST_SHARE = 0.05


@dataclass
class FirstLines:
    layout: Layout
    positions: Collection[int]
    """The columns that hold for an order's other lines."""
    is_sure: bool = True
    """Whether one of them is filled on every first line."""
    _firsts: dict[str, list[Cell]] = field(default_factory=dict)
    _order_id: str = ""

    def start_again(self) -> None:
        self._firsts, self._order_id = {}, ""

    def filled(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Takes the rows of the table in order."""
        for row in rows:
            order_id = _order_of(self.layout, row, self._order_id)
            if not order_id:
                yield row
                continue
            self._order_id, cells = order_id, [*row, *[""] * (max(self.positions) + 1 - len(row))]
            first = self._firsts.setdefault(order_id, [cells[at] for at in self.positions])
            if _is_line(self.layout, row):
                for at, cell in zip(self.positions, first, strict=True):
                    cells[at] = cells[at] if text_at(cells, at) else cell
            yield cells


def find_first_lines(layout: Layout, suspects: Collection[int]) -> FirstLines | None:
    """Goes through the table until each of the suspect columns has been seen filled on a later line."""
    key = layout.positions["order_id"]
    own = {layout.positions[name] for name in ORDER_LEVEL if name in layout.positions and name not in layout.fallbacks}
    own -= {key}
    # These are as often a line's own, so they only follow the others.
    weak = {at for name in (*ORDER_LEVEL, "shipped_on", "version") for at in layout.positions_of(name)} - own - {key}
    filters = set(layout.filters.values()) - {at for name in layout.positions for at in layout.positions_of(name)}
    live, always = {key, *own, *weak, *filters}, own | filters | set(layout.positions_of("due"))
    firsts: dict[str, set[int]] = {}
    inherited: set[int] = set()
    order_id, unnumbered, count = "", 0, 0
    for _, _, rows in body(layout):
        for row in rows:
            if not (this := _order_of(layout, row, order_id)):
                continue
            order_id, count, filled = this, count + 1, {at for at in live if text_at(row, at)}
            if order_id not in firsts:
                firsts[order_id] = filled
                always &= filled
            elif _is_line(layout, row):
                live -= filled
                inherited |= firsts[order_id]
                unnumbered += not text_at(row, key)
                if live.isdisjoint(suspects):
                    return None
    found = live & inherited
    is_sure = bool(always & found)
    if key in found and not (is_sure or unnumbered >= max(2, count * _LEAST_SHARE)):
        return None  # A number or two that were lost.
    if key not in found and (layout.steps.mapping.due_is_optional or not (is_sure or found & own)):
        return None  # Where there are headers, a blank is left to them.
    return FirstLines(layout, sorted(found), is_sure)


def _order_of(layout: Layout, row: Row, above: str) -> str:
    """Empty for a row that is no part of an order."""
    order_id = text_at(row, layout.positions["order_id"])
    if not (order_id or _is_line(layout, row)) or is_totals(layout, row) or is_header(layout, row):
        return ""
    return order_id or above


def _is_line(layout: Layout, row: Row) -> bool:
    return any(text_at(row, at) for at in layout.positions_of("item") or layout.positions_of("quantity"))
