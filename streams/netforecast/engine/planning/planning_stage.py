"""Planning: holds each item's orders, gross forecasts and settings, and emits the result rows that change."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, takewhile
from operator import attrgetter
from sys import intern
from typing import Any

from msgspec.structs import replace

from netforecast.engine.planning.changes import Changes
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.forgetting import merged, old_forecasts, old_orders, old_overdue, summary_of
from netforecast.engine.planning.item_coverage import is_seasonal_anywhere
from netforecast.engine.planning.item_facts import ItemFact, ItemFacts
from netforecast.engine.planning.item_plan import ItemPlan
from netforecast.engine.planning.overdue import DateStep, date_steps, overdue_changes
from netforecast.engine.stage import DatedStage
from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.interning import intern_gross, intern_order
from netforecast.engine.state.messages import (
    Gross,
    HeaderChange,
    Line,
    Message,
    Overdue,
    PastDate,
    Renamed,
    Summary,
    Unsent,
    Withdrawal,
)
from netforecast.engine.state.migration import with_clean_names
from netforecast.model.facts import ALL_CUSTOMERS, Customer, Item, Location, Order, PolicyText
from netforecast.model.policy import Policy
from netforecast.model.results import Alert, Change, PlanningDate
from netforecast.model.tables import OUTPUTS, RESULTS
from netforecast.model.values import DAY_SECONDS, Day, When, day_text
from netforecast.rules.headers import as_sent, cancelled, is_waiting, with_header
from netforecast.rules.tree import Tree

_OF_AN_ITEM = (Order, Gross, Withdrawal, Item, Alert, Summary, Overdue, HeaderChange)
_ITEMS_A_PAUSE = 32
_RESTORED_FACTS_A_RUN = 20_000  # So that sending all results of a backup takes many transactions of the usual size.


class Planning(DatedStage):
    pause: Callable[[], None] = staticmethod(lambda: None)
    """Called after every few items, when the changes and `saved` may be taken."""

    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self.facts: dict[str, ItemFacts] = {}
        self._customers, self._locations = Tree(), Tree()
        self._context: PlanningContext | None = None
        self._plans: dict[str, ItemPlan] = {}
        """Made when an item is first touched, so a restart need only read the facts."""
        self._touched: dict[str, ItemPlan] = {}
        self._new_parents: list[Customer | Location] = []
        self._past_dates: dict[Day, PastDate] = {}
        self.unsent: set[str] = set()
        """Items that came from a backup, whose results no output topic has yet."""
        self._out = Changes()

    @property
    def context(self) -> PlanningContext:
        if self._context is None:
            self._context = PlanningContext(self.policy, self.today, self._customers, self._locations)
        return self._context

    def size(self) -> int:
        return sum(map(len, self.facts.values()))

    @contextmanager
    def _emitting(self) -> Iterator[None]:
        self._out.sequence = self.metadata.get("sequence", 0)
        yield
        self._refresh()
        self.set_metadata("sequence", self._out.sequence)

    def run(self, messages: Iterable[Message], now: When) -> None:
        with self._emitting():
            self._send_restored()
            self._follow_clock(now)
            self._read(messages, now)

    def _read(self, messages: Iterable[Message], now: When) -> None:
        by_item: defaultdict[str, list[Message]] = defaultdict(list)
        for message in messages:
            if isinstance(message, _OF_AN_ITEM):
                by_item[message.item].append(message)
            elif isinstance(message, PolicyText):
                self._take(by_item)
                self._accept_policy(message, now)
            else:
                assert isinstance(message, Customer | Location)
                self._new_parents.append(message)
        self._take(by_item)

    def _take(self, by_item: dict[str, list[Message]]) -> None:
        """One item after another: with a large state, most of the time goes into fetching an item from memory."""
        for messages in by_item.values():
            for message in messages:
                if isinstance(message, Order):
                    self._order(message)
                elif isinstance(message, Gross):
                    self._forecast(message)
                elif isinstance(message, Withdrawal | HeaderChange):
                    self._change_line(message)
                elif isinstance(message, Item):
                    self._item(message)
                elif isinstance(message, Summary | Overdue):
                    self._inherit(message)
                else:
                    assert isinstance(message, Alert)
                    self._notice(message)
            self._refresh_touched()
        by_item.clear()

    def take_changes(self) -> dict[str, list[Change]]:
        changes = {table: rows for table, rows in self._out.by_table.items() if rows}
        self._out.by_table.clear()
        return changes

    def _touch(self, item: str) -> ItemPlan:
        """Call it before changing the item's facts: a plan made now must match what was last sent."""
        plan = self._touched.get(item)
        if plan is None:
            plan = self._plans.get(item)
            if plan is None:
                plan = self._plans[item] = ItemPlan(self._facts_of(item), self.context)
                if item in self.unsent:
                    self._send_whole(plan)
            self._touched[item] = plan
        return plan

    def _send_restored(self) -> None:
        if self.metadata.get("restored"):
            self.set_metadata("restored", 0)
            if self.today:
                self._send_date(self.today)
        room = _RESTORED_FACTS_A_RUN
        for item in list(self.unsent):
            room -= len(self._touch(item).facts)
            self._refresh_touched()
            if room <= 0:
                break

    def _send_whole(self, plan: ItemPlan) -> None:
        self.unsent.remove(plan.facts.item)
        self.unsave(Unsent(plan.facts.item))
        self._out.sequence += 1
        results, sequence = plan.results(), self._out.sequence
        for table in OUTPUTS.keys() & RESULTS.keys():
            self._out.by_table[table] += [Change(row, False, 0, "restore", sequence) for row in getattr(results, table)]
        self.pause()

    def _send_date(self, today: Day) -> None:
        self._out.sequence += 1
        self._out.replace("planning_date", None, PlanningDate(self.partition, today))

    def _facts_of(self, item: str) -> ItemFacts:
        if item not in self.facts:
            self.facts[item] = ItemFacts(intern(item))
        return self.facts[item]

    def _keep(self, plan: ItemPlan, fact: ItemFact) -> None:
        plan.facts.put(fact)
        self.saved.append(fact)

    def _drop(self, plan: ItemPlan, fact: ItemFact) -> None:
        key = key_of(fact)
        plan.facts.drop(key[0], key[2:])
        self.unsave(fact)

    def _order(self, order: Order) -> None:
        intern_order(order)
        plan, line = self._touch(order.item), (order.order_id, order.line)
        facts = plan.facts
        plan.note_order(line, facts.orders.get(line))
        facts.orders[line] = order
        self.saved.append(order)
        if line in facts.waiting:
            del facts.waiting[line]
            plan.note_other()
        if (self.policy.wait_for_header or not order.due) and is_waiting(order, self.policy.wait_for_header):
            facts.waiting[line] = facts.orders.pop(line)
            plan.note_other()

    def _change_line(self, message: Withdrawal | HeaderChange) -> None:
        plan, line = self._touch(message.item), (message.order_id, message.line)
        if not (order := plan.facts.orders.get(line) or plan.facts.waiting.get(line)):
            return
        if isinstance(message, HeaderChange):
            if (filled := with_header(as_sent(order), message.header)) != order:
                self._order(filled)
        elif message.cancelled:
            self._order(cancelled(order, message.is_void))
        else:
            plan.note_order(line, plan.facts.orders.get(line))
            if line in plan.facts.waiting:
                plan.note_other()
            self._drop(plan, order)

    def _forecast(self, row: Gross) -> None:
        intern_gross(row)
        place, facts = (row.location, row.customer), self.facts.get(row.item)
        held = facts.forecasts[place].get(row.start) if facts is not None and place in facts.forecasts else None
        if row == held or (held is None and row.statistical is None):
            return
        plan = self._touch(row.item)
        if row.statistical is None:
            self._drop(plan, row)
        else:
            self._keep(plan, row)
        lock = row.lock or (held.lock if held else None)
        if lock and held and held.statistical == row.statistical:
            plan.note_forecast(place, f"override {lock.item} {day_text(row.start)}")
        else:
            plan.note_forecast(place, f"forecast {day_text(row.start)}")

    def _item(self, row: Item) -> None:
        plan = self._touch(row.item)
        held = plan.facts.rows.get(row.location) or Item(row.item, row.location)
        self._keep(plan, row)
        if replace(held, parent=row.parent, version=row.version, op=row.op) != row:
            plan.note_settings(self.context, f"item {row.item}")

    def _notice(self, alert: Alert) -> None:
        plan = self._touch(alert.item)
        held = plan.facts.notices.get(key_of(alert)[2:])
        if alert.detail and alert != held:
            self._keep(plan, alert)
        elif held and not alert.detail:
            self._drop(plan, held)
        plan.note_other()

    def _follow_parents(self) -> None:
        """Once a batch, and only for the items that a new parent can affect."""
        records, self._new_parents = self._new_parents, []
        customers = {each.customer: each for each in records if isinstance(each, Customer)}
        locations = {each.location: each for each in records if isinstance(each, Location)}
        moved = [name for name, each in customers.items() if each.parent != self._customers.parent(name)]
        below = self._customers.at_or_below(moved)
        for item, facts in self.facts.items():
            if locations and is_seasonal_anywhere(facts):
                self._touch(item).note_other()
            if (
                moved
                and any(customer not in (ALL_CUSTOMERS, "") for _, customer in facts.forecasts)
                and any(order.customer in below for order in facts.orders.values())
            ):
                self._touch(item).note_settings(self.context, f"customer {moved[-1]}")
        for record in records:
            self._load(type(record), [record])
            self.saved.append(record)
        if moved:
            for plan in self._plans.values():
                plan.netting.forget_routes()

    def _refresh(self) -> None:
        self._refresh_touched()  # First, since a changed order takes its claim back by the tree that placed it.
        if self._new_parents:
            self._follow_parents()
            self._refresh_touched()

    def _refresh_touched(self) -> None:
        for item, plan in self._touched.items():
            plan.refresh(self._out)
            if not plan.facts.orders and not plan.facts:
                del self._plans[item], self.facts[item]
            if not self._out.sequence % _ITEMS_A_PAUSE:
                self.pause()
        self._touched.clear()

    def _replan(self, policy: Policy, today: Day, now: When) -> None:
        self._refresh()  # A fixed demand stays as it last was, so what came before the new date must count.
        cutoff = now - policy.undo_days * DAY_SECONDS
        recent = [each.day for each in self._past_dates.values() if each.left_at > cutoff]
        steps = date_steps(self.today, today, recent)
        for each in list(self._past_dates.values()):
            if each.left_at <= cutoff or (steps[0].is_next_day and each.day > today):
                self.unsave(self._past_dates.pop(each.day))
        if today != self.today and self.policy_text is not None:
            self._past_dates[self.today] = PastDate(self.today, now)
            self.saved.append(self._past_dates[self.today])
        for step in steps:
            self._step(policy, step)

    def _step(self, policy: Policy, step: DateStep) -> None:
        cause = f"date {day_text(step.today)}" if policy == self.policy else "policy"
        context = PlanningContext(policy, step.today, self._customers, self._locations)
        for item in list(self.facts):
            plan = self._touch(item)
            for overdue, is_kept in overdue_changes(plan.facts.overdue, plan.anticipated, step, policy.undo_days > 0):
                (self._keep if is_kept else self._drop)(plan, overdue)
            plan.note_settings(context, cause)
            self._refresh()
        if step.today != step.former:
            self._send_date(step.today)
        self._context = context
        self._adopt(policy, step.today)

    def _review(self, now: When) -> None:
        with self._emitting():
            for item in self.facts.keys() | self._expiry.groups():
                self._review_item(item, now)

    def _review_item(self, item: str, now: When) -> None:
        plan = self._plans.get(item) or self._touch(item)
        old: list[Message] = [*old_forecasts(plan), *old_orders(plan), *old_overdue(plan)]
        self._expiry.update(item, map(key_of, old), now)
        self._refresh_touched()
        if old:
            self.pause()

    def _delete_expired(self, now: When) -> None:
        with self._emitting():
            for item in self._expiry.groups():
                if expired := self._expiry.expired(item, self._cutoff(now)):
                    self._delete(self._touch(item), expired)
                    self._refresh_touched()
                    self._review_item(item, now)

    def _delete(self, plan: ItemPlan, expired: set[Key]) -> None:
        """Those of the expired facts that no result has come to depend on again."""
        forecasts: list[Gross] = []
        for _, series in groupby(old_forecasts(plan), attrgetter("location", "customer")):
            forecasts += takewhile(lambda row: key_of(row) in expired, series)
        orders = [order for order in old_orders(plan) if key_of(order) in expired]
        summaries = [summary_of(plan, at, list(old)) for at, old in groupby(orders, attrgetter("location"))]
        for overdue in [each for each in old_overdue(plan) if key_of(each) in expired]:
            self._drop(plan, overdue)
        for row in forecasts:
            self._drop(plan, row)
            plan.note_forecast((row.location, row.customer), f"date {day_text(self.today)}")
        for summary in summaries:
            self._keep(plan, summary)
            plan.note_summary(summary)
        for order in orders:
            self._release(plan, order)

    def _release(self, plan: ItemPlan, order: Order) -> None:
        """Drops the line, here and in intake."""
        plan.note_order((order.order_id, order.line), order)
        self._drop(plan, order)
        self.sent.append(Line(order.order_id, order.line, order.item, order.version, order.revision))

    def clean_names(self) -> None:
        """Allocation and intake see to the forecasts, alerts and item records."""
        with self._emitting():
            for item, facts in list(self.facts.items()):
                if facts.forecasts and facts.orders and item not in self.unsent:
                    self._out.sequence += 1  # Format 1 worded these alerts otherwise.
                    for series in self._touch(item).netting.series.values():
                        self._out.compare("alerts", {}, series.alerts())
                for order in list(facts.orders.values()):
                    if (clean := with_clean_names(order)) is not order:
                        same_identity = (clean.order_id, clean.line) == (order.order_id, order.line)
                        if not same_identity:
                            self._release(self._touch(item), order)
                        self.sent.append(Renamed(clean, same_identity))
                renamed: list[tuple[ItemFact, ItemFact]] = [
                    *((each, with_clean_names(each)) for each in facts.summaries.values()),
                    *((each, replace(each, row=with_clean_names(each.row))) for each in facts.overdue.values()),
                ]
                for old, new in renamed:
                    if old != new:
                        self._drop(plan := self._touch(item), old)
                        plan.note_history(self.context)
                        self.sent.append(new)
                self._refresh_touched()

    def _inherit(self, fact: Summary | Overdue) -> None:
        """From another spelling of the item's name."""
        plan = self._touch(fact.item)
        if isinstance(fact, Summary):
            self._keep(plan, merged(fact, plan.facts.summaries.get(fact.location, fact)))
        elif key_of(fact)[2:] not in plan.facts.overdue:
            self._keep(plan, fact)
        plan.note_history(self.context)

    def _load(self, kind: type, records: Iterable[Any]) -> None:
        if kind is PolicyText:
            self._load_policy([*records][-1])
        elif kind is PastDate:
            self._past_dates.update((record.day, record) for record in records)
        elif kind is Unsent:
            self.unsent.update(record.item for record in records)
        elif kind is Customer:
            for record in records:
                self._customers.place(record.customer, record.parent)
        elif kind is Location:
            for record in records:
                self._locations.place(record.location, record.parent)
        else:
            for item, run in groupby(records, attrgetter("item")):
                self._facts_of(item).put_all(kind, run)

    def _unload(self, key: Key) -> None:
        if key[0] == "past date":
            self._past_dates.pop(key[1], None)
        elif key[0] == "unsent":
            self.unsent.discard(key[1])
        else:
            facts = self._facts_of(key[1])
            facts.drop(key[0], key[2:])
            if not facts.orders and not facts:
                del self.facts[key[1]]
