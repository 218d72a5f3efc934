"""The one reader of input files."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import time

from netforecast.batch.documents import WholeOrders
from netforecast.batch.layouts import layout_of, layout_under_borrowed, without_unrelated
from netforecast.batch.name_checks import (
    Names,
    mend_float_codes,
    warn_of_lines_without_headers,
    warn_of_near_names,
    warn_of_unmatched_orders,
)
from netforecast.errors import BadInput
from netforecast.mapping.steps import Steps
from netforecast.mapping.tables.rejected_rows import SHOWN, Problem, cures, holds_rejected_rows, refusal, rejected_csv
from netforecast.mapping.tables.shipped_dates import Shipped, find_shipped, tells_state
from netforecast.mapping.tables.table_reader import read_table
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.policy_file import pin_today, read_policy
from netforecast.model.values import Day, instant
from netforecast.notices import advise, counted, listed, note, printable, warn
from netforecast.rules.headers import newest_headers
from netforecast.sinks.files.staging import staged
from netforecast.sources.files.discovery import TABLE_HINT, Found, Part, find
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.frepple import parameter_policy
from netforecast.sources.files.text_file import policy_text

__all__ = ["Loaded", "Source", "collector_paused", "load", "no_table", "read", "read_found", "write_rejected"]


@dataclass
class Loaded:
    inputs: Inputs
    policy: Policy
    """With --today applied."""
    policy_text: str | None
    """With --today pinned; None if there was no policy."""
    today: Day | None
    """The --today option."""
    parts: list[Part] = field(default_factory=list)
    """Each table that was read, and its file."""
    rejected: list[Problem] = field(default_factory=list)
    unnumbered: set[str] = field(default_factory=set)
    """The orders whose lines were numbered by their position, where the source asks for them."""
    whole_orders: WholeOrders = field(default_factory=WholeOrders)


def load(source: Source) -> Loaded:
    """Reads everything, and writes out the rows that it skipped. Raises BadInput. Notes go to standard error."""
    loaded = read(source)
    if loaded.rejected:
        path = source.rejected or Path("rejected.csv")
        if not source.rejected and path.exists() and not holds_rejected_rows(path):
            raise BadInput(f"{path} is in the way of the rejected rows; name another file with --rejected")
        write_rejected(path, loaded)
    return loaded


def read(source: Source) -> Loaded:
    """As `load`, but it writes nothing."""
    try:
        with collector_paused():
            return _read(source)
    except OSError as error:
        raise BadInput(printable(f"{error.filename}: cannot be read: {error.strerror}")) from None
    except BadInput as error:
        raise BadInput("\n".join(map(printable, str(error).split("\n")))) from None


def write_rejected(path: Path, loaded: Loaded) -> None:
    with staged(path.parent) as folder:
        (folder / path.name).write_text(rejected_csv(loaded.rejected), encoding="utf-8", newline="")
    note(f"The rejected rows are in {path}")


def no_table() -> BadInput:
    return BadInput(f"the input holds no table; for each file or sheet, {TABLE_HINT}")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of new rows make Python look for cycles over and over, and rows have none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _read(source: Source) -> Loaded:
    found = find(source)
    return read_found(source, found, _with_policy(source, found))


def read_found(source: Source, found: Found, loaded: Loaded) -> Loaded:
    """Adds the tables to `loaded`, under its policy. Raises BadInput."""
    found.parts = without_unrelated(found.parts, source, loaded.policy)
    obstacles: list[str] = []
    names: Names = {}
    shipped: list[Shipped] = []
    with_state: set[str] = set()
    has_headers = False
    find_table = layout_under_borrowed if loaded.policy_text is None and source.policy_in_force else layout_of
    # Headers go first, as they settle whether a line needs a due date of its own.
    for part in sorted(found.parts, key=lambda part: part.table != "order_headers"):
        mapping = loaded.policy.mapping(part.table)
        from_headers = has_headers and part.table == "orders" and not mapping.due_is_optional
        if source.rejected and source.rejected.resolve() == part.path.resolve():
            raise BadInput(f"{part.path}: --rejected would overwrite this input")
        try:
            steps = Steps(replace(mapping, due_is_optional=True) if from_headers else mapping)
            layout = find_table(part, source, steps, loaded.whole_orders)
            loaded.whole_orders.drop_replaced(loaded.inputs.orders)
        except BadInput as error:
            obstacles.append(str(error))
            has_headers |= part.table == "order_headers"
            continue
        if layout:
            has_headers |= part.table == "order_headers"
            fails = obstacles or (loaded.rejected and not source.skip_bad)  # Then a header may only seem to be missing.
            headers = newest_headers(loaded.inputs.order_headers) if from_headers and not fails else None
            table = read_table(layout, source, loaded.policy.timezone, headers, alone=False)
            shipped += filter(None, [find_shipped(layout, table.records)])
            if tells_state(layout):
                with_state.add(part.table)
            if part.table == "orders":  # The reader has checked one file, but not across files or versions.
                loaded.inputs.may_repeat_lines = bool(loaded.inputs.orders) or "version" in layout.positions
            getattr(loaded.inputs, part.table).extend(table.records)
            if table.numbers_lines and source.lists_unnumbered:
                loaded.unnumbered.update(record.order_id for record in table.records)
            obstacles += table.obstacles
            loaded.rejected += table.problems
            for name, distinct in table.names.items():
                names.setdefault((part.table, name), set()).update(distinct)
        if layout or not part.sheets:
            loaded.parts.append(Part(part.table, part.path))
    if obstacles or (loaded.rejected and not source.skip_bad):
        raise refusal(obstacles, [] if source.skip_bad else loaded.rejected)
    if source.paths and not loaded.parts and not found.policies:
        raise no_table()
    _tell_rejected(loaded.rejected)
    for each in shipped:
        if with_state <= {each.layout.table.name}:
            each.close(loaded.policy.planning_date(instant(time())))
    mend_float_codes(loaded.inputs, names)
    warn_of_lines_without_headers(loaded.inputs)
    warn_of_unmatched_orders(loaded.inputs)
    warn_of_near_names(names)
    return loaded


def _with_policy(source: Source, found: Found) -> Loaded:
    """No tables yet. The first of these that is there holds, whole: --policy, a policy file, a `parameter` sheet."""
    texts = {
        str(path): policy_text(path, source.encoding) for path in ([source.policy] if source.policy else found.policies)
    }
    if texts:
        for grid in found.parameters:
            note(f"{grid.label}: skipped, as {next(iter(texts))} is the policy")
    else:
        texts = {grid.label: text for grid in found.parameters if (text := parameter_policy(grid))}
        for label, settings in texts.items():
            note(f"{label}: {', '.join(settings.splitlines())}")
    if len(set(texts.values())) > 1:
        raise BadInput(f"there is more than one policy: {listed(list(texts))}; choose one with --policy")
    if not texts and found.parts and source.policy_in_force:
        policy = source.policy_in_force()
        return Loaded(Inputs(), replace(policy, today=source.today or policy.today), None, source.today)
    place, text = next(iter(texts.items()), ("", ""))
    try:
        text = pin_today(text, source.today) if source.today else text
        return Loaded(Inputs(), read_policy(text), text if texts else None, source.today)
    except BadInput as error:
        raise BadInput(f"{place}: {str(error).removeprefix('policy: ')}") from None


def _tell_rejected(problems: list[Problem]) -> None:
    if problems:
        warn(f"skipped {counted(len({(each.file, each.row) for each in problems}), 'bad row')}:")
        for problem in problems[:SHOWN]:
            note(f"  {problem}")
        if advice := cures(problems):
            advise("the skipped rows", advice)
