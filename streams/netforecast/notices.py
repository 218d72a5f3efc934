"""What the code tells a user along the way: notes, warnings and progress. Only `cli` shows them."""

import logging
from collections.abc import Callable, Sequence
from contextvars import ContextVar

log = logging.getLogger(__name__)
progress_listener: ContextVar[Callable[[str, float, float], None] | None] = ContextVar("progress", default=None)


def note(text: str) -> None:
    log.info("%s", text)


def warn(text: str) -> None:
    log.warning("%s", text)


def advise(place: str, text: str) -> None:
    """A warning that ends in lines to paste. The caller has quoted whatever `text` holds of the user's."""
    log.warning("%s: %s", printable(place), text, extra={"has_lines": True})


def report(doing: str, done: float, total: float = 1) -> None:
    if listener := progress_listener.get():
        listener(doing, done, total)


def printable(text: str) -> str:
    """A user's text must not be able to steer a terminal, or forge a line of a log."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(texts: Sequence[str], most: int = 12) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
