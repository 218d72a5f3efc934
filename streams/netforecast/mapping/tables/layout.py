"""Finds a table's header among the first rows, and which column holds which field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from netforecast.errors import BadInput
from netforecast.mapping.cells.dates import date_readings
from netforecast.mapping.cells.period_labels import as_week
from netforecast.mapping.fields import Names, fields_of_header, synonyms_of
from netforecast.mapping.steps import Steps, setting
from netforecast.mapping.tables.line_column import are_line_numbers, item_and_material
from netforecast.mapping.tables.year_row import with_years
from netforecast.model.synonyms import squeezed
from netforecast.model.tables import Table
from netforecast.model.values import shown
from netforecast.notices import listed
from netforecast.sources.grid import Grid, Row, text_of

_HEADER_WITHIN = 50
_SAMPLE = 500
_SUM = re.compile(r"total|sum|year|ytd|\bfy|\b[qh][1-4]\b|\b[1-4]q|^\d{4}$", re.IGNORECASE)
_SUM_OF_ITEMS = re.compile(r"(?:grand |overall )?(?:totals?|sum|result)|summe|gesamt\w*|total général", re.IGNORECASE)
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")  # As in Qty (pcs).
_PIVOTED = {"start": ("start", "end", "quantity"), "item": ("item", "quantity")}
_DATED = ("forecasts", "overrides")


class NoHeader(BadInput):
    def __init__(self, message: str, headings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.headings = headings


@dataclass
class Layout:
    grid: Grid
    steps: Steps
    number: int
    """The header's row."""
    headings: list[str]
    positions: dict[str, int] = field(default_factory=dict)
    """By field."""
    fallbacks: dict[str, list[int]] = field(default_factory=dict)
    """By field, the positions to try where its own is empty."""
    filters: dict[str, int] = field(default_factory=dict)
    """By the policy's name for a filtered column."""
    buckets: list[int] = field(default_factory=list)
    """In a pivoted table, the positions of the columns that are headed by a date, or by an item."""
    faults: list[str] = field(default_factory=list)
    cures: list[str] = field(default_factory=list)
    """Settings for the faults."""
    warnings: list[str] = field(default_factory=list)
    units_row: int = 0
    """The row of units under the header, once the rows have been read."""

    @property
    def table(self) -> Table:
        return self.steps.table

    @property
    def across(self) -> str:
        return self.steps.mapping.read.across

    @property
    def given(self) -> set[str]:
        """The fields that get a value, from a column or from the policy."""
        return {*self.positions, *self.steps.mapping.defaults, *((self.across, "quantity") if self.buckets else ())}

    @property
    def missing(self) -> list[str]:
        there = self.given
        return [each.name for each in self.table.fields if each.required and each.name not in there]

    @property
    def unused(self) -> list[int]:
        used = {
            *self.buckets,
            *self.filters.values(),
            *(at for name in self.positions for at in self.positions_of(name)),
        }
        return [position for position, heading in enumerate(self.headings) if heading and position not in used]

    @property
    def ignored(self) -> list[str]:
        return [self.headings[position] for position in self.unused]

    @property
    def quantity_positions(self) -> list[int]:
        return self.buckets or self.positions_of("quantity")

    def positions_of(self, name: str) -> list[int]:
        return [self.positions[name], *self.fallbacks.get(name, ())] if name in self.positions else []


def find_layout(grids: Sequence[Grid], steps: Steps) -> Layout:
    """The row that names the most fields, in any of the ways to read the file. Raises BadInput."""
    best = _best(grids, steps)
    if best.table.name == "orders":
        best = _with_line_column(best)
    place = best.grid.label + (f", row {best.number}" if best.number else "")
    columns = f"The columns are {listed([shown(each) for each in best.headings if each], 20)}"
    if best.faults:
        cure = f". In the policy:\n{best.cures[0]}" if best.cures else ""
        raise BadInput(f"{place}: {'; '.join(best.faults[:20])}. {columns}{cure}")
    if best.missing:
        message = f"{place}: no column for {', '.join(best.missing)}. {columns}. {_missing_cure(best)}"
        raise NoHeader(message, best.headings)
    return best


