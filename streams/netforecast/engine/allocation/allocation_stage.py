"""Allocation: turns statistical forecasts and overrides into gross forecasts. It is partitioned by bucket start.

A row that no override covers passes straight through. Anything else leaves its start with a pending allocation,
which the driver asks for with `settle`: one change under a total moves every share, so in a reload that should wait.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec.structs import replace

from netforecast.engine.allocation.bucket_start import BucketStart, Versions
from netforecast.engine.routing import partition_of_start
from netforecast.engine.stage import DatedStage
from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.interning import intern_day, intern_row
from netforecast.engine.state.messages import Message, PendingAllocation
from netforecast.engine.state.migration import clash_warning, with_clean_names
from netforecast.engine.versions import is_delete, is_protected, next_version
from netforecast.model.facts import DELETE, PLANNER, Customer, Forecast, Item, Location, Override, PolicyText
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.model.results import Alert
from netforecast.model.values import LAST_DAY, Day, When, day_in
from netforecast.rules.calendar import bucket_end, is_history
from netforecast.rules.overrides import Hierarchies, Scope
from netforecast.rules.tree import Tree

_Dated = Forecast | Override
_Placement = Item | Customer | Location
_LONGEST_BUCKET = 366
_TREES: dict[type, str] = {Item: "item", Location: "location", Customer: "customer"}


class Allocation(DatedStage):
    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self.hierarchies = Hierarchies(Tree(), Tree(), Tree())
        self._starts: dict[Day, BucketStart] = {}
        self._pending: set[Day] = set()
        self._moved: dict[str, set[str]] = {}
        self._scopes: dict[Scope, Scope] = {}
        """One tuple for a series, however many buckets it has."""
        self._timed: dict[Key, _Dated] = {}
        """Records whose start is an instant, also those that this time zone puts on another partition."""
        self._restored = False

    @property
    def pending(self) -> int:
        """How many rows `settle` would look at."""
        return len(self._pending) + sum(len(self._starts[day].forecasts) for day in self._pending & self._starts.keys())

    def size(self) -> int:
        return len(self._timed) + sum(
            len(each.forecasts.dated) + len(each.overrides.dated) for each in self._starts.values()
        )

    def run(self, messages: Iterable[Message], now: When) -> None:
        self._finish_restoring()
        self._follow_clock(now)
        self._take(messages, now)

    def _take(self, messages: Iterable[Message], now: When) -> None:
        for message in messages:
            if isinstance(message, _Dated):
                self._accept(message)
            elif isinstance(message, PolicyText):
                self._accept_policy(message, now)
            else:
                assert isinstance(message, _Placement)
                self._move(message)
        self._follow_moves()

    def run_once(self, messages: Iterable[Message], policy: Policy, today: Day) -> None:
        """For a plan from files, which has no clock and no policy records."""
        self._adopt(policy, today)
        self.accept(messages)
        self.settle()

    def accept(self, messages: Iterable[Message]) -> None:
        """Takes records with no look at the clock."""
        self._finish_restoring()
        self._take(messages, self.today)

    def starts(self) -> Mapping[Day, BucketStart]:
        return self._starts

    def settle(self) -> None:
        self._follow_moves()
        for day in self._pending:
            self.sent += self._starts[day].settle(self.hierarchies, self.policy)
            self.unsave(PendingAllocation(day))
        self._pending.clear()

    def _defer(self, start: BucketStart) -> None:
        if start.day not in self._pending:
            self._pending.add(start.day)
            self.saved.append(PendingAllocation(start.day))

    def _start_of(self, when: When) -> BucketStart | None:
        day = day_in(self.policy.timezone, when)
        if day not in self._starts:
            if partition_of_start(day, self.partitions) != self.partition:
                return None
            self._starts[day] = BucketStart(intern_day(day))
        return self._starts[day]

    def _scope(self, record: _Dated) -> Scope:
        intern_row(record)
        scope = (record.item, record.location, record.customer)
        return self._scopes.setdefault(scope, scope)

    def _accept(self, record: _Dated) -> None:
        scope, start = self._scope(record), self._start_of(record.start)
        timed = record.start > LAST_DAY
        versions = _versions(start, record) if start else Versions[Any]()
        held = self._timed.get(key_of(record)) if timed else versions.dated.get(scope)
        if held is not None or versions.timed or record.op or record.version < 0 or isinstance(record, Override):
            if (winner := _successor(record, held, versions.newest(scope) or held)) is None:
                return
            record = winner
        if timed or self._timed:
            record = replace(record, revision=self.metadata.get("turn", 0) + 1)
            self.set_metadata("turn", record.revision)
            if timed:
                self._timed[key_of(record)] = record
        if record != held:
            self.saved.append(record)
        if start:
            versions.put(scope, record)
            self._changed(start, scope, record)

    def _changed(self, start: BucketStart, scope: Scope, record: _Dated) -> None:
        """Even a repeated forecast is passed on: planning may have forgotten it."""
        if isinstance(record, Override):
            self._defer(start)
        elif start.has_overrides and self._is_covered(start, scope):
            start.unsent.add(scope)
            self._defer(start)
        else:
            self.sent.append(start.pass_through(scope))

    def _is_covered(self, start: BucketStart, series: Scope) -> bool:
        above = map(start.overrides.newest, self.hierarchies.scopes_over(series))
        return any(override and override.quantity is not None for override in above)

    def _move(self, record: _Placement) -> None:
        field = _TREES[type(record)]
        tree, name = getattr(self.hierarchies, field), getattr(record, field)
        if tree.parent(name) == record.parent:
            return
        before = tree.loop(name)
        tree.place(name, record.parent)
        self.saved.append(record)
        self._moved.setdefault(field, set()).add(name)
        if self.partition == 0:  # Every partition has the trees, and one of them speaks for all.
            after = tree.loop(name)
            self.sent += [_cycle(field, each, False) for each in set(before).difference(after)]
            self.sent += [_cycle(field, each, True) for each in after]

    def _follow_moves(self) -> None:
        for field, names in self._moved.items():
            index = Hierarchies._fields.index(field)
            moved = self.hierarchies[index].at_or_below(names)
            for start in self._starts.values():
                if start.has_overrides and start.day not in self._pending:
                    scopes = (*start.overrides.all_newest(), *start.forecasts.all_newest())
                    if not moved.isdisjoint(scope[index] for scope in scopes):
                        self._defer(start)
        self._moved.clear()

    def _accept_policy(self, text: PolicyText, now: When) -> None:
        if self._is_news(text) and _allocates_otherwise(self.policy, policy_of(text)):
            # Planning's own copy may come later than the new shares, which must not count on the old date.
            self.sent.append(text)
        super()._accept_policy(text, now)

    def _replan(self, policy: Policy, today: Day, now: When) -> None:
        former, former_today = self.policy, self.today
        self._adopt(policy, today)
        if policy.timezone != former.timezone:
            self._change_zone()
        if _allocates_otherwise(former, policy):
            for start in self._starts.values():
                if start.has_overrides:
                    self._defer(start)
        if today - policy.keep_days < former_today - former.keep_days:
            # Planning forgets row by row, so it may lack rows of a start that is still whole here.
            for start in self._starts.values():
                if today - policy.keep_days - _LONGEST_BUCKET < start.day < former_today - former.keep_days:
                    start.sent = None
                    self._defer(start)

    def _change_zone(self) -> None:
        for start in self._starts.values():
            forecasts, overrides = start.forecasts.timed, start.overrides.timed
            if forecasts or overrides:
                # A record that leaves has no trace here to settle from after a restart, so withdraw it now.
                start.forecasts.timed, start.overrides.timed, start.sent = {}, {}, None
                self.sent += map(start.gross, forecasts)
                self.sent += [start.alert(scope, "") for scope in overrides]
                self._defer(start)
        for record in self._timed.values():
            if landed := self._put(record):
                self._changed(landed, self._scope(record), record)

    def _put(self, record: _Dated) -> BucketStart | None:
        if start := self._start_of(record.start):
            _versions(start, record).put(self._scope(record), record)
        return start

    def _is_history(self, record: _Dated) -> bool:
        day = day_in(self.policy.timezone, record.start)
        end = bucket_end(day, record.end if isinstance(record, Forecast) else None, self.policy)
        return is_history(day, end, self.today, self.policy)

    def _review(self, now: When) -> None:
        """A start goes whole or not at all, as its rows share its overrides. One with an alert stays, to clear it."""
        self.settle()
        old: dict[Day, list[Key]] = {}
        for day, start in self._starts.items():
            if day < self.today - self.policy.keep_days:
                newest: list[_Dated] = [*start.forecasts.all_newest().values(), *start.overrides.all_newest().values()]
                if all(map(self._is_history, newest)) and not start.allocate(self.hierarchies, self.policy).suspended:
                    old[day] = [("start", day)]
        for key, timed in self._timed.items():
            day = day_in(self.policy.timezone, timed.start)
            if self._is_history(timed) and (day in old or day not in self._starts):
                old.setdefault(day, []).append(("timed", day, *key))
        for day in old.keys() | self._expiry.groups():
            self._expiry.update(day, old.get(day, ()), now)

    def _delete_expired(self, now: When) -> None:
        self._review(now)  # Records may have arrived since the last one.
        for day in self._expiry.groups():
            expired = self._expiry.expired(day, self._cutoff(now))
            if ("start", day) in expired:
                start = self._starts.pop(day)
                for versions in (start.forecasts, start.overrides):
                    self.saved += map(key_of, versions.dated.values())
                    expired.update(("timed", day, *key_of(each)) for each in versions.all_timed())
                self.set_metadata("forgotten", max(day, self.metadata.get("forgotten", 0)))
            for key in expired if day not in self._starts else ():
                if key[0] == "timed":
                    self.unsave(self._timed.pop(key[2:]))
        self._scopes.clear()
        self._review(now)

    def clean_names(self) -> None:
        self._finish_restoring()
        held: list[_Dated] = [*self._timed.values()]
        for each in self._starts.values():
            held += [*each.forecasts.dated.values(), *each.overrides.dated.values()]
        for record in held:
            if (clean := with_clean_names(record)) is record:
                continue
            self._timed.pop(key_of(record), None)
            self.unsave(record)
            rival = self._timed.get(key_of(clean))
            if start := self._start_of(record.start):
                scope, versions = self._scope(record), _versions(start, record)
                versions.remove(scope, record)
                self.sent.append(start.gross(scope) if isinstance(record, Forecast) else start.alert(scope, ""))
                start.sent, rival = None, versions.newest(self._scope(clean))
                self._defer(start)
            if rival is None or clean.version > rival.version:
                self._accept(clean)
            elif clean.version == rival.version and clean.quantity != rival.quantity:
                self.warnings.append(clash_warning(*key_of(clean)[:4]))

    def _load(self, kind: type, records: Iterable[Any]) -> None:
        if kind in (Forecast, Override):
            for record in records:
                if record.start > LAST_DAY:
                    self._timed[key_of(record)] = record
                else:
                    self._put(record)
        elif kind is PolicyText:
            self._load_policy([*records][-1])
        elif kind is PendingAllocation:
            self._pending.update(record.start for record in records)
        else:
            field = _TREES[kind]
            for record in records:
                getattr(self.hierarchies, field).place(getattr(record, field), record.parent)
        self._restored = True

    def _unload(self, key: Key) -> None:
        if key[0] == "owed":
            self._pending.discard(key[1])
        elif key[4] > LAST_DAY:
            self._timed.pop(key, None)
        elif start := self._starts.get(key[4]):
            (start.forecasts if key[0] == "forecast" else start.overrides).dated.pop(key[1:4], None)

    def _finish_restoring(self) -> None:
        """Only now is the time zone known for sure."""
        if self._restored:
            self._restored = False
            self._starts = {day: start for day, start in self._starts.items() if start.forecasts or start.overrides}
            for record in self._timed.values():
                self._put(record)
            for day in self._pending:
                self._start_of(day)
            for day, start in self._starts.items():
                if start.has_overrides or day in self._pending:
                    start.sent = None


def _successor(record: _Dated, held: _Dated | None, newest: _Dated | None) -> _Dated | None:
    """The record as it is to be held, or None if it is ignored.

    `held` spells its start in the same way. `newest` is the one in force on that day, which may spell it otherwise.
    """
    deletes, version = is_delete(record.version, record.op), record.version
    if isinstance(record, Override):
        if isinstance(newest, Override) and is_protected(newest, record):
            return None
        record = replace(record, set_by=PLANNER if record.set_by == PLANNER else "")
    if rival := newest if deletes else held:
        if (newer := next_version(version, record.op, rival.version, rival.op == DELETE)) is None:
            return None
        version = newer
    if newest is not None and newest is not held and newest.op == DELETE and record.op:
        version = max(version, newest.version)  # Or the delete, which stays under its own spelling, would still win.
    op = DELETE if deletes else ""
    return record if (version, op) == (record.version, record.op) else replace(record, version=version, op=op)


def _allocates_otherwise(former: Policy, policy: Policy) -> bool:
    return any(getattr(policy, key) != getattr(former, key) for key in ("timezone", "bucket", "step", "allow_negative"))


def _versions(start: BucketStart, record: _Dated) -> Versions[Any]:
    return start.forecasts if isinstance(record, Forecast) else start.overrides


def _cycle(field: str, name: str, on_loop: bool) -> Alert:
    detail = (
        f"The parents of this {field} lead back to it. Give one name on the loop another parent." if on_loop else ""
    )
    return replace(Alert("cycle", "", "", "", None, detail), **{field: name})
