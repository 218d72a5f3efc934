"""The jobs that read topics onto the overview. Each yields after every step, and none joins a consumer group."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Batch, Reader, read_to_end
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.tables import OUTPUTS, to_plain
from netforecast.model.values import UNIT
from netforecast.operations.held_state import policy_in_force
from netforecast.operations.waiting_letters import WaitingLetter
from netforecast.web.counts import Newest, Record, Row, Standing, Unsettled
from netforecast.web.overview import Overview

_CHANGES_SHOWN = 10
_LISTED = 5
_LOOK_BACK = 100
"""Offsets of each partition. More than are shown, because transaction markers take offsets too."""
_FLOOD = 3000
_EXPIRY_SECONDS = 5


def read_changes(cluster: Cluster, overview: Overview) -> Iterator[None]:
    """Follows the end of the net forecast. In a flood it jumps ahead, since nobody could read what lies between."""
    changes = Newest(_CHANGES_SHOWN, partial(_row, Decoder(cluster.registry()), "net_forecast"))
    while True:
        with Reader(cluster, [cluster.topic("net-forecast")], back=_LOOK_BACK) as reader:
            batches = list(reader.to_end())
            while True:
                for batch in batches:
                    changes.take(batch[-_CHANGES_SHOWN:])
                overview.changes = changes.panel(complete=True)
                yield
                time.sleep(0.3)
                batches = reader.poll()
                if sum(map(len, batches)) > _FLOOD:
                    break


def read_items(cluster: Cluster, overview: Overview) -> Iterator[None]:
    """Only keys are looked at."""
    items = overview.items
    with Reader(cluster, map(cluster.topic, ["net-forecast", "open-orders", "demand-history"])) as reader:
        for batches, items.complete in _from_the_start(reader):
            for batch in batches:
                for record in batch:
                    items.note(record.key, record.value is None)
            yield


def read_standing(cluster: Cluster, overview: Overview) -> Iterator[None]:
    """Outliers, alerts and the planning date."""
    decoder = Decoder(cluster.registry())
    tables = {"outliers": _LISTED, "alerts": _LISTED, "planning_date": 1}
    counts = {
        cluster.topic(OUTPUTS[table].topic): Standing(shown, partial(_row, decoder, table))
        for table, shown in tables.items()
    }
    with Reader(cluster, counts) as reader:
        for batches, complete in _from_the_start(reader):
            for batch in batches:
                counts[batch[0].topic].take(batch)
            overview.outliers, overview.alerts, dates = (count.panel(complete) for count in counts.values())
            overview.today = dates.newest[0]["today"] if dates.newest else None
            yield
            for topic, count in counts.items():
                if complete and not batches and count.runs_short:
                    with Reader(cluster, [topic]) as again:
                        for batch in again.to_end():
                            count.refill(batch)


def read_dead_letters(cluster: Cluster, overview: Overview) -> Iterator[None]:
    """Those that wait, as `status` and `dead-letters` count them."""
    letters = Unsettled(_LISTED, partial(_letter, cluster, Decoder(cluster.registry())))
    topic, checked = cluster.topic("dead-letters"), time.monotonic()
    with Admin(cluster) as admin, Reader(cluster, [topic, cluster.topic("resent-letters")]) as reader:
        for batches, complete in _from_the_start(reader):
            for batch in batches:
                if batch[0].topic == topic:
                    letters.take(map(_by_receipt, batch))
                else:
                    letters.settle(batch)
            if time.monotonic() - checked > _EXPIRY_SECONDS:
                letters.expire(min(admin.starts(admin.partitions([topic])).values()))
                checked = time.monotonic()
            if complete and not batches and letters.runs_short:
                letters.refill(map(_by_receipt, read_to_end(cluster, topic, settled=True)))
            overview.dead_letters = letters.panel(complete)
            yield


READERS = (read_changes, read_items, read_standing, read_dead_letters)


def _from_the_start(reader: Reader) -> Iterator[tuple[list[Batch], bool]]:
    """Batches for ever, and whether all that was there at first has been read."""
    for batch in reader.to_end():
        yield [batch], False
    yield [], True
    while True:
        yield reader.poll(), True


def _row(decoder: Decoder, table: str, record: Record) -> Row:
    identity, change = decoder.decode_change(table, record.key or b"", record.value)
    if change is None:
        return {
            "gone": True,
            **{field.name: value for field, value in zip(OUTPUTS[table].identity, identity, strict=True)},
        }
    return {**to_plain(table, change.row), "previous_net": change.previous_net / UNIT, "cause": change.cause}


def _by_receipt(record: Any) -> Any:
    """The letter under the key of its receipt, and with itself as its value."""
    waiting = WaitingLetter.of(record)
    return record._replace(key=waiting.receipt, value=waiting)


def _letter(cluster: Cluster, decoder: Decoder, record: Any) -> Row:
    letter, order = record.value.letter, None
    if cluster.table_of(letter.topic) == "orders":
        mapping = policy_in_force(cluster, settled=True).mapping("orders")
        order = getattr(decoder.identify(mapping, letter), "order_id", None)
    return {"order": order, **{name: getattr(letter, name) for name in ("topic", "partition", "offset", "reason")}}