def _best(grids: Sequence[Grid], steps: Steps) -> Layout:
    layouts = []
    obstacles: list[str] = []
    for grid in grids:
        above: list[list[str]] = []
        try:
            for number, row in islice(_rows(grid, obstacles), 1 if grid.has_fields else _HEADER_WITHIN):
                headings = list(map(text_of, row))
                layouts.append(layout := _under_years(grid, steps, number, headings, above))
                if len(layout.positions) > 2 and not (layout.missing or layout.faults):  # No title looks like that.
                    return layout
                above = [headings, *above[:1]]  # A row of quarters may stand between years and months.
        except BadInput as error:
            obstacles.append(str(error))
    best = max(layouts, key=_merit, default=None)
    if best is None or (obstacles and not best.positions):
        raise NoHeader(obstacles[0] if obstacles else f"{grids[0].label}: is empty; it needs at least a header")
    return best


def _missing_cure(layout: Layout) -> str:
    table, missing = layout.table.name, layout.missing
    lines = "\n".join([f"[columns.{table}]", *(f'{name} = "Your heading"' for name in missing)])
    cure = f"Rename them, or map them in the policy:\n{lines}"
    if table in _DATED and missing == ["item", "quantity"]:
        return f"{cure}\nIf each column is an item:\n{setting(f'read.{table}', 'across', 'item')}"
    if table in _DATED and "item" in missing:
        return f"{cure}\nIf the file is of one item:\n{setting(f'defaults.{table}', 'item', 'Your item')}"
    if "due" in missing:
        return f"{cure}\nIf the due date is on the order's header, add a table order_headers."
    return cure


def _rows(grid: Grid, obstacles: list[str]) -> Iterator[tuple[int, Row]]:
    for chunk in grid.chunks():
        for number, row in zip(chunk.numbers, chunk.rows, strict=True):
            if number in chunk.broken:
                obstacles.append(f"{grid.label}, row {number}: {chunk.broken[number]}")
                if len(obstacles) > _HEADER_WITHIN:
                    return
            elif any(row) and any(map(text_of, row)):
                yield number, row


def _merit(layout: Layout) -> tuple[bool, int, int, int]:
    return not layout.missing, len(layout.positions), -layout.number, len(layout.headings)


def _under_years(grid: Grid, steps: Steps, number: int, headings: list[str], above: Sequence[list[str]]) -> Layout:
    layout = _layout(grid, steps, number, headings, steps.mapping.columns)
    for years in above if layout.table.name in _DATED and layout.missing and not layout.buckets else ():
        if joined := with_years(headings, years):
            layout = _layout(grid, steps, number, joined[0], steps.mapping.columns)
            if joined[1]:
                layout.faults = [f"the year of column {shown(joined[1][0])} is not clear; write it above that column"]
            break
    return layout


def _with_line_column(layout: Layout) -> Layout:
    """The layout with `Item` as the line number, if its cells show that it is."""
    mapping, headings = layout.steps.mapping, layout.headings
    if "line" in layout.positions or "line" in mapping.columns or not (pair := item_and_material(headings)):
        return layout
    line, item = pair
    if "item" in mapping.columns and layout.positions.get("item") != item:
        return layout
    key = layout.positions.get("order_id", line)
    rows = (row for number, row in _rows(layout.grid, []) if number > layout.number and len(row) > max(key, *pair))
    texts = [[text_of(row[at]) for at in (key, line, item)] for row in islice(rows, _SAMPLE)]
    verdict = are_line_numbers((order, text) for order, text, code in texts if text and code and text != headings[line])
    if verdict and layout.grid.form != "query":
        columns = {"line": headings[line], "item": headings[item], **mapping.columns}
        return _layout(layout.grid, layout.steps, layout.number, headings, columns)
    if verdict is not False and "item" not in mapping.columns:
        lines = setting("columns.orders", "item", headings[item])
        layout.warnings.append(
            f"{shown(headings[line])} is read as the item. If it is the line number:\n{lines}\n"
            + setting("columns.orders", "line", headings[line]).partition("\n")[2]
        )
    return layout


