"""Opens one input file or sheet, whatever its format, and finds its table."""

from netforecast.errors import BadInput
from netforecast.mapping.steps import Steps
from netforecast.mapping.tables.layout import Layout, NoHeader, find_layout
from netforecast.notices import note, warn
from netforecast.sources.files.delimited import delimited_grids
from netforecast.sources.files.discovery import JSON_ENDINGS, Part, split_name
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.frepple import only_defines_series
from netforecast.sources.files.json_lines import json_grid
from netforecast.sources.files.text_file import text_file


def layout_of(part: Part, source: Source, steps: Steps) -> Layout | None:
    """None if there is nothing to read."""
    if not part.sheets:
        file = text_file(part.path, source.encoding)
        with file.open() as (text, _):
            is_json = split_name(part.path)[1] in JSON_ENDINGS or text.read(100).lstrip().startswith('{"')
        if not is_json:
            return find_layout(delimited_grids(file), steps)
        if grid := json_grid(file):
            return find_layout([grid], steps)
        warn(f"{part.path} is empty")
        return None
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
