"""Finds different records of one file that have the same identity and version."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from netforecast.model.tables import Table
from netforecast.model.values import day_in


def clashes(table: Table, records: Sequence[Any], zone: tzinfo | None) -> Iterator[tuple[int, int]]:
    """The index of each such record, with that of the first. `zone` is given if some `start` is an instant."""
    names = [field.name for field in table.fields if field.identity or field.name == "version"]
    identity = attrgetter(*names)
    if zone:
        records = [replace(record, start=day_in(zone, record.start)) for record in records]
    # Holding a million identities would take more memory than the records do, so first see what repeats at all.
    if table.name == "orders" and len(set(map(attrgetter("order_id"), records))) == len(records):
        return
    if len(set(map(hash, map(identity, records)))) == len(records):
        return
    repeated = {digest for digest, count in Counter(map(hash, map(identity, records))).items() if count > 1}
    firsts: dict[object, int] = {}
    for index, key in enumerate(map(identity, records)):
        if hash(key) in repeated and records[first := firsts.setdefault(key, index)] != records[index]:
            yield index, first
