"""What `sync` says of a round. A remark on the rows is made once, and not again in every round."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from netforecast import notices
from netforecast.model.tables import INPUTS
from netforecast.model.values import shown
from netforecast.notices import counted, listed, note, warn
from netforecast.sync.changes import Changes
from netforecast.sync.query_result import QueryResult

_MOST_REMEMBERED = 10_000


def summary(changes: Changes, missing_status: str | None) -> str:
    status = f" as {missing_status}" if changes.withdrawn and changes.table == "orders" else ""
    return (
        f"{changes.table}: {counted(changes.rows, 'row')} read, {changes.added:,} added, {changes.changed:,} changed, "
        f"{changes.withdrawn:,} withdrawn{status}" + f", {changes.bad_rows:,} bad" * bool(changes.bad_rows)
    )


class Remarks:
    def __init__(self) -> None:
        self._made: set[object] = set()

    def _is_new(self, remark: object) -> bool:
        if remark in self._made:
            return False
        if len(self._made) > _MOST_REMEMBERED:
            self._made.clear()
        self._made.add(remark)
        return True

    @contextmanager
    def each_once(self) -> Iterator[None]:
        """The mapping sees a table in parts, so it would repeat its warnings, and its notes would count wrongly."""

        def passes(record: logging.LogRecord) -> bool:
            return record.levelno > logging.INFO and self._is_new(re.sub(r"[\d,]+", "", record.getMessage()))

        notices.log.addFilter(passes)
        try:
            yield
        finally:
            notices.log.removeFilter(passes)

    def tell(self, results: Iterable[QueryResult], changes: Iterable[Changes]) -> None:
        for result, each in zip(results, changes, strict=True):
            label, first_field = result.query.label, INPUTS[each.table].fields[0].name
            if (ignored := result.layout.ignored) and self._is_new((label, *ignored)):
                note(f"{label}: ignored the columns {listed([shown(heading) for heading in ignored])}")
            for problem in each.problems:
                if self._is_new((label, problem.name, problem.column, problem.value)):
                    warn(f"skipped {problem}" + (f" ({first_field} {shown(problem.name)})" if problem.name else ""))
            if each.outdated and self._is_new((label, "outdated", each.outdated)):
                warn(f"{label}: left out {counted(each.outdated, 'row')}, as the workers hold higher versions")
            if each.kept and self._is_new((label, "kept", each.kept)):
                note(f"{label}: kept {counted(each.kept, 'override')} that planners set. --force would replace them")
