"""From the records of a topic to facts or changes."""

from collections.abc import Mapping, Sequence
from typing import Any

from netforecast.errors import BadInput, Unavailable
from netforecast.model.facts import Fact
from netforecast.model.results import Change
from netforecast.model.values import MAX_RECORD_BYTES
from netforecast.wire.changes import read_change
from netforecast.wire.framing import Framing
from netforecast.wire.reading import RecordReader
from netforecast.wire.registry import Registry
from netforecast.wire.shortcuts import Shortcut, shortcut_for

_MAX_REASON = 1000
_LONGEST_RUN = 512
_TRIES = 16  # For a shortcut, in one call: making one is slow, and every record may have a shape of its own.


class Decoder:
    def __init__(self, registry: Registry | None = None) -> None:
        self._framing = Framing(registry)
        self._shortcuts: dict[str, tuple[dict[str, str], dict[bytes, Shortcut]]] = {}
        """By table: the column mapping that they were made for, and the latest for each first byte of a value."""

    def decode(
        self, table: str, records: Sequence[tuple[bytes | None, bytes | None]], columns: Mapping[str, str]
    ) -> tuple[list[Fact], list[tuple[int, str]]]:
        """The facts of the (key, value) records that can be used, in order, and (index, reason) for each other one.

        It may block on the registry. It raises only Unavailable, and may then be called again.
        """
        if table not in self._shortcuts or self._shortcuts[table][0] != columns:
            self._shortcuts[table] = dict(columns), {}
        shortcuts, tries = self._shortcuts[table][1], _TRIES
        self._framing.forget_refusals()
        plain = RecordReader(table, columns, self._framing)
        values = [value if value and len(value) <= MAX_RECORD_BYTES else b"" for _, value in records]
        facts: list[Fact] = []
        refused = []
        index, run = 0, _LONGEST_RUN
        while index < len(records):
            if shortcut := shortcuts.get(values[index][:1]):
                taken = shortcut.read(values[index : index + run])
                facts += taken
                index += len(taken)
                # What lies behind a doubtful record was split in vain, so runs start short again.
                run = min(2 * len(taken) + 1, _LONGEST_RUN)
                if taken:
                    continue
            key, value = records[index]
            try:
                parsed = plain.parse(value)
                accepted = plain.facts(key, parsed)
                if value and tries:
                    tries -= 1
                    start, reader = self._framing.writer(table, value)
                    if shortcut := shortcut_for(table, columns, parsed, value[:start], reader):
                        shortcuts[value[:1]] = shortcut
                facts += accepted
            except Unavailable:
                raise
            except BadInput as error:
                refused.append((index, _printable(str(error))))
            except Exception as error:  # Our own fault. But a worker that stopped would meet the same record again.
                refused.append((index, _printable(f"a fault in netforecast, please report it: {error!r}")))
            index += 1
        return facts, refused

    def decode_change(self, table: str, key: bytes, value: bytes | None) -> tuple[tuple[Any, ...], Change | None]:
        """An output record's identity as its key has it, and its change, or None for a tombstone.

        Raises BadInput if no worker wrote it, or Unavailable.
        """
        self._framing.forget_refusals()
        return read_change(self._framing, table, key, value)


def _printable(reason: str) -> str:
    """A reason may quote the sender, and goes to logs and terminals."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in reason[:_MAX_REASON])
