"""Planning: holds each item's orders, gross forecasts and settings, and emits the result rows that change."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import groupby
from operator import attrgetter
from sys import intern
from typing import Any

from msgspec.structs import replace

from netforecast.engine.changes import Changes
from netforecast.engine.forgetting import old_forecasts, old_orders
from netforecast.engine.item_coverage import is_seasonal_anywhere
from netforecast.engine.item_facts import ItemFact, ItemFacts
from netforecast.engine.item_plan import ItemPlan
from netforecast.engine.messages import Gross, Line, Message, Withdrawal
from netforecast.engine.sharing import share_gross, share_order
from netforecast.engine.stage import DatedStage
from netforecast.engine.stored import Key, key_of
from netforecast.engine.world import World
from netforecast.model.facts import ALL_CUSTOMERS, Customer, Item, Location, Order, PolicyText
from netforecast.model.policy import Policy
from netforecast.model.results import Alert, Change, PlanningDate
from netforecast.model.values import Day, When, day_text
from netforecast.rules.tree import Tree

_OF_AN_ITEM = (Order, Gross, Withdrawal, Item, Alert)
_ITEMS_A_PAUSE = 32


def _go_on() -> None:
    pass


class Planning(DatedStage):
    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self.facts: dict[str, ItemFacts] = {}
        self._customers, self._locations = Tree(), Tree()
        self._world: World | None = None
        self._plans: dict[str, ItemPlan] = {}
        """Made when an item is first touched, so a restart need only read the facts."""
        self._touched: dict[str, ItemPlan] = {}
        self._new_parents: list[Customer | Location] = []
        self._out = Changes()
        self._pause: Callable[[], None] = _go_on

    @property
    def world(self) -> World:
        if self._world is None:
            self._world = World(self.policy, self.today, self._customers, self._locations)
        return self._world

    def size(self) -> int:
        return sum(map(len, self.facts.values()))

    def run(self, messages: Iterable[Message], now: When, pause: Callable[[], None] = _go_on) -> None:
        """It calls `pause` after every few items, when the changes and `saved` may be taken."""
        self._out.sequence, self._pause = self.marks.get("sequence", 0), pause
        self._follow_clock(now)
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
        self._refresh()
        self.mark("sequence", self._out.sequence)
        self._pause = _go_on

    def _take(self, by_item: dict[str, list[Message]]) -> None:
        """One item after another: with a large state, most of the time goes into fetching an item from memory."""
        for messages in by_item.values():
            for message in messages:
                if isinstance(message, Order):
                    self._order(message)
                elif isinstance(message, Gross):
                    self._forecast(message)
                elif isinstance(message, Withdrawal):
                    self._withdrawal(message)
                elif isinstance(message, Item):
                    self._item(message)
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
                plan = self._plans[item] = ItemPlan(self._facts_of(item), self.world)
            self._touched[item] = plan
        return plan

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
        share_order(order)
        plan, line = self._touch(order.item), (order.order_id, order.line)
        orders = plan.facts.orders
        plan.note_order(line, orders.get(line))
        orders[line] = order
        self.saved.append(order)

    def _withdrawal(self, message: Withdrawal) -> None:
        plan, line = self._touch(message.item), (message.order_id, message.line)
        if order := plan.facts.orders.get(line):
            plan.note_order(line, order)
            if message.cancelled:
                self._keep(plan, replace(order, status="cancelled"))
            else:
                self._drop(plan, order)

    def _forecast(self, row: Gross) -> None:
        share_gross(row)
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
        if replace(held, parent=row.parent, version=row.version) != row:
            plan.note_settings(self.world, f"item {row.item}")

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
                self._touch(item).note_settings(self.world, f"customer {moved[-1]}")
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
                self._pause()
        self._touched.clear()

    def _replan(self, policy: Policy, today: Day, forget: bool) -> None:
        self._refresh()  # A fixed demand stays as it last was, so what came before the new date must count.
        former = self.world
        cause = f"date {day_text(today)}" if policy == self.policy else "policy"
        world = World(policy, today, self._customers, self._locations)
        for item in list(self.facts):
            plan = self._touch(item)
            self._fix_overdue(plan, world)
            plan.note_settings(world, cause)
            self._refresh()
            if forget and item in self.facts:
                self._forget(plan, cause)
                self._refresh()
        if today != former.today:
            self._out.sequence += 1
            self._out.replace("planning_date", None, PlanningDate(self.partition, today))
        self._world = world
        self._adopt(policy, today)

    def _fix_overdue(self, plan: ItemPlan, world: World) -> None:
        for identity, row in plan.anticipated.items():
            overdue = row.demand_end <= world.today and row.receipt_end > world.horizon
            if overdue and identity not in plan.facts.overdue:
                self._keep(plan, row)
            elif not overdue and identity in plan.facts.overdue:
                self._drop(plan, row)

    def _forget(self, plan: ItemPlan, cause: str) -> None:
        forecasts, orders = list(old_forecasts(plan)), list(old_orders(plan))
        self._touch(plan.facts.item)
        for row in forecasts:
            self._drop(plan, row)
            plan.note_forecast((row.location, row.customer), cause)
        for old, summary in orders:
            self._keep(plan, summary)
            plan.note_summary(summary)
            for order in old:
                plan.note_order((order.order_id, order.line), order)
                self._drop(plan, order)
                self.sent.append(Line(order.order_id, order.line, order.item, order.version, order.turn))

    def _load(self, kind: type, records: Iterable[Any]) -> None:
        if kind is PolicyText:
            self._load_policy([*records][-1])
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
        facts = self._facts_of(key[1])
        facts.drop(key[0], key[2:])
        if not facts.orders and not facts:
            del self.facts[key[1]]
