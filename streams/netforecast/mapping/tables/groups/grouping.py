"""After one pass over a table, decides whether its blank cells repeat a cell above. A clean table costs nothing."""

from operator import attrgetter

from netforecast.mapping.cells.column_reader import MATCHED
from netforecast.mapping.tables.groups.first_lines import ORDER_LEVEL, FirstLines, find_first_lines
from netforecast.mapping.tables.groups.subtotals import Outline, find_outline
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.record_builder import Records
from netforecast.mapping.tables.totals import total_of
from netforecast.model.values import shown
from netforecast.notices import listed, note, warn
from netforecast.sources.grid import text_of


def find_grouping(layout: Layout, found: Records) -> FirstLines | Outline | None:
    if layout.grid.has_fields:
        return None
    if layout.table.name == "orders" and "order_id" in layout.positions:
        return _first_lines(layout, found)
    return _outline(layout, found) if layout.table.name in ("forecasts", "overrides") else None


def _first_lines(layout: Layout, found: Records) -> FirstLines | None:
    suspects = {
        at
        for name in ORDER_LEVEL
        if name in layout.positions and len(set(map(bool, map(text_of, found.columns[name].memo)))) == 2
        for at in layout.positions_of(name)
    }
    if found.problems or not all(text_of(cell) for cells in found.row_filter.verdicts.values() for cell in cells):
        suspects = set(range(len(layout.headings)))
    elif not suspects or len(set(map(attrgetter("order_id"), found.records))) == len(found.records):
        return None
    if grouping := find_first_lines(layout, suspects):
        headings = listed([shown(layout.headings[at]) for at in grouping.positions])
        text = f"{layout.grid.label}: only each order's first line has {headings}, which holds for its other lines"
        if grouping.is_sure:
            note(text)
        else:
            warn(f"{text}; if it does not, fill in those cells")
    return grouping


def _outline(layout: Layout, found: Records) -> Outline | None:
    names = [text_of(cell) for name in MATCHED if name in layout.positions for cell in found.columns[name].memo]
    if layout.buckets:
        is_suspect = found.totals or found.problems or any(not name or total_of(name) is not None for name in names)
    else:
        is_suspect = found.totals and "" in names
    if not (is_suspect or (layout.buckets and found.row_filter.left_out)):
        return None
    outline = find_outline(layout)
    if outline.has_subtotals:
        if outline.labels:
            note(f"{layout.grid.label}: as the table has subtotals, a blank label repeats the one above it")
        return outline
    if outline.labels and layout.buckets and not found.problems:
        number, labels = next(iter(outline.labels.items()))
        heading = layout.headings[next(iter(labels))]
        warn(
            f"{layout.grid.label}, row {number}: the table has no subtotals, so a blank {shown(heading)} is read as "
            "none; if it stands for the one above, repeat the labels on every row"
        )
    return None
