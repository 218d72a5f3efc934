"""The forecasts and overrides that share one bucket start."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from netforecast.engine.state.messages import Gross, Message
from netforecast.model.facts import Forecast, Override
from netforecast.model.policy import Policy
from netforecast.model.results import Alert
from netforecast.model.values import LAST_DAY, Day, Quantity, When
from netforecast.rules.calendar import bucket_end
from netforecast.rules.overrides import Allocated, Hierarchies, Lock, Scope, allocate

Dated = TypeVar("Dated", Forecast, Override)


class Versions(Generic[Dated]):
    """One table's records. A withdrawn one stays, with no quantity, so that a lower version cannot bring it back.

    Records that give their start as an instant may share an identity in one time zone and not in another, so each is
    kept apart, and the newest is chosen on reading.
    """

    def __init__(self) -> None:
        self.dated: dict[Scope, Dated] = {}
        self.timed: dict[Scope, dict[When, Dated]] = {}

    def __len__(self) -> int:
        return len(self.dated) + len(self.timed)

    def put(self, scope: Scope, record: Dated) -> None:
        if record.start <= LAST_DAY:
            self.dated[scope] = record
        else:
            self.timed.setdefault(scope, {})[record.start] = record

    def remove(self, scope: Scope, record: Dated) -> None:
        if record.start <= LAST_DAY:
            del self.dated[scope]
        else:
            del self.timed[scope][record.start]
            if not self.timed[scope]:
                del self.timed[scope]

    def all_timed(self) -> list[Dated]:
        return [record for rivals in self.timed.values() for record in rivals.values()]

    def newest(self, scope: Scope) -> Dated | None:
        if not self.timed or scope not in self.timed:
            return self.dated.get(scope)
        rivals: list[Dated] = list(self.timed[scope].values())
        if scope in self.dated:
            rivals.append(self.dated[scope])
        return max(rivals, key=lambda record: (record.version, record.revision))

    def all_newest(self) -> dict[Scope, Dated]:
        return self.dated | {scope: record for scope in self.timed if (record := self.newest(scope))}


class BucketStart:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.forecasts: Versions[Forecast] = Versions()
        self.overrides: Versions[Override] = Versions()
        self.unsent: set[Scope] = set()
        """Series whose forecast planning has not heard of yet."""
        self.sent: Allocated | None = Allocated({}, {})
        """The last allocation. It is not stored: after a restart all is sent once more, and planning drops repeats."""

    @property
    def has_overrides(self) -> bool:
        return bool(self.overrides.dated or self.overrides.timed)

    def pass_through(self, series: Scope) -> Gross:
        if self.sent and self.sent.shares:
            self.sent.shares.pop(series, None)  # Its override was lifted since, and might be set again as it was.
        return self.gross(series)

    def gross(self, series: Scope, share: tuple[Quantity, Lock] | None = None) -> Gross:
        row = self.forecasts.newest(series)
        if row is None:
            return Gross(*series, self.day, None, None, 0)
        if share is None:
            return Gross(row.item, row.location, row.customer, self.day, row.end, row.quantity, row.quantity or 0)
        return Gross(row.item, row.location, row.customer, self.day, row.end, row.quantity, *share)

    def allocate(self, hierarchies: Hierarchies, policy: Policy) -> Allocated:
        overrides = _quantities(self.overrides.all_newest())
        if not overrides:
            return Allocated({}, {})
        rows = self.forecasts.all_newest()
        end_of = {end: bucket_end(self.day, end, policy) for end in {row.end for row in rows.values()}}
        ends = {series: end_of[row.end] for series, row in rows.items()}
        return allocate(_quantities(rows), ends, overrides, hierarchies, policy)

    def settle(self, hierarchies: Hierarchies, policy: Policy) -> Iterator[Message]:
        """Allocates again, and gives what planning does not have yet."""
        before, after = self.sent, self.allocate(hierarchies, policy)
        if before is None:
            rows, alerts = {*self.forecasts.all_newest()}, {*self.overrides.all_newest()}
        else:
            rows = {series for series, share in after.shares.items() if before.shares.get(series) != share}
            rows |= before.shares.keys() - after.shares.keys()
            alerts = {scope for scope, _ in before.suspended.items() ^ after.suspended.items()}
        for series in rows | self.unsent:
            yield self.gross(series, after.shares.get(series))
        for scope in alerts:
            yield self.alert(scope, after.suspended.get(scope, ""))
        self.sent, self.unsent = after, set()

    def alert(self, scope: Scope, reason: str) -> Alert:
        return Alert("override_suspended", *scope, self.day, reason)


def _quantities(records: dict[Scope, Dated]) -> dict[Scope, Quantity]:
    return {scope: record.quantity for scope, record in records.items() if record.quantity is not None}
