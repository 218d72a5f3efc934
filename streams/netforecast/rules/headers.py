"""An order's header fills in what its lines leave blank, and a closed or cancelled header ends its lines.

A filled line notes in `filled` what is not its own, so that another header can take the place of this one.
"""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from netforecast.model.facts import NO_PRIORITY, Order, OrderHeader

_BLANKS = {
    "status": "", "priority": NO_PRIORITY, "consumes": None,
    "location": "", "customer": "", "due": 0, "ordered_on": None, "shipped_on": None,
}  # fmt: skip
_DEFAULTS = {"status": "open", "priority": 10, "consumes": True}
_BITS = {name: 1 << place for place, name in enumerate(_BLANKS)}
"""Stored records hold these, so they never change."""
_HAS_HEADER = 1 << 8
_OWN_STATUS = {"open": 1 << 9, "quote": 1 << 10, "inquiry": 1 << 11}
"""The line's own status, where the header has ended it."""
_ENDED = ("closed", "cancelled")


def with_defaults(line: Order) -> Order:
    """`with_header` for no header. It is written out, as every line of a feed without headers goes through it."""
    status, priority, consumes = line.status, line.priority, line.consumes
    filled = (not status) | (priority == NO_PRIORITY) << 1 | (consumes is None) << 2
    if not filled:
        return line
    priority = 10 if priority == NO_PRIORITY else priority
    return replace(line, status=status or "open", priority=priority, consumes=consumes is not False, filled=filled)


def fill_defaults(lines: Iterable[Order]) -> None:
    """In place, for a plan from files, in which no header can come later."""
    for line in lines:
        line.status = line.status or "open"
        if line.priority == NO_PRIORITY:
            line.priority = 10
        if line.consumes is None:
            line.consumes = True


def newest_headers(headers: Iterable[OrderHeader]) -> dict[str, OrderHeader]:
    return {header.order_id: header for header in sorted(headers, key=attrgetter("version"))}


def with_header(line: Order, header: OrderHeader | None) -> Order:
    """`line` is as it was sent."""
    changes: dict[str, Any] = {}
    filled = _HAS_HEADER if header else 0
    for name, blank in _BLANKS.items():
        if getattr(line, name) == blank:
            given = getattr(header, name) if header else blank
            if (value := _DEFAULTS.get(name, blank) if given == blank else given) != blank:
                changes[name], filled = value, filled | _BITS[name]
    if header and header.status in _ENDED and line.status in _OWN_STATUS:
        changes["status"], filled = header.status, filled | _OWN_STATUS[line.status]
    return replace(line, **changes, filled=filled)


def as_sent(line: Order) -> Order:
    if not line.filled:
        return line
    changes: dict[str, Any] = {name: _BLANKS[name] for name, bit in _BITS.items() if line.filled & bit}
    for status, bit in _OWN_STATUS.items():
        if line.filled & bit:
            changes["status"] = status
    return replace(line, **changes, filled=0)


def cancelled(line: Order, is_void: bool) -> Order:
    """By a delete, which no header undoes. A line that `is_void` does not even count for what was shipped."""
    filled = line.filled & ~(_BITS["status"] | sum(_OWN_STATUS.values()))
    shipped = None if is_void else line.shipped_quantity
    return replace(line, status="cancelled", shipped_quantity=shipped, filled=filled)


def is_waiting(line: Order, wait_for_header: bool) -> bool:
    """Whether the line counts for nothing until a header comes."""
    return not line.due or (wait_for_header and not line.filled & _HAS_HEADER)
