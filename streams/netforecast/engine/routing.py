"""Which partition of which stage a message belongs to. Stored state depends on this, so it can never change."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias
from zlib import crc32

from netforecast.engine.state.messages import Gross, HeaderChange, Line, Message, Overdue, Renamed, Summary, Withdrawal
from netforecast.model.facts import Cancellation, Forecast, Item, Order, OrderDocument, OrderHeader, Override
from netforecast.model.results import Alert
from netforecast.model.values import DAY_SECONDS, FIRST_DAY, LAST_DAY, Day, When, day_text

INTAKE, ALLOCATION, PLANNING = STAGES = ("intake", "allocation", "planning")

Address: TypeAlias = tuple[str, int]
"""A stage and a partition."""
_OF_A_LINE = (Order, Cancellation, Line, Renamed, OrderHeader, OrderDocument)
_OF_A_START = (Forecast, Override)
_FOR_PLANNING_ALONE = (Order, Gross, Withdrawal, Alert, HeaderChange)


def partition_of(name: str, partitions: int) -> int:
    """That of an item or an order id."""
    # The high bits: a CRC's low bits repeat in step with the digits of numbered names.
    return (crc32(name.encode()) * 0x9E3779B1 & 0xFFFFFFFF) * partitions >> 32


@lru_cache(maxsize=1 << 14)
def partition_of_start(start: Day, partitions: int) -> int:
    return partition_of(day_text(start), partitions)


def partitions_of_start(start: When, partitions: int) -> set[int]:
    """An instant goes wherever some time zone would put it, so a new zone moves nothing between partitions."""
    if start <= LAST_DAY:
        return {partition_of_start(start, partitions)}
    days = (max(FIRST_DAY, min(LAST_DAY, start // DAY_SECONDS + shift)) for shift in (-1, 0, 1))
    return {partition_of_start(day, partitions) for day in days}


class Router:
    """Messages sorted by address, each address's in the order they were posted."""

    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self.queues: defaultdict[Address, list[Message]] = defaultdict(list)

    def upstream(self, messages: Iterable[Message]) -> None:
        """Input facts, and lines to forget, go to the stage that holds their identity's version."""
        queues, partitions = self.queues, self._partitions
        for message in messages:
            if isinstance(message, _OF_A_LINE):
                queues[INTAKE, partition_of(message.order_id, partitions)].append(message)
            elif isinstance(message, _OF_A_START):
                for partition in partitions_of_start(message.start, partitions):
                    queues[ALLOCATION, partition].append(message)
            elif isinstance(message, Summary | Overdue):  # Of an item whose name was cleaned.
                queues[PLANNING, partition_of(message.item, partitions)].append(message)
            else:
                queues[INTAKE, 0].append(message)

    def downstream(self, sender: str, messages: Iterable[Message]) -> None:
        """What intake and allocation pass on goes to its item, or to every partition that needs a copy."""
        queues, partitions = self.queues, self._partitions
        for message in messages:
            if isinstance(message, _FOR_PLANNING_ALONE):
                queues[PLANNING, partition_of(message.item, partitions)].append(message)
            elif isinstance(message, Item):
                queues[PLANNING, partition_of(message.item, partitions)].append(message)
                if not message.location:
                    self._copy(ALLOCATION, message)
            else:
                for stage in STAGES[STAGES.index(sender) + 1 :]:
                    self._copy(stage, message)

    def _copy(self, stage: str, message: Message) -> None:
        for partition in range(self._partitions):
            self.queues[stage, partition].append(message)
