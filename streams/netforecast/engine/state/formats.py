"""The stored form of changelog and inbox records: JSON, with the format version first.

A changelog keeps facts only. Every result is a pure function of them, so after a restart a stage works out what it
last sent instead of reading it.

    key    ["order","round table","SO-7","1"]
    value  [2,["order","SO-7","1","round table",...]]
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, TypeAlias

import msgspec

from netforecast.engine.state.messages import (
    Expiring,
    Gross,
    Line,
    Message,
    Metadata,
    Overdue,
    PastDate,
    PendingAllocation,
    Summary,
    Unsent,
)
from netforecast.errors import NetforecastError
from netforecast.model.facts import (
    Customer,
    Forecast,
    Item,
    Location,
    Order,
    OrderDocument,
    OrderHeader,
    Override,
    PolicyText,
)
from netforecast.model.results import Alert

FORMAT = 2
"""Format 2 adds kinds of record and trailing fields to format 1, and has clean names: see `upgrade`."""
_INBOX_BYTES = 256 * 1024

Key: TypeAlias = tuple[Any, ...]
"""A record's tag, then its identity."""
Pair: TypeAlias = tuple[bytes, bytes | None]

_KEYS: dict[type, Callable[[Any], Key]] = {
    Order: lambda it: ("order", it.item, it.order_id, it.line),
    Gross: lambda it: ("gross", it.item, it.location, it.customer, it.start),
    Item: lambda it: ("item", it.item, it.location),
    Summary: lambda it: ("summary", it.item, it.location),
    Alert: lambda it: ("alert", it.item, it.location, it.customer, it.start, it.kind),
    Overdue: lambda it: ("anticipated", it.item, it.row.location, it.row.demand_start, it.row.receipt_start),
    Unsent: lambda it: ("unsent", it.item),
    Expiring: lambda it: ("expiring", *it.key),
    PastDate: lambda it: ("past date", it.day),
    Line: lambda it: ("line", it.order_id, it.line),
    OrderHeader: lambda it: ("header", it.order_id),
    OrderDocument: lambda it: ("document", it.order_id),
    Forecast: lambda it: ("forecast", it.item, it.location, it.customer, it.start),
    Override: lambda it: ("override", it.item, it.location, it.customer, it.start),
    Customer: lambda it: ("customer", it.customer),
    Location: lambda it: ("location", it.location),
    PendingAllocation: lambda it: ("owed", it.start),
    Metadata: lambda it: ("mark", it.name),
    PolicyText: lambda _: ("policy",),
}
_SHARED_BY_ITEMS = (b'["policy"', b'["mark"', b'["customer"', b'["location"')

_encode = msgspec.json.Encoder().encode
_RECORD = msgspec.json.Decoder(tuple[Literal[1, 2], Message])
_INBOX = msgspec.json.Decoder(tuple[Literal[1, 2], list[Message]])


class Unreadable(NetforecastError):
    """A stored record that this release cannot read. Going on without it would give wrong results."""


def key_of(record: Message) -> Key:
    return _KEYS[type(record)](record)


def to_changelog(entries: Iterable[Message | Key]) -> list[Pair]:
    """Each entry is a record to keep, or the key of one to delete."""
    return [
        (_encode(entry), None)
        if isinstance(entry, tuple)
        else (_encode(_KEYS[type(entry)](entry)), _encode((FORMAT, entry)))
        for entry in entries
    ]


def from_changelog(records: Iterable[Pair]) -> Iterator[Message | Key]:
    """Each record kept, or the key of one deleted."""
    decode = _RECORD.decode
    for key, value in records:
        try:
            yield msgspec.json.decode(key, type=tuple) if value is None else decode(value)[1]
        except msgspec.DecodeError as error:
            raise _unreadable(value or key, error) from None


def concerns(key: bytes, item: str) -> bool:
    """Whether a record of the planning changelog bears on this item."""
    return key.startswith(_SHARED_BY_ITEMS) or key.startswith(_encode(item), key.find(b",") + 1)


def to_inbox(messages: list[Message]) -> list[bytes]:
    """As few records as fit the size limit. Only a policy is ever larger alone."""
    value = _encode((FORMAT, messages))
    if len(value) <= _INBOX_BYTES or len(messages) == 1:
        return [value]
    size = max(1, len(messages) * _INBOX_BYTES // (2 * len(value)))
    return [part for start in range(0, len(messages), size) for part in to_inbox(messages[start : start + size])]


def from_inbox(value: bytes) -> list[Message]:
    try:
        return _INBOX.decode(value)[1]
    except msgspec.DecodeError as error:
        raise _unreadable(value, error) from None


def is_format_1(value: bytes) -> bool:
    return value.startswith(b"[1,")


def _unreadable(value: bytes, error: Exception) -> Unreadable:
    version = value[1:12].partition(b",")[0].strip()
    if version.isdigit() and int(version) > FORMAT:
        return Unreadable(
            f"a stored record has format version {int(version)}, from a newer release of netforecast; "
            f"this release reads format versions up to {FORMAT}. Upgrade this worker"
        )
    return Unreadable(f"a stored record was not written by netforecast: {error}")
