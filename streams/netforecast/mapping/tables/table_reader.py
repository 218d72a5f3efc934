"""Reads one table of one file: settles each column's form, and finds what cannot be used."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import compress
from operator import attrgetter
from typing import Any

import orjson

from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import csv_line
from netforecast.mapping.cells.column_reader import MATCHED, Column
from netforecast.mapping.cells.format_detection import AmbiguousFormat
from netforecast.mapping.steps import setting
from netforecast.mapping.tables.advice.bucket_checks import warn_of_buckets
from netforecast.mapping.tables.advice.cures import cell_cure
from netforecast.mapping.tables.duplicates import clashes
from netforecast.mapping.tables.groups.grouping import find_grouping
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.record_builder import Records
from netforecast.mapping.tables.rejected_rows import Problem
from netforecast.mapping.tables.row_checks import period_in_doubt
from netforecast.mapping.tables.shipped_dates import find_shipped
from netforecast.model.facts import OrderHeader
from netforecast.model.values import from_when, shown
from netforecast.notices import advise, counted, listed, note, warn
from netforecast.sources.files.file_options import Source
from netforecast.sources.grid import ABSENT, Row, SpecialCell, text_of


@dataclass
class Read:
    records: list[Any]
    problems: list[Problem]
    obstacles: list[str]
    """What --skip-bad cannot get past."""
    names: dict[str, set[str]]
    """By field, the distinct names of items, locations and customers."""
    numbers_lines: bool = False
    """Whether order lines were numbered by their position."""


def read_table(
    layout: Layout, source: Source, zone: tzinfo, headers: Mapping[str, OrderHeader] | None = None, alone: bool = True
) -> Read:
    """With `headers`, an order line must get a due date from itself or from them.

    Unless the table is read `alone`, the caller decides whether a shipped date closes an order.
    """
    grid, table = layout.grid, layout.table
    if table.name == "anticipated_demand" and grid.separator == ",":  # As we wrote it.
        source = replace(source, decimal=None)
    found = Records(layout, columns := _columns(layout, source))
    try:
        found.read(source.skip_bad)
        if grouping := find_grouping(layout, found):
            found = Records(layout, columns := _columns(layout, source))
            found.read(source.skip_bad, grouping)
        unchecked = period_in_doubt(columns)
        closing_totals = {number for number in found.totals if number > max(found.numbers[-1:], default=0)}
        for column in columns.values():
            column.detector.disregard(closing_totals)  # A sum of 1,400 under smaller numbers raises no doubt.
        if not found.stopped and (_decide(layout, columns) or unchecked):
            for column in columns.values():
                column.start_again()
            found = Records(layout, columns)
            found.read(source.skip_bad, grouping)
    except BadInput as error:
        return Read([], found.problems, str(error).split("\n"), {})
    if table.name == "anticipated_demand" and any(column.has_instants for column in columns.values()):
        return Read(
            [], found.problems, [f"{grid.label}: an earlier result has dates, not timestamps with an offset"], {}
        )
    if headers is not None and table.name == "orders":
        _drop_undated(found, layout, headers)
    if not found.numbers_lines:
        _drop_clashes(found, layout, zone if "start" in columns and columns["start"].has_instants else None)
    if source.skip_bad and found.problems:
        _attach_rows(layout, found.problems)
    _tell(layout, found)
    if "start" in columns:
        warn_of_buckets(layout, columns, found.records)
    if alone and (shipped := find_shipped(layout, found.records)):
        shipped.close(None if grid.form == "query" else source.today)
    names = {
        name: {value for value in column.memo.values() if isinstance(value, str) and value}
        for name, column in columns.items()
        if name in MATCHED
    }
    return Read(found.records, sorted(found.problems, key=attrgetter("row")), [], names, found.numbers_lines)


def _columns(layout: Layout, source: Source) -> dict[str, Column]:
    steps, given = layout.steps, layout.given
    return {field.name: Column(field, layout.grid, source, steps) for field in steps.fields if field.name in given}


def _decide(layout: Layout, columns: Mapping[str, Column]) -> bool:
    """Settles the form of each column, and returns whether the table must be read again."""
    detectors = {name: column.detector for name, column in columns.items()}
    # A tab says nothing of the decimal mark, but dates with dots come from where it is a comma.
    dotted = any(each.option == "--date-order" and each.evidence and each.usual for each in detectors.values())
    again, doubts = False, []
    for name, detector in detectors.items():
        again |= columns[name].settle_labels()
        heading = layout.headings[layout.positions[name]] if name in layout.positions else name
        tabbed = layout.grid.separator == "\t" and detector.option == "--decimal"
        if tabbed and dotted:
            detector.usual = None
        proven = {each.proven() for each in detectors.values() if each.option == detector.option} - {None}
        try:
            again |= detector.decide(next(iter(proven)) if len(proven) == 1 else None)
        except AmbiguousFormat as error:
            row = layout.number if layout.buckets and name == "start" else error.evidence.row
            doubts.append(f"{layout.grid.label}, row {row}, column {heading[:60]}: {error}")
            continue
        if tabbed and not (proven or detector.chosen) and (doubt := detector.doubt(detector.forms)):
            warn(
                f"{layout.grid.label}, column {heading[:60]}: the point in {shown(doubt.example)} is taken as a "
                "decimal point; if it parts thousands, give --decimal comma"
            )
    if doubts:
        raise BadInput("\n".join(doubts))
    return again


def _drop_undated(found: Records, layout: Layout, headers: Mapping[str, OrderHeader]) -> None:
    dated = [bool(line.due or (line.order_id in headers and headers[line.order_id].due)) for line in found.records]
    if all(dated):
        return
    cure = cell_cure(layout, next(field for field in layout.table.fields if field.name == "due"), "")
    for line, number, is_dated in zip(found.records, found.numbers, dated, strict=True):
        if not is_dated:
            if line.order_id in headers:
                reason = f"neither the line nor the header of order {shown(line.order_id)} has a due date"
            else:
                reason = f"the line has no due date, and order {shown(line.order_id)} has no header"
            reason += "; with wait_for_header = true, such a line counts for nothing"
            found.problems.append(
                Problem(layout.grid.label, number, "", "", reason, line.order_id, "orders", cure=cure)
            )
    found.records, found.numbers = list(compress(found.records, dated)), array("I", compress(found.numbers, dated))


def _drop_clashes(found: Records, layout: Layout, zone: tzinfo | None) -> None:
    """The first of them stays."""
    later = dict(clashes(layout.table, found.records, zone))
    cure = found.unused.duplicates_cure() if later else ""
    for index, first in later.items():
        record = found.records[index]
        values = {field: getattr(record, field.name) for field in layout.table.identity}
        identity = ", ".join(
            f"{field.name} {from_when(value) if field.kind == 'date' else shown(value)}"
            for field, value in values.items()
            if value
        )
        reason = f"a duplicate of row {found.numbers[first]} with other values: both are {identity}"
        if "version" in layout.positions:
            reason += f", version {record.version}"
        name = getattr(record, layout.table.fields[0].name)
        number = found.numbers[index]
        found.problems.append(Problem(layout.grid.label, number, "", "", reason, name, layout.table.name, cure=cure))
    if later:
        found.records = [record for index, record in enumerate(found.records) if index not in later]


def _attach_rows(layout: Layout, problems: list[Problem]) -> None:
    texts = dict.fromkeys((problem.row for problem in problems), "")
    for chunk in layout.grid.chunks():
        for number, row in zip(chunk.numbers, chunk.rows, strict=True):
            if number in texts:
                texts[number] = _row_text(layout, row, number in chunk.broken)
    for problem in problems:
        problem.record = texts[problem.row]


def _row_text(layout: Layout, row: Row, broken: bool) -> str:
    if not layout.grid.has_fields:
        return csv_line(map(text_of, row)).removesuffix("\n")
    if broken:
        return text_of(row[0])
    cells = zip(layout.headings, row, strict=True)
    return orjson.dumps(
        {key: cell.text if isinstance(cell, SpecialCell) else cell for key, cell in cells if cell != ABSENT}
    ).decode()


def _tell(layout: Layout, found: Records) -> None:
    facts = [f"{counted(len(found.records), 'row')} of {layout.table.name}"]
    if layout.buckets:
        facts.append(
            f"from {counted(len(layout.buckets), 'item column' if layout.across == 'item' else 'bucket column')}"
        )
    if left_out := found.row_filter.left_out:
        facts.append(f"the policy's filters left out {counted(left_out, 'row')}")
    if layout.units_row:
        facts.append(f"left out the units in row {layout.units_row}")
    if found.totals:
        facts.append(f"left out the totals in row {listed(list(map(str, found.totals)), 5)}")
    if ignored := layout.ignored:
        facts.append(f"ignored the columns {listed([shown(heading) for heading in ignored])}")
    note(f"{layout.grid.label}: {'; '.join(facts)}")
    for text in layout.warnings:
        advise(layout.grid.label, text)
    # A query is read in pieces, and one piece may well hold no row that passes.
    if left_out and not (found.records or found.problems) and layout.grid.form != "query":
        _warn_of_empty_filter(layout, found)
    found.unused.warn()


def _warn_of_empty_filter(layout: Layout, found: Records) -> None:
    name, verdicts = min(found.row_filter.verdicts.items(), key=lambda each: any(each[1].values()))
    texts, table = list(dict.fromkeys(map(text_of, verdicts))), layout.table.name
    text = f"the filters leave no row. The column {shown(name)} holds {listed(list(map(shown, texts)), 8)}"
    if name in layout.steps.mapping.where:
        advise(layout.grid.label, f"{text}. List the values to keep:\n{setting(f'where.{table}', name, texts[:1])}")
    else:
        warn(f"{layout.grid.label}: {text}. List fewer of them under [where_not.{table}]")
