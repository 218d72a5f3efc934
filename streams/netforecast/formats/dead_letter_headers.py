"""Input records that cannot be used, in the form of Kafka Connect's dead letter queue."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

Headers: TypeAlias = list[tuple[str, bytes | None]]

TOPIC = "__connect.errors.topic"
PARTITION = "__connect.errors.partition"
OFFSET = "__connect.errors.offset"
REASON = "__connect.errors.exception.message"
TRUNCATED = "__netforecast.truncated"
"""On a letter that was cut short: how many bytes the record had."""

_MAX_BYTES = 890_000  # With our own headers, still well under what a broker takes by default.
_MAX_REASON_BYTES = 4000
_KEPT_BYTES = 16 * 1024
_HEADER_OVERHEAD = 10  # Its two lengths.


@dataclass(frozen=True)
class DeadLetter:
    topic: str
    partition: int
    offset: int
    """Where it came from: blank, -1 and -1 if its headers do not say."""
    reason: str
    key: bytes | None
    value: bytes | None
    headers: Headers
    """The sender's own."""
    truncated: bool
    """Only its start was kept, so it cannot be sent again from here."""


def dead_letter(
    topic: str,
    partition: int,
    offset: int,
    key: bytes | None,
    value: bytes | None,
    headers: Iterable[tuple[str, bytes | None]] | None,
    reason: str,
) -> tuple[bytes | None, bytes | None, Headers]:
    """Its key, value and headers, together always under 900,000 bytes."""
    own = list(headers or ())
    size = len(key or b"") + len(value or b"") + sum(map(_size, own))
    added: Headers = []
    if size > _MAX_BYTES:
        key, value, own = key and key[:_KEPT_BYTES], value and value[:_KEPT_BYTES], _that_fit(own)
        added.append((TRUNCATED, b"%d" % size))
    message = reason.encode(errors="backslashreplace")[:_MAX_REASON_BYTES].decode(errors="ignore").encode()
    added += [(TOPIC, topic.encode()), (PARTITION, b"%d" % partition), (OFFSET, b"%d" % offset), (REASON, message)]
    return key, value, own + added


def read_dead_letter(
    key: bytes | None, value: bytes | None, headers: Iterable[tuple[str, bytes | None]] | None
) -> DeadLetter:
    """Takes any record. Ours are the last headers: a record that Connect once refused has its own of those names."""
    own = list(headers or ())
    ours = {}
    for name in (REASON, OFFSET, PARTITION, TOPIC, TRUNCATED):
        if own and own[-1][0] == name:
            ours[name] = (own.pop()[1] or b"").decode(errors="replace")
    partition, offset = _number(ours.get(PARTITION, "")), _number(ours.get(OFFSET, ""))
    return DeadLetter(ours.get(TOPIC, ""), partition, offset, ours.get(REASON, ""), key, value, own, TRUNCATED in ours)


def _size(header: tuple[str, bytes | None]) -> int:
    return len(header[0].encode(errors="replace")) + len(header[1] or b"") + _HEADER_OVERHEAD


def _that_fit(headers: Headers) -> Headers:
    kept, room = [], _KEPT_BYTES
    for header in headers:
        if _size(header) <= room:
            kept.append(header)
            room -= _size(header)
    return kept


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 20 else -1
