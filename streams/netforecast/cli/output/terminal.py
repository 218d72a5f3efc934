"""Writing to a terminal or a pipe, and being stopped from one. rich is slow to import, and `plan` does without."""

import logging
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from netforecast import notices
from netforecast.notices import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        lines = record.getMessage().split("\n") if hasattr(record, "has_lines") else [record.getMessage()]
        print("warning: " * (record.levelno > logging.INFO) + "\n".join(map(printable, lines)), file=sys.stderr)


def show_notices() -> None:
    notices.log.handlers, notices.log.propagate = [_ToStandardError()], False
    notices.log.setLevel(logging.INFO)


def console(stderr: bool = False) -> "Console":
    """Takes no text as markup, and cuts no line short in a pipe."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 10_000
    return made


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> "Table":
    """The columns after the first `text_columns` hold numbers."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, header in enumerate(headers):
        made.add_column(header, justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row))
    return made


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shows what `notices.report` is told, on a terminal only."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)
        token = notices.progress_listener.set(
            lambda doing, done, total: bar.update(
                task, description=printable(doing), completed=done, total=total or None
            )
        )
        try:
            yield
        finally:
            notices.progress_listener.reset(token)


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal raise KeyboardInterrupt, once: a second must not cut tidying short."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # nohup asks for a closed terminal to be ignored.
    numbers = [each for each in numbers if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
