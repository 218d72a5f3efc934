"""Reads one table of one file: settles each column's form, and finds what cannot be used."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from operator import attrgetter
from typing import Any

import orjson

from netforecast.errors import BadInput
from netforecast.formats.csv_escaping import csv_line
from netforecast.mapping.cells.column_reader import MATCHED, Column
from netforecast.mapping.cells.format_detection import AmbiguousFormat
from netforecast.mapping.tables.duplicates import clashes
from netforecast.mapping.tables.layout import Layout
from netforecast.mapping.tables.record_builder import Records
from netforecast.mapping.tables.rejected_rows import Problem
from netforecast.mapping.tables.row_checks import period_in_doubt
from netforecast.model.values import from_when, shown
from netforecast.notices import counted, listed, note, warn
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


def read_table(layout: Layout, source: Source, zone: tzinfo) -> Read:
    grid, table = layout.grid, layout.table
    if table.name == "anticipated_demand" and grid.separator == ",":  # As we wrote it.
        source = replace(source, decimal=None)
    used = {*layout.positions, *(("start", "quantity") if layout.buckets else ())}
    columns = {field.name: Column(field, grid, source) for field in table.fields if field.name in used}
    found = Records(layout, columns)
    try:
        found.read(source.skip_bad)
        unchecked = period_in_doubt(columns)
        closing_totals = {number for number in found.totals if number > max(found.numbers[-1:], default=0)}
        for column in columns.values():
            column.detector.disregard(closing_totals)  # A sum of 1,400 under smaller numbers raises no doubt.
        if not found.stopped and (_decide(layout, columns) or unchecked):
            for column in columns.values():
                column.start_again()
            found = Records(layout, columns)
            found.read(source.skip_bad)
    except BadInput as error:
        return Read([], found.problems, str(error).split("\n"), {})
    if table.name == "anticipated_demand" and any(column.has_instants for column in columns.values()):
        return Read(
            [], found.problems, [f"{grid.label}: an earlier result has dates, not timestamps with an offset"], {}
        )
    if not found.numbers_lines:
        _drop_clashes(found, layout, zone if "start" in columns and columns["start"].has_instants else None)
    if source.skip_bad and found.problems:
        _attach_rows(layout, found.problems)
    _tell(layout, found)
    if "end" in columns:
        _warn_of_inclusive_ends(layout, columns)
    names = {
        name: {value for value in column.memo.values() if isinstance(value, str) and value}
        for name, column in columns.items()
        if name in MATCHED
    }
    return Read(found.records, sorted(found.problems, key=attrgetter("row")), [], names, found.numbers_lines)


def _decide(layout: Layout, columns: Mapping[str, Column]) -> bool:
    """Settles the form of each column, and returns whether the table must be read again."""
    detectors = {name: column.detector for name, column in columns.items()}
    # A tab says nothing of the decimal mark, but dates with dots come from where it is a comma.
    dotted = any(each.option == "--date-order" and each.evidence and each.usual for each in detectors.values())
    again, doubts = False, []
    for name, detector in detectors.items():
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


def _drop_clashes(found: Records, layout: Layout, zone: tzinfo | None) -> None:
    """The first of them stays."""
    later = dict(clashes(layout.table, found.records, zone))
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
        found.problems.append(Problem(layout.grid.label, found.numbers[index], "", "", reason, name, layout.table.name))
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
        facts.append(f"from {counted(len(layout.buckets), 'bucket column')}")
    if found.totals:
        facts.append(f"left out the totals in row {listed(list(map(str, found.totals)), 5)}")
    if ignored := layout.ignored:
        facts.append(f"ignored the columns {listed([shown(heading) for heading in ignored])}")
    note(f"{layout.grid.label}: {'; '.join(facts)}")
    for name, heading in layout.unmatched_mapping.items():
        warn(
            f"{layout.grid.label}: no column {shown(heading)}, which [columns.{layout.table.name}] gives for {name}; "
            f"the rows are read without {name}"
        )


def _warn_of_inclusive_ends(layout: Layout, columns: Mapping[str, Column]) -> None:
    starts, ends = ({day for day in columns[name].memo.values() if isinstance(day, int)} for name in ("start", "end"))
    if starts.isdisjoint(ends) and (short := [end for end in ends if end + 1 in starts]):
        warn(
            f"{layout.grid.label}: an end is the first day after its bucket, so {from_when(min(short))} is in no "
            "bucket; if the column holds last days, add one day to each or leave it out"
        )
