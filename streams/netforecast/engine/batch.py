"""The same rules run once over a whole set of facts, with nothing stored or emitted along the way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter

from netforecast.engine.allocation import Allocation
from netforecast.engine.explain import explain_items
from netforecast.engine.intake import Intake
from netforecast.engine.item_facts import ItemFact, ItemFacts
from netforecast.engine.item_plan import ItemPlan
from netforecast.engine.messages import Gross
from netforecast.engine.world import World
from netforecast.model.explanation import Explanation
from netforecast.model.facts import HELD_VERSION, Forecast, Item, Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.results import Results
from netforecast.model.values import LAST_DAY, Day
from netforecast.rules.demand import integrated_demand

_VERSION = attrgetter("version")


def plan(inputs: Inputs, policy: Policy, today: Day) -> Iterator[Results]:
    """The results of one item at a time, in order of item. It empties `inputs`, to free memory as it goes."""
    planner = Planner(inputs, policy, today)
    yield from map(planner.results, planner.items)


def explain(inputs: Inputs, policy: Policy, today: Day, item: str | None, order_id: str | None) -> list[Explanation]:
    planner = Planner(inputs, policy, today)
    facts = {name: planner.take_facts(name) for name in planner.items if item in (None, name)}
    return explain_items(facts, planner.world, item, order_id)


class Planner:
    """Does what spans items, and empties `inputs`. Each item can then be planned by itself, once."""

    def __init__(self, inputs: Inputs, policy: Policy, today: Day) -> None:
        self._orders: defaultdict[str, list[Order]] = defaultdict(list)
        self._forecasts: defaultdict[str, list[Forecast]] = defaultdict(list)
        self._others: defaultdict[str, list[ItemFact]] = defaultdict(list)
        for order in _newest(inputs.orders):
            self._orders[order.item].append(order)
        overridden = _overridden_starts(inputs)
        for forecast in inputs.forecasts:
            if forecast.start not in overridden:
                self._forecasts[forecast.item].append(forecast)

        intake, allocation = Intake(0, 1), Allocation(0, 1)
        intake.run([*inputs.items, *inputs.customers, *inputs.locations], 0)
        placements = [row for row in intake.sent if not (isinstance(row, Item) and row.location)]
        forecasts = [row for row in inputs.forecasts if row.start in overridden] if overridden else []
        allocation.run_once([*placements, *inputs.overrides, *forecasts], policy, today)
        overdue = [row for row in inputs.anticipated_demand if row.demand_end <= today]
        for fact in [*intake.sent, *allocation.sent, *overdue]:
            if isinstance(fact, ItemFact):
                self._others[fact.item].append(fact)

        for table in vars(inputs).values():
            table.clear()
        self.world = World(policy, today, allocation.hierarchies.customer, allocation.hierarchies.location)
        self.items = sorted({*self._orders, *self._forecasts, *self._others})

    def size_of(self, item: str) -> int:
        return sum(len(table.get(item, ())) for table in (self._orders, self._forecasts, self._others))

    def take_facts(self, item: str) -> ItemFacts:
        facts = ItemFacts(item)
        facts.orders = {(order.order_id, order.line): order for order in self._orders.pop(item, ())}
        for row in sorted(self._forecasts.pop(item, ()), key=_VERSION):
            gross = Gross(item, row.location, row.customer, row.start, row.end, row.quantity, row.quantity or 0)
            facts.put_forecast(gross)
        for fact in self._others.pop(item, ()):
            facts.put(fact)
        return facts

    def results(self, item: str) -> Results:
        results = ItemPlan(self.take_facts(item), self.world, pegged=True).results()
        results.demand = integrated_demand(results, self.world.today)
        return results


def _newest(orders: list[Order]) -> Iterable[Order]:
    # Mostly no line is there twice, and their hashes show that in a third of the memory.
    if len(set(map(hash, map(attrgetter("order_id", "line"), orders)))) == len(orders):
        return orders
    return {(order.order_id, order.line): order for order in sorted(orders, key=_VERSION)}.values()


def _overridden_starts(inputs: Inputs) -> set[Day]:
    """Only these need the allocation stage: at any other start, a series' newest row is its gross forecast.

    With instants or deletes it takes that stage to say which row is the newest, and then every start goes through it.
    """
    dated: list[Forecast | Override] = [*inputs.forecasts, *inputs.overrides]
    starts = {row.start for row in dated}
    if max(starts, default=0) > LAST_DAY or HELD_VERSION in map(_VERSION, dated):
        return starts
    return {row.start for row in inputs.overrides}
