"""Finds the fields that the policy maps to a name which no record of the feed has. They silently take their default."""

from collections.abc import Iterable, Sequence
from typing import Any

from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.mapping import TableMapping
from netforecast.model.values import shown

_ENOUGH_RECORDS = 500


class MappingCheck:
    def __init__(self, mapping: TableMapping) -> None:
        self._mapping = mapping
        self._unseen = {name for name, column in mapping.columns.items() if column}
        self._count = 0
        self._has_warned = False

    def look_at(self, decoder: Decoder, records: Iterable[Any]) -> None:
        for record in records:
            if not self._unseen:
                return
            if (unmatched := decoder.unmatched_mapping(self._mapping, record)) is not None:
                self._unseen &= unmatched
                self._count += 1

    def warnings(self, topic: str) -> list[str]:
        return [
            f"[columns.{self._mapping.table}] maps {name} to {shown(self._mapping.columns[name])}, but no record of "
            f"{topic} has that field ({self._count:,} looked at). Correct the name in the policy"
            for name in sorted(self._unseen)
            if self._count
        ]

    def new_warnings(self, decoder: Decoder, topic: str, records: Sequence[Any]) -> list[str]:
        """Warns once, from the first records that tell anything."""
        if self._has_warned:
            return []
        self.look_at(decoder, records[:: len(records) // _ENOUGH_RECORDS + 1])
        self._has_warned = bool(self._count)
        return self.warnings(topic)
