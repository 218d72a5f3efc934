"""From the records of a topic to facts or changes."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from netforecast.errors import BadInput, Unavailable
from netforecast.formats.registry import Registry
from netforecast.formats.topics import MAPPED_HEADER, SET_BY_HEADER
from netforecast.mapping.feeds.fast_decoder import FastDecoder, fast_decoder_for
from netforecast.mapping.feeds.record_reader import RecordReader
from netforecast.model.facts import FORCE, HELD_VERSION, PLANNER, Fact, Override, PolicyText
from netforecast.model.mapping import TableMapping
from netforecast.model.results import Change
from netforecast.model.values import MAX_RECORD_BYTES, clean_name
from netforecast.notices import printable
from netforecast.sources.kafka.framing import Framing
from netforecast.sources.kafka.output_records import read_change

_Answer = TypeVar("_Answer")
_HEADERS = attrgetter("headers")
_MAX_REASON = 1000
_LONGEST_RUN = 512
_TRIES = 16  # For a fast decoder, in one call: making one is slow, and every record may have a shape of its own.


class Decoded(NamedTuple):
    facts: list[Fact]
    indexes: list[int]
    """Of the record behind each fact."""
    refused: list[tuple[int, str]]


class Decoder:
    """Its methods may block on the registry. They raise only Unavailable, and may then be called again."""

    def __init__(self, registry: Registry | None = None) -> None:
        self._framing = Framing(registry)
        self._readers: dict[tuple[str, bool], tuple[TableMapping, RecordReader, dict[bytes, FastDecoder]]] = {}
        """With the mapping that each was made for, and the latest fast decoder for each first byte of a value."""

    def decode(self, mapping: TableMapping, records: Sequence[tuple[bytes | None, bytes | None]]) -> Decoded:
        """The facts of the (key, value) records that can be used, in order."""
        (plain, fast_decoders), tries = self._reader(mapping), _TRIES * mapping.only_renames
        self._framing.forget_refusals()
        values = [value if value and len(value) <= MAX_RECORD_BYTES else b"" for _, value in records]
        decoded = facts, indexes, refused = Decoded([], [], [])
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
                    start, reader = self._framing.writer(mapping.table, value)
                    if fast := fast_decoder_for(plain.table, mapping.columns, parsed, value[:start], reader):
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
        return decoded

    def decode_records(self, mapping: TableMapping, records: Sequence[Any]) -> Decoded:
        """As `decode`, for Kafka's records with their headers."""
        if not any(map(_HEADERS, records)):
            return self.decode(mapping, [(record.key, record.value) for record in records])
        decoded, first = Decoded([], [], []), 0
        for is_mapped, group in groupby(records, _is_mapped):
            pairs = [(record.key, record.value) for record in group]
            facts, indexes, refused = self.decode(_as_it_is(mapping.table) if is_mapped else mapping, pairs)
            decoded.facts.extend(facts)
            decoded.indexes.extend(first + index for index in indexes)
            decoded.refused.extend((first + index, reason) for index, reason in refused)
            first += len(pairs)
        for fact, index in zip(decoded.facts, decoded.indexes, strict=True) if mapping.table == "overrides" else ():
            set_by = (dict(records[index].headers).get(SET_BY_HEADER) or b"").decode(errors="replace")
            if isinstance(fact, Override) and set_by in (PLANNER, FORCE):
                fact.set_by = set_by
        return decoded

    def identify(self, mapping: TableMapping, record: Any) -> Fact | None:
        """For a record that may be refused: a fact with its identity and its version, if the identity can be read."""
        if mapping.table == "policy":
            return PolicyText("", HELD_VERSION)
        if facts := self.decode_records(mapping, [record]).facts:
            return facts[-1]
        return self._ask(mapping, record, RecordReader.identify)

    def texts(self, mapping: TableMapping, record: Any) -> set[str]:
        """The values of a record that could be names."""
        row = self._ask(mapping, record, RecordReader.row) or {}
        return {clean_name(str(each)) for each in row.values() if type(each) in (str, int)}

    def unmatched_mapping(self, mapping: TableMapping, record: Any) -> set[str] | None:
        """The mapped fields that the record lacks, or None if it says nothing of that."""
        return None if _is_mapped(record) else self._ask(mapping, record, RecordReader.unmatched_mapping)

    def _ask(
        self, mapping: TableMapping, record: Any, question: Callable[[RecordReader, Any], _Answer]
    ) -> _Answer | None:
        reader = self._reader(mapping)[0]
        try:
            return question(reader, reader.parse(record.value))
        except Unavailable:
            raise
        except Exception:  # Whatever it is, `decode` gives it as the reason for the refusal.
            return None

    def _reader(self, mapping: TableMapping) -> tuple[RecordReader, dict[bytes, FastDecoder]]:
        key = mapping.table, mapping is _as_it_is(mapping.table)
        if key not in self._readers or self._readers[key][0] != mapping:
            self._readers[key] = mapping, RecordReader(mapping, self._framing), {}
        return self._readers[key][1:]

    def decode_change(self, table: str, key: bytes, value: bytes | None) -> tuple[tuple[Any, ...], Change | None]:
        """An output record's identity as its key has it, and its change, or None for a tombstone.

        Raises BadInput if no worker wrote it, or Unavailable.
        """
        self._framing.forget_refusals()
        return read_change(self._framing, table, key, value)


def _is_mapped(record: Any) -> bool:
    return any(name == MAPPED_HEADER for name, _ in record.headers)


@cache
def _as_it_is(table: str) -> TableMapping:
    return TableMapping(table, due_is_optional=table == "orders")
