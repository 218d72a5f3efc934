"""All that one worker computes: the three stages of each partition that it owns.

    facts ─┬─► intake ──────────────────► planning ─► changes
           └─► allocation ──────────────►

A message for a partition of its own is passed in memory, and so commits with its cause. The rest become repartition
records, which the driver writes to an inbox topic. Those from earlier owners must be run before any new fact, or a
later message could overtake them.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Protocol, TypeAlias

from netforecast.engine.allocation.allocation_stage import Allocation
from netforecast.engine.explain import explain_items
from netforecast.engine.intake.intake_stage import Intake
from netforecast.engine.planning.planning_stage import Planning
from netforecast.engine.routing import ALLOCATION, INTAKE, PLANNING, Address, Router, partition_of
from netforecast.engine.stage import DatedStage, Stage
from netforecast.engine.state.formats import (
    FORMAT,
    Pair,
    from_changelog,
    from_inbox,
    is_format_1,
    to_changelog,
    to_inbox,
)
from netforecast.engine.state.migration import with_clean_names
from netforecast.model.explanation import Explanation
from netforecast.model.facts import Fact, PolicyText
from netforecast.model.results import Change
from netforecast.model.values import When

STAGE_TYPES: dict[str, type[Stage]] = {INTAKE: Intake, ALLOCATION: Allocation, PLANNING: Planning}
InboxRecords: TypeAlias = Mapping[Address, list[bytes]]


class RecordCollector(Protocol):
    """Takes what one batch gives, to be committed together or not at all.

    It gets it piece by piece, so that it can encode each while that is still in the processor's cache.
    """

    def add_changes(self, table: str, partition: int, changes: list[Change]) -> None: ...
    def add_saved(self, address: Address, records: list[Pair]) -> None: ...
    def add_inbox_records(self, address: Address, values: list[bytes]) -> None: ...


class Engine:
    def __init__(self, partitions: int, owned: Iterable[int], stages: Mapping[Address, Stage] | None = None) -> None:
        """Takes over those of `stages` that are on its partitions, and starts the others empty."""
        self.partitions = partitions
        self.owned = sorted(owned)
        self.stages = {
            (name, partition): (stages or {}).get((name, partition)) or kind(partition, partitions)
            for name, kind in STAGE_TYPES.items()
            for partition in self.owned
        }
        self.allocations = [stage for stage in self.stages.values() if isinstance(stage, Allocation)]
        self.plannings = {stage.partition: stage for stage in self.stages.values() if isinstance(stage, Planning)}

    @property
    def pending(self) -> int:
        """How many forecast rows wait for a run with `settle`, and how many restored items for any run."""
        return sum(stage.pending for stage in self.allocations) + sum(
            len(each.unsent) for each in self.plannings.values()
        )

    def size(self) -> int:
        return sum(stage.size() for stage in self.stages.values())

    def restore(self, stage: str, partition: int, records: Iterable[Pair]) -> None:
        self.stages[stage, partition].restore(from_changelog(records))

    def explain(self, item: str | None, order_id: str | None) -> list[Explanation]:
        """That item, or else each item with a line of that order."""
        stages = [
            each for at, each in self.plannings.items() if item is None or at == partition_of(item, self.partitions)
        ]
        return [
            answer
            for each in stages
            if each.today
            for answer in explain_items(each.facts, each.context, item, order_id)
        ]

    def run(
        self,
        facts: list[Fact],
        inbox_records: InboxRecords,
        now: When,
        out: RecordCollector,
        settle: bool = True,
        is_newest: Callable[[PolicyText], bool] = lambda _: True,
    ) -> None:
        """`is_newest` is that of `DatedStage.forget`."""
        router = self._begin(out)
        self._upgrade(router, now, out)
        self._open(router, inbox_records)
        # A policy may move the date, which fixes overdue demands. What came before it goes first.
        start = 0
        for index in [index for index, fact in enumerate(facts) if type(fact) is PolicyText]:
            self._pass(router, facts[start:index], now, out, settle=True)
            start = index
        self._pass(router, facts[start:], now, out, settle)
        for name in (ALLOCATION, PLANNING):
            for address, stage in self.stages.items():
                if address[0] == name and isinstance(stage, DatedStage):
                    stage.forget(now, is_newest)
                    self._forward(router, address, out)
            if not self.stages.keys().isdisjoint(router.queues):
                self._pass(router, [], now, out, settle)
        self._finish(router, out)

    def catch_up(self, inbox_records: InboxRecords, now: When, out: RecordCollector) -> None:
        """Runs planning alone, on inbox records from earlier owners. A new day in allocation could overtake them."""
        router = self._begin(out)
        self._open(router, inbox_records)
        self._pass(router, [], now, out, settle=False, only=PLANNING)
        self._finish(router, out)

    def take_warnings(self) -> list[str]:
        warnings = [warning for stage in self.stages.values() for warning in stage.warnings]
        for stage in self.stages.values():
            stage.warnings.clear()
        return warnings

    def _begin(self, out: RecordCollector) -> Router:
        for partition, stage in self.plannings.items():
            if not stage.today:  # It is new, and may get inbox records before its first run.
                stage.set_metadata("format", FORMAT)
            stage.pause = partial(self._collect, (PLANNING, partition), out)
        return Router(self.partitions)

    def _upgrade(self, router: Router, now: When, out: RecordCollector) -> None:
        stale = [address for address, stage in self.stages.items() if stage.metadata.get("format") != FORMAT]
        for address in stale:
            self.stages[address].clean_names()
            self.stages[address].set_metadata("format", FORMAT)
            self._forward(router, address, out)
        if router.queues:
            self._pass(router, [], now, out, settle=True)

    def _open(self, router: Router, inbox_records: InboxRecords) -> None:
        for address, values in inbox_records.items():
            for value in values:
                messages = from_inbox(value)
                if not is_format_1(value):
                    router.queues[address] += messages
                elif address[0] == INTAKE:  # A cleaned order id may belong to another partition.
                    router.upstream(map(with_clean_names, messages))
                elif address[0] == ALLOCATION:
                    router.queues[address] += map(with_clean_names, messages)
                else:  # It goes with what planning holds under the old names, and is cleaned together with that.
                    router.queues[address] += messages
                    self.stages[address].set_metadata("format", 1)

    def _pass(
        self, router: Router, facts: list[Fact], now: When, out: RecordCollector, settle: bool, only: str | None = None
    ) -> None:
        router.upstream(facts)
        for address, stage in self.stages.items():
            if only in (None, address[0]):
                stage.run(router.queues.pop(address, ()), now)
                if settle and isinstance(stage, Allocation):
                    stage.settle()
                self._forward(router, address, out)

    def _forward(self, router: Router, address: Address, out: RecordCollector) -> None:
        stage = self.stages[address]
        if isinstance(stage, Planning):
            router.upstream(stage.sent)
        else:
            router.downstream(address[0], stage.sent)
        stage.sent = []
        self._collect(address, out)

    def _collect(self, address: Address, out: RecordCollector) -> None:
        stage = self.stages[address]
        if stage.saved:
            out.add_saved(address, to_changelog(stage.saved))
            stage.saved = []
        if isinstance(stage, Planning):
            for table, changes in stage.take_changes().items():
                out.add_changes(table, stage.partition, changes)

    def _finish(self, router: Router, out: RecordCollector) -> None:
        for address in self.stages:
            self._collect(address, out)
        for address, messages in router.queues.items():
            out.add_inbox_records(address, to_inbox(messages))
        for stage in self.plannings.values():
            del stage.pause  # Or it would keep the whole batch in memory.
