"""The rows of one run of a query: packed as they came, with a digest for each shard, and mapped only on demand."""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import Any

import msgspec

from netforecast.errors import BadInput
from netforecast.mapping.steps import Steps
from netforecast.mapping.tables.layout import Layout, find_layout
from netforecast.mapping.tables.table_reader import Read, read_table
from netforecast.model.mapping import TableMapping
from netforecast.sources.files.file_options import Source
from netforecast.sources.grid import Chunk, Grid, text_of
from netforecast.sources.sql.cells import cell_of
from netforecast.sources.sql.query import Query
from netforecast.sync.packing import SHARDS, PackedRows, encode, shards_of

_decode = msgspec.msgpack.Decoder().decode


class QueryResult:
    def __init__(self, query: Query, headings: list[str], mapping: TableMapping, is_sharded: bool) -> None:
        """Raises BadInput if the columns do not fit. Unless `is_sharded`, all rows are in shard 0."""
        self.query, self.headings, self._mapping = query, headings, mapping
        self.rows = PackedRows()
        self.layout = self._layout(frozenset())
        self._key = self.layout.positions.get("order_id") if is_sharded else None
        self.digests = [0] * (SHARDS if is_sharded else 1)
        """Sums of the rows' hashes, so the order of the rows does not matter."""
        if query.uses_since and query.table == "orders" and "line" not in self.layout.positions:
            raise BadInput(
                f"{query.label}: with :since, the query needs a column for line, or a new line could be taken for "
                "a change to another"
            )

    def take(self, chunks: Iterable[list[Sequence[Any]]]) -> None:
        digests = self.digests
        for columns in chunks:
            rows = list(map(encode, zip(*columns, strict=True)))
            shards = [0] * len(rows) if self._key is None else shards_of(_texts(columns[self._key]))
            for shard, digest in zip(shards, map(hash, rows), strict=True):
                digests[shard] += digest
            self.rows.add(shards, rows)

    def read(self, shards: Set[int], source: Source) -> Read:
        """Maps the rows of these shards. Raises BadInput for what is wrong with the whole query."""
        read = read_table(self._layout(shards), replace(source, skip_bad=True), self._mapping.timezone)
        if read.obstacles:
            raise BadInput("; ".join(read.obstacles))
        return read

    def _layout(self, shards: Set[int]) -> Layout:
        def chunks() -> Iterator[Chunk]:
            yield Chunk([0], [self.headings])
            for numbers, rows in self.rows.select(shards):
                yield Chunk(numbers, [list(map(cell_of, _decode(row))) for row in rows])

        return find_layout([Grid(self.query.label, "query", chunks)], Steps(self._mapping))


def _texts(values: Sequence[Any]) -> Iterable[str]:
    if {str, int}.issuperset(map(type, values)):
        return map(str, values)
    return (text_of(cell_of(value)) for value in values)