def _layout(grid: Grid, steps: Steps, number: int, headings: list[str], columns: Mapping[str, str]) -> Layout:
    layout, table = Layout(grid, steps, number, headings), steps.table
    columns = _bind_mapping(layout, columns)
    if table.name in _DATED and not {layout.across, "quantity"} <= layout.positions.keys():
        if layout.across == "item":
            _find_items(layout)
        elif grid.form != "query":
            _find_buckets(layout)
    for name in (name for name in layout.missing if name not in columns):
        bare = [squeezed(_UNIT.sub("", heading)) for heading in layout.headings]
        names = set().union(*synonyms_of(table.name, name))
        _bind(layout, name, [at for at, key in enumerate(bare) if key in names and at not in layout.positions.values()])
    for name, heading in columns.items():
        if not heading or name in layout.positions or (layout.buckets and name in _PIVOTED[layout.across]):
            continue
        text = f"no column {shown(heading)}, which [columns.{table.name}] gives for {name}"
        # The policy also serves feeds, so a file that has no column left over may do without an optional one.
        if name in layout.missing or layout.ignored:
            layout.faults.append(text)
            layout.cures.append(setting(f"columns.{table.name}", name, "Your heading"))
        else:
            layout.warnings.append(f"{text}; the rows are read without {name}")
    return layout


def _bind_mapping(layout: Layout, mapped: Mapping[str, str]) -> dict[str, str]:
    """Returns by field the column that the policy asks for: of a list, the first that the table has."""
    mapping, names, columns = layout.steps.mapping, Names(layout.headings, squeezed), dict(mapped)
    for name, others in mapping.fallbacks.items():
        found = {column: names.find(column) for column in (mapped[name], *others)}
        if there := [column for column, positions in found.items() if positions]:
            columns[name], layout.fallbacks[name] = there[0], [found[column][0] for column in there[1:]]
            layout.warnings += (
                f"no column {shown(column)}, which [columns.{mapping.table}] lists for {name}"
                for column in found
                if column not in there
            )
    spoken_for = {at for positions in layout.fallbacks.values() for at in positions}
    for name, positions in fields_of_header(layout.steps.fields, mapping.table, names, columns, spoken_for).items():
        _bind(layout, name, positions)
    for column in mapping.filtered_columns:
        section = f"{'where' if column in mapping.where else 'where_not'}.{mapping.table}"
        if len(positions := names.find(column)) == 1:
            layout.filters[column] = positions[0]
        else:
            layout.faults.append(
                f"{'more than one' if positions else 'no'} column {shown(column)}, which [{section}] names"
            )
    if "version" not in columns and layout.positions.get("version") in layout.filters.values():
        del layout.positions["version"]
    return columns


def _bind(layout: Layout, name: str, positions: Sequence[int]) -> None:
    if positions:
        layout.positions[name] = positions[0]
    if len(positions) > 1:
        first, second = (layout.headings[position] for position in positions[:2])
        layout.faults.append(f"both {shown(first)} and {shown(second)} could be {name}; rename one, or choose")
        layout.cures.append(setting(f"columns.{layout.table.name}", name, first))


def _unbind_pivoted(layout: Layout) -> None:
    for name in _PIVOTED[layout.across]:
        layout.positions.pop(name, None)
        layout.fallbacks.pop(name, None)


def _find_items(layout: Layout) -> None:
    if "item" not in layout.positions:
        _unbind_pivoted(layout)
        layout.buckets = [at for at in layout.unused if not _SUM_OF_ITEMS.fullmatch(layout.headings[at])]


def _find_buckets(layout: Layout) -> None:
    others = {position: layout.headings[position] for position in layout.unused}
    layout.buckets = [
        position
        for position, heading in others.items()
        if date_readings(heading, bucket=True) or as_week(heading) or layout.steps.replacement("start", heading)
    ]
    if not layout.buckets:
        return
    _unbind_pivoted(layout)
    dated = set(layout.buckets)
    for position, heading in others.items():
        between = layout.buckets[0] < position < layout.buckets[-1]
        like_a_date = position > layout.buckets[0] - 2 and re.fullmatch(r"\w{1,9}[-/. ][-/.\d]*\d\d", heading)
        if position not in dated and (between or like_a_date) and not _SUM.search(heading):
            layout.faults.append(f"column {shown(heading)} stands with the buckets, but is not a date")
            layout.cures.append(
                f"{setting(f'values.{layout.table.name}.start', heading, '2027-06-01')}  # its first day"
            )
