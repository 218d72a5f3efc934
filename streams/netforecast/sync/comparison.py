"""Compares a round's rows with the held ones as `publish --replace` does, but only in shards that may differ."""

from collections.abc import Iterator, Mapping, Sequence, Set

from netforecast.comparing.difference import compare
from netforecast.comparing.export import Replacing, compare_export, number_lines
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.model.inputs import Inputs
from netforecast.sources.files.file_options import Source
from netforecast.sync.changes import Changes
from netforecast.sync.held_copy import ORDER_TABLES, HeldCopy
from netforecast.sync.packing import SHARDS, shards_of
from netforecast.sync.query_result import QueryResult

_ROWS_AT_ONCE = 60_000
_ALL_SHARDS = frozenset(range(SHARDS))


class Unshardable(Exception):
    """The mapping gives a row another order id than its column shows, so its shard cannot be told from the cell."""


class Comparison:
    """Of one table, or of the order lines together with their headers."""

    def __init__(self, results: Sequence[QueryResult], copy: HeldCopy, settled: dict[int, tuple[int, ...]]) -> None:
        self._results, self._copy, self._settled = results, copy, settled
        self._of_orders = results[0].query.table in ORDER_TABLES
        self._is_sharded = len(results[0].digests) > 1
        self._digests = list(zip(*(each.digests for each in results), strict=True))
        self._is_partial = False
        self._compared: set[int] = set()
        self._with_problems: set[int] = set()
        self._with_gone: set[int] = set()

    def run(self, changes: Mapping[str, Changes], how: Replacing, source: Source, is_quick: bool) -> None:
        """Adds what it finds to `changes`. Raises BadInput and Unshardable."""
        partial = [is_quick and each.query.uses_since for each in self._results]
        self._is_partial = any(partial)
        shards = [shard for shard, digests in enumerate(self._digests) if self._settled.get(shard) != digests]
        if self._is_partial:
            shards = [shard for shard in shards if self._has_news(shard, partial)]
        self._compared = set(shards)
        for shard in shards:
            self._settled.pop(shard, None)
        for part in self._parts(shards):
            self._compare(part, changes, how, source)
        for table in (each.query.table for each in self._results):
            self._count_the_rest(changes[table])

    def settle(self, changes: Mapping[str, Changes]) -> None:
        """Once the changes are sent. A shard that needs more than was sent is compared again in the next round."""
        if not self._is_partial:
            withdraws = all(changes[each.query.table].withdraws for each in self._results)
            done = self._compared - self._with_problems - (set() if withdraws else self._with_gone)
            self._settled.update((shard, self._digests[shard]) for shard in done)

    def _has_news(self, shard: int, partial: Sequence[bool]) -> bool:
        """A query with `:since` says nothing of a shard in which it has no row."""
        settled = self._settled.get(shard)
        return any(
            digest != 0 if partial[at] else not settled or digest != settled[at]
            for at, digest in enumerate(self._digests[shard])
        )

    def _parts(self, shards: Sequence[int]) -> Iterator[Set[int]]:
        rows = max(sum(each.rows.count for each in self._results), self._copy.order_records, 1)
        size = max(SHARDS * _ROWS_AT_ONCE // rows, 1)
        return (set(shards[first : first + size]) for first in range(0, len(shards), size))

    def _held(self, shards: Set[int]) -> HeldInputs:
        if not self._of_orders:
            return self._copy.others
        return self._copy.with_orders(shards if self._is_sharded else _ALL_SHARDS)

    def _compare(self, shards: Set[int], changes: Mapping[str, Changes], how: Replacing, source: Source) -> None:
        inputs, held = Inputs(), self._held(shards)
        spared: dict[str, set[str]] = {}
        unnumbered: set[str] = set()
        for result in self._results:
            table, read = result.query.table, result.read(shards, source)
            setattr(inputs, table, read.records)
            spared[table] = {each.name for each in read.problems if each.name}
            if self._is_sharded:
                ids = {*(each.order_id for each in read.records), *spared[table]}
                if not shards >= set(shards_of(ids)):
                    raise Unshardable
            if read.numbers_lines:
                unnumbered = {each.order_id for each in read.records}
            changes[table].add_problems(read.problems)
            if read.problems:
                is_named = self._is_sharded and all(each.name for each in read.problems)
                self._with_problems.update(shards_of(spared[table]) if is_named else shards)
        if unnumbered:
            number_lines(inputs, held, unnumbered)
        for difference in compare_export(inputs, list(spared), held, how, spared)[1]:
            changes[difference.table].add(difference, how.missing)
            if gone := [*difference.missing, *difference.emptied]:
                self._with_gone.update(shards_of(each.order_id for each in gone) if self._is_sharded else shards)

    def _count_the_rest(self, changes: Changes) -> None:
        """Counts the held rows of the unchanged shards too, until it is clear whether over half are gone."""
        if changes.withdraws and changes.looks_cut_short:
            for part in self._parts([shard for shard in range(len(self._digests)) if shard not in self._compared]):
                changes.in_force += compare(changes.table, Inputs(), self._held(part), force=False).in_force
                if not changes.looks_cut_short:
                    return
