"""A model MRP consumer: the current results, from the output topics alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.results import Change, Results
from netforecast.model.tables import OUTPUTS, PLANNING_DATE
from netforecast.model.values import Day
from netforecast.notices import report
from netforecast.rules.demand import integrated_demand

_Newest = dict[bytes, bytes | None]


def read_change(decoder: Decoder, table: str, key: bytes | None, value: bytes | None) -> tuple[Any, Change | None]:
    """An output record's identity, and its change unless the row is gone."""
    try:
        return decoder.decode_change(table, key or b"", value)
    except BadInput as error:
        raise NetforecastError(f"a record of the {OUTPUTS[table].topic} topic cannot be read: {error}") from None


def read_rows(cluster: Cluster, table: str, settled: bool = False) -> list[Any]:
    """The current rows of one output table, in no particular order. `settled` is that of `Reader.to_end`."""
    decoder, newest = Decoder(cluster.registry()), _newest(cluster, [table], settled)
    return [row for records in newest.values() for _, row in _rows(decoder, table, records)]


def read_results(cluster: Cluster) -> Iterator[Results]:
    """All results but pegging, as `plan` gives them: one Results for each item, in order. Alerts are not sorted."""
    decoder, newest = Decoder(cluster.registry()), _newest(cluster, OUTPUTS)
    items: defaultdict[str, Results] = defaultdict(Results)
    partition_of: dict[str, int] = {}
    dates: dict[int, Day] = {}
    total = left = sum(map(len, newest.values()))
    while newest:
        (table, partition), records = newest.popitem()
        rows = _rows(decoder, table, records)
        if table == PLANNING_DATE.name:
            dates |= {row.partition: row.today for _, row in rows}
        else:
            # All rows of an item are on one partition, so sorting that sorts each item's.
            for _, row in rows if table == "alerts" else sorted(rows, key=itemgetter(0)):
                getattr(items[row.item], table).append(row)
                partition_of[row.item] = partition
        left -= len(records)
        report("Decoding", total - left, total)
    for done, item in enumerate(sorted(items)):
        report("Writing", done, len(partition_of))
        results = items.pop(item)
        if results.net_forecast or results.open_orders or results.anticipated_demand:
            if (partition := partition_of[item]) not in dates:
                raise NetforecastError(f"partition {partition} has results but no planning date yet: try again")
            results.demand = integrated_demand(results, dates[partition])
        yield results


def _newest(cluster: Cluster, tables: Iterable[str], settled: bool = False) -> dict[tuple[str, int], _Newest]:
    """By table and partition, the last value of each key. Most records are replaced, and never need decoding."""
    table_of = {cluster.topic(OUTPUTS[table].topic): table for table in tables}
    newest: defaultdict[tuple[str, int], _Newest] = defaultdict(dict)
    with Reader(cluster, table_of) as reader:
        for batch in reader.to_end(settled=settled):
            newest[table_of[batch[0].topic], batch[0].partition].update({each.key: each.value for each in batch})
    return newest


def _rows(decoder: Decoder, table: str, newest: _Newest) -> Iterator[tuple[Any, Any]]:
    for key, value in newest.items():
        if value is not None:
            identity, change = read_change(decoder, table, key, value)
            assert change
            yield identity, change.row
