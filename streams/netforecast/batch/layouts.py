"""Opens one input file, sheet or frame, whatever its format, and finds its table."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from netforecast.batch.documents import WholeOrders, lines_advice
from netforecast.errors import BadInput
from netforecast.mapping.nested import paths_of, with_paths
from netforecast.mapping.steps import Steps, setting
from netforecast.mapping.tables.layout import Layout, NoHeader, find_layout
from netforecast.model.mapping import TableMapping
from netforecast.model.policy import Policy
from netforecast.model.synonyms import field_names, squeezed
from netforecast.model.tables import INPUTS
from netforecast.notices import note, warn
from netforecast.sources.files.delimited import delimited_grids
from netforecast.sources.files.discovery import JSON_ENDINGS, Part, split_name
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.frepple import only_defines_series
from netforecast.sources.files.json_lines import json_records
from netforecast.sources.files.parquet import is_parquet, parquet_table
from netforecast.sources.files.record_grids import RecordSource, record_grid
from netforecast.sources.files.ruled_lists import ruled_grids
from netforecast.sources.files.text_file import TextFile, text_file
from netforecast.sources.files.typed_tables import TypedTable
from netforecast.sources.grid import Grid, Row, text_of

_HEADERS = "order_headers"
_FIRST_ROWS = 50


def layout_of(part: Part, source: Source, steps: Steps, whole_orders: WholeOrders) -> Layout | None:
    """None if there is nothing to read."""
    if part.sheets:
        return _of_sheets(part, steps)
    opened = _opened(part, source.encoding)
    if isinstance(opened, TextFile):
        return _of_text(opened, steps)
    if isinstance(opened, TypedTable):
        return _of_records(opened.records(), steps, whole_orders, opened.grid())
    return _of_records(opened, steps, whole_orders, None)


def layout_under_borrowed(part: Part, source: Source, steps: Steps, whole_orders: WholeOrders) -> Layout | None:
    """As `layout_of`, under a mapping that did not come with the file, and so may be meant for a feed alone."""
    given = steps.mapping
    plain = TableMapping(
        given.table, due_is_optional=given.due_is_optional, bucket=given.bucket, timezone=given.timezone
    )

    def unmapped(with_columns_left_over: bool) -> Layout | None:
        with suppress(BadInput):
            layout = layout_of(part, source, Steps(plain), WholeOrders())
            return layout if layout and (with_columns_left_over or not layout.ignored) else None
        return None

    if given == plain:
        return layout_of(part, source, steps, whole_orders)
    if given.only_renames and (layout := unmapped(False)):
        return layout
    try:
        layout = layout_of(part, source, steps, whole_orders)
    except BadInput as error:
        if not (layout := unmapped(given.only_renames)):
            raise BadInput(
                f"{error}\nThe input has no policy, so it was read with the mapping that is in force."
            ) from None
        warn(f"{layout.grid.label}: does not fit the mapping that is in force, so it is read without it")
        return layout
    note(f"{part.path}: {given.table} is read with the mapping that is in force")
    return layout


def without_unrelated(parts: list[Part], source: Source, policy: Policy) -> list[Part]:
    """Leaves out, with a warning, what is named for order headers and shows no other sign of holding them.

    Folders that were planned before there was such a table may have anything under that name.
    """
    if _HEADERS in policy.mappings or policy.wait_for_header:
        return parts
    unrelated = [
        each for each in parts if each.table == _HEADERS and each.by_name_alone and not _has_headers(each, source)
    ]
    for part in unrelated:
        lines = " ".join(setting(f"columns.{_HEADERS}", "order_id", "Your heading").splitlines())
        warn(
            f"{part.sheets[0].label if part.sheets else part.path}: skipped, as it does not have the columns of "
            f"{_HEADERS}. If it holds order headers, name the column of their order_id in the policy: {lines}"
        )
    return [part for part in parts if part not in unrelated]


def _has_headers(part: Part, source: Source) -> bool:
    grids: Sequence[Grid | None] = part.sheets
    if not part.sheets and is_parquet(part.path):  # One that cannot be opened may well hold them: that is an error.
        return _heads_headers(parquet_table(part.path).names)
    with suppress(BadInput):
        # Any code page shows our own names for the columns, and guessing one would draw a warning.
        opened = None if part.sheets else _opened(part, source.encoding or "latin-1")
        if isinstance(opened, TextFile):
            grids = [*ruled_grids(opened), *delimited_grids(opened)]
        elif isinstance(opened, RecordSource):
            grids = [record_grid(opened)]
    for grid in filter(None, grids):
        with suppress(BadInput):
            rows = (row for chunk in grid.chunks() for row in chunk.rows)
            if any(map(_heads_headers, islice(rows, 1 if grid.has_fields else _FIRST_ROWS))):
                return True
    return False


def _heads_headers(row: Row) -> bool:
    """A column such as `id`, `name` or `date` is in all sorts of files, so it takes more than one."""
    keys = {squeezed(text_of(cell)) for cell in row}
    named = {each.name for each in INPUTS[_HEADERS].fields if keys & set().union(*field_names(_HEADERS, each.name))}
    return len(named - {"version"}) > 2 or bool(keys & set().union(*field_names(_HEADERS, "order_id")) - {"id", "name"})


def _opened(part: Part, encoding: str | None) -> TypedTable | RecordSource | TextFile:
    if part.frame:
        return part.frame
    if is_parquet(part.path):
        return parquet_table(part.path)
    file = text_file(part.path, encoding)
    with file.open() as (text, _):
        is_json = split_name(part.path)[1] in JSON_ENDINGS or text.read(100).lstrip().startswith(('{"', '[{"'))
    return json_records(file) if is_json else file


def _of_text(file: TextFile, steps: Steps) -> Layout:
    """A ruled list may have other boxes above it, and a delimited file may have a ruled title."""
    errors = []
    for grids in [*([grid] for grid in ruled_grids(file)), delimited_grids(file)]:
        try:
            return find_layout(grids, steps)
        except BadInput as error:
            errors.append(error)
    raise max(errors[:-1] or errors, key=lambda error: len(error.headings) if isinstance(error, NoHeader) else 1 << 20)


def _of_records(records: RecordSource, steps: Steps, whole_orders: WholeOrders, flat: Grid | None) -> Layout | None:
    """`flat` is the same records, where they are a Grid already."""
    if steps.mapping.lines and (found := whole_orders.lines(records, steps)):
        if grid := record_grid(found[0]):
            return find_layout([grid], found[1])
        note(f"{records.label}: its orders have no lines that count")
        return None
    if paths := paths_of(steps.mapping):
        nested = record_grid(records.expanded(lambda _, record: [with_paths(record, paths)]))
        grid = nested or flat
    else:
        grid = flat or record_grid(records)
    if grid is None:
        warn(f"{records.label} is empty")
        return None
    is_orders = steps.mapping.table == "orders"
    try:
        layout = find_layout([grid], steps)
    except BadInput as error:
        if is_orders and (advice := lines_advice(records, only_if_sure=False)):
            raise BadInput(f"{str(error).partition('. Rename them')[0]}. {advice}") from None
        raise
    if is_orders and (advice := lines_advice(records, only_if_sure=True)):
        warn(f"{records.label}: each record is read as one order line. {' '.join(advice.splitlines())}")
    return layout


def _of_sheets(part: Part, steps: Steps) -> Layout | None:
    layouts, errors = [], {}
    for grid in part.sheets:
        try:
            layouts.append(find_layout([grid], steps))
        except BadInput as error:
            if isinstance(error, NoHeader) and part.table == "forecasts" and only_defines_series(error.headings):
                note(f"{grid.label}: skipped, as it only names series and has no quantities")
            else:
                errors[grid.label] = error
    if len(layouts) > 1:
        raise BadInput(f"{part.path}: several sheets could be {part.table}; name the right one {part.table}")
    if errors and not layouts:
        raise next(iter(errors.values()))
    for label in errors:
        note(f"{label}: skipped, as it does not have the columns of {part.table}")
    return next(iter(layouts), None)
