"""Reads one table of one file: settles each column's form, and finds what cannot be used."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from operator import attrgetter
from typing import Any

import orjson

from netforecast.errors import BadInput
from netforecast.files.ballot import Undecided
from netforecast.files.columns import MATCHED, Column
from netforecast.files.console import counted, listed, note, progress, warn
from netforecast.files.duplicates import clashes
from netforecast.files.escaping import csv_line
from netforecast.files.faults import period_in_doubt
from netforecast.files.grid import ABSENT, Odd, Row, text_of
from netforecast.files.layout import Layout
from netforecast.files.problems import Problem
from netforecast.files.records import Records
from netforecast.files.source import Source
from netforecast.model.values import from_when, shown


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
        _read(found, layout, source)
        unchecked = period_in_doubt(columns)
        closing_totals = {number for number in found.totals if number > max(found.numbers[-1:], default=0)}
        for column in columns.values():
            column.ballot.disregard(closing_totals)  # A sum of 1,400 under smaller numbers raises no doubt.
        if not found.stopped and (_decide(layout, columns) or unchecked):
            for column in columns.values():
                column.start_again()
            found = Records(layout, columns)
            _read(found, layout, source)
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
        name: {value for value in column.memo.known.values() if isinstance(value, str) and value}
        for name, column in columns.items()
        if name in MATCHED
    }
    return Read(found.records, sorted(found.problems, key=attrgetter("row")), [], names, found.numbers_lines)


def _read(found: Records, layout: Layout, source: Source) -> None:
    with progress(f"Reading {layout.grid.label}") as advance:
        found.read(source.skip_bad, advance)


def _decide(layout: Layout, columns: Mapping[str, Column]) -> bool:
    """Settles the form of each column, and returns whether the table must be read again."""
    ballots = {name: column.ballot for name, column in columns.items()}
    # A tab says nothing of the decimal mark, but dates with dots come from where it is a comma.
    dotted = any(each.option == "--date-order" and each.votes and each.usual for each in ballots.values())
    again, doubts = False, []
    for name, ballot in ballots.items():
        heading = layout.headings[layout.positions[name]] if name in layout.positions else name
        tabbed = layout.grid.separator == "\t" and ballot.option == "--decimal"
        if tabbed and dotted:
            ballot.usual = None
        proven = {each.proven() for each in ballots.values() if each.option == ballot.option} - {None}
        try:
            again |= ballot.decide(next(iter(proven)) if len(proven) == 1 else None)
        except Undecided as error:
            row = layout.number if layout.buckets and name == "start" else error.votes.row
            doubts.append(f"{layout.grid.label}, row {row}, column {heading[:60]}: {error}")
            continue
        if tabbed and not (proven or ballot.chosen) and (doubt := ballot.doubt(ballot.forms)):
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
    if layout.grid.form != "json":
        return csv_line(map(text_of, row)).removesuffix("\n")
    if broken:
        return text_of(row[0])
    cells = zip(layout.headings, row, strict=True)
    return orjson.dumps(
        {key: cell.text if isinstance(cell, Odd) else cell for key, cell in cells if cell != ABSENT}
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
    starts, ends = (
        {day for day in columns[name].memo.known.values() if isinstance(day, int)} for name in ("start", "end")
    )
    if starts.isdisjoint(ends) and (short := [end for end in ends if end + 1 in starts]):
        warn(
            f"{layout.grid.label}: an end is the first day after its bucket, so {from_when(min(short))} is in no "
            "bucket; if the column holds last days, add one day to each or leave it out"
        )
