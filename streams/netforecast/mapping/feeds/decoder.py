"""From the records of a topic to facts or changes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from netforecast.errors import BadInput, Unavailable
from netforecast.formats.registry import Registry
from netforecast.mapping.feeds.fast_decoder import FastDecoder, fast_decoder_for
from netforecast.mapping.feeds.feed_fields import mapped_identity
from netforecast.mapping.feeds.record_reader import RecordReader
from netforecast.mapping.fields import fields_of_record
from netforecast.mapping.plain_records import to_withdrawal
from netforecast.model.facts import FORCE, HELD_VERSION, PLANNER, Fact, Override, PolicyText
from netforecast.model.results import Change
from netforecast.model.tables import INPUTS
from netforecast.model.values import MAX_RECORD_BYTES, clean_name
from netforecast.notices import printable
from netforecast.sources.kafka.connect import Row, event_of, unwrapped
from netforecast.sources.kafka.framing import Framing
from netforecast.sources.kafka.output_records import read_change

SET_BY_HEADER = "netforecast.set-by"
"""On an override that a planner set, or that is to replace one."""
_MAX_REASON = 1000
_LONGEST_RUN = 512
_TRIES = 16  # For a fast decoder, in one call: making one is slow, and every record may have a shape of its own.


class Decoded(NamedTuple):
    facts: list[Fact]
    indexes: list[int]
    """Of the record behind each fact."""
    refused: list[tuple[int, str]]


class Decoder:
    def __init__(self, registry: Registry | None = None) -> None:
        self._framing = Framing(registry)
        self._fast_decoders: dict[str, tuple[dict[str, str], dict[bytes, FastDecoder]]] = {}
        """By table: the column mapping that they were made for, and the latest for each first byte of a value."""

    def decode(
        self, table: str, records: Sequence[tuple[bytes | None, bytes | None]], columns: Mapping[str, str]
    ) -> tuple[list[Fact], list[tuple[int, str]]]:
        """The facts of the (key, value) records that can be used, in order, and (index, reason) for each other one.

        It may block on the registry. It raises only Unavailable, and may then be called again.
        """
        facts, _, refused = self._decode(table, records, columns)
        return facts, refused

    def decode_records(self, table: str, records: Sequence[Any], columns: Mapping[str, str]) -> Decoded:
        """As `decode`, for Kafka's records with their headers."""
        decoded = self._decode(table, [(record.key, record.value) for record in records], columns)
        for fact, index in zip(decoded.facts, decoded.indexes, strict=True) if table == "overrides" else ():
            set_by = (dict(records[index].headers).get(SET_BY_HEADER) or b"").decode(errors="replace")
            if isinstance(fact, Override) and set_by in (PLANNER, FORCE):
                fact.set_by = set_by
        return decoded

    def identify(self, table: str, key: bytes | None, value: bytes | None, columns: Mapping[str, str]) -> Fact | None:
        """For a record that may be refused: a fact with its identity and its version, if the identity can be read."""
        if table == "policy":
            return PolicyText("", HELD_VERSION)
        if facts := self._decode(table, [(key, value)], columns).facts:
            return facts[-1]
        row = self._row(table, value)
        with suppress(BadInput):
            named = to_withdrawal(table, mapped_identity(INPUTS[table], row, columns))
            version = INPUTS[table].fields[-1]
            with suppress(BadInput, KeyError):
                named.version = version.read(row[fields_of_record(INPUTS[table].fields, row, columns)[version.name]])
            return named
        return None

    def texts(self, table: str, value: bytes | None) -> set[str]:
        """The values of a record that could be names."""
        return {clean_name(str(each)) for each in self._row(table, value).values() if type(each) in (str, int)}

    def unmatched_mapping(self, table: str, value: bytes | None, columns: Mapping[str, str]) -> set[str] | None:
        """The mapped fields that the record lacks, or None if it says nothing of that."""
        reader = RecordReader(table, columns, self._framing)
        with suppress(BadInput):
            return reader.unmatched_mapping(reader.parse(value))
        return None

    def _row(self, table: str, value: bytes | None) -> Row:
        with suppress(BadInput):
            return event_of(unwrapped(RecordReader(table, {}, self._framing).parse(value)), is_flat=False).after or {}
        return {}

    def _decode(
        self, table: str, records: Sequence[tuple[bytes | None, bytes | None]], columns: Mapping[str, str]
    ) -> Decoded:
        if table not in self._fast_decoders or self._fast_decoders[table][0] != columns:
            self._fast_decoders[table] = dict(columns), {}
        fast_decoders, tries = self._fast_decoders[table][1], _TRIES
        self._framing.forget_refusals()
        plain = RecordReader(table, columns, self._framing)
        values = [value if value and len(value) <= MAX_RECORD_BYTES else b"" for _, value in records]
        facts: list[Fact] = []
        indexes: list[int] = []
        refused = []
        index, run = 0, _LONGEST_RUN
        while index < len(records):
            if fast := fast_decoders.get(values[index][:1]):
                taken = fast.read(values[index : index + run])
                facts += taken
                indexes += range(index, index + len(taken))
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
                    if fast := fast_decoder_for(table, columns, parsed, value[:start], reader):
                        fast_decoders[value[:1]] = fast
                facts += accepted
                indexes += [index] * len(accepted)
            except Unavailable:
                raise
            except BadInput as error:
                refused.append((index, printable(str(error)[:_MAX_REASON])))
            except Exception as error:  # Our own fault. But a worker that stopped would meet the same record again.
                refused.append((index, printable(f"a fault in netforecast, please report it: {error!r}"[:_MAX_REASON])))
            index += 1
        return Decoded(facts, indexes, refused)

    def decode_change(self, table: str, key: bytes, value: bytes | None) -> tuple[tuple[Any, ...], Change | None]:
        """An output record's identity as its key has it, and its change, or None for a tombstone.

        Raises BadInput if no worker wrote it, or Unavailable.
        """
        self._framing.forget_refusals()
        return read_change(self._framing, table, key, value)
