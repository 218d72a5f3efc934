"""Dead letters by the identity that they name, so that a later record of that identity can supersede them."""

from collections.abc import Callable, Iterable, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

from netforecast.engine.versions import identity_of
from netforecast.model.facts import HELD_VERSION, Fact


class Position(NamedTuple):
    """Of a record in an input topic."""

    partition: int
    offset: int
    timestamp: int

    def follows(self, other: "Position") -> bool:
        """Kafka orders records only within a partition, so between partitions their timestamps decide."""
        return self.offset >= other.offset if self.partition == other.partition else self.timestamp >= other.timestamp


class Refusal(NamedTuple):
    receipt: bytes
    """The key of the letter's receipt."""
    position: Position
    version: int

    def is_superseded(self, fact: Fact, position: Position) -> bool:
        """A later record with a lower version is only a repeat of an old one."""
        return position.follows(self.position) and (fact.version >= self.version or fact.version == HELD_VERSION)


class Refusals:
    """Those of one table."""

    def __init__(self, table: str, zone: tzinfo) -> None:
        self._identity = identity_of(table, zone)
        self._waiting: dict[Any, list[Refusal]] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, named: Fact, receipt: bytes, position: Position) -> None:
        """`named` is what `Decoder.identify` gave."""
        self._waiting.setdefault(self._identity(named), []).append(Refusal(receipt, position, named.version))

    def supersede(self, facts: Sequence[Fact], position_of: Callable[[int], Position]) -> Iterable[bytes]:
        """Takes out the letters that these accepted records supersede, and gives their receipts' keys."""
        receipts: list[bytes] = []
        for index, identity in enumerate(map(self._identity, facts) if self._waiting else ()):
            if identity in self._waiting:
                refusals, position = self._waiting.pop(identity), position_of(index)
                receipts += [each.receipt for each in refusals if each.is_superseded(facts[index], position)]
                if rest := [each for each in refusals if not each.is_superseded(facts[index], position)]:
                    self._waiting[identity] = rest
        return receipts
