"""The same stages run once over a whole set of facts, with nothing stored or emitted along the way."""

from collections.abc import Iterator
from operator import attrgetter

from netforecast.engine.allocation import Allocation
from netforecast.engine.explain import explain_items
from netforecast.engine.intake import Intake
from netforecast.engine.item_facts import ItemFacts
from netforecast.engine.item_plan import ItemPlan
from netforecast.engine.messages import Gross
from netforecast.engine.world import World
from netforecast.model.explanation import Explanation
from netforecast.model.facts import Item, Order
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.results import Alert, Results
from netforecast.model.values import Day
from netforecast.rules.demand import integrated_demand


def plan(inputs: Inputs, policy: Policy, today: Day) -> Iterator[Results]:
    """The results of one item at a time, in order of item. It empties `inputs`, to free memory as it goes."""
    facts, world = _by_item(inputs, policy, today)
    for item in sorted(facts):
        results = ItemPlan(facts.pop(item), world, pegged=True).results()
        results.demand = integrated_demand(results, today)
        yield results


def explain(inputs: Inputs, policy: Policy, today: Day, item: str | None, order_id: str | None) -> list[Explanation]:
    return explain_items(*_by_item(inputs, policy, today), item, order_id)


class _FactsByItem(dict[str, ItemFacts]):
    def __missing__(self, item: str) -> ItemFacts:
        facts = self[item] = ItemFacts(item)
        return facts


def _by_item(inputs: Inputs, policy: Policy, today: Day) -> tuple[dict[str, ItemFacts], World]:
    facts = _FactsByItem()
    intake, allocation = Intake(0, 1), Allocation(0, 1)
    intake.run([*inputs.items, *inputs.customers, *inputs.locations], 0)
    for row in intake.sent:
        if isinstance(row, Item):
            facts[row.item].put(row)
    placements = [row for row in intake.sent if not (isinstance(row, Item) and row.location)]
    allocation.run_once([*placements, *inputs.overrides, *inputs.forecasts], policy, today)
    for message in allocation.sent:
        if isinstance(message, Gross):
            if message.statistical is None:
                facts[message.item].drop("gross", (message.location, message.customer, message.start))
            else:
                facts[message.item].put(message)
        elif isinstance(message, Alert):
            if message.detail:
                facts[message.item].put(message)
            else:
                facts[message.item].drop("alert", (message.location, message.customer, message.start, message.kind))
    world = World(policy, today, allocation.hierarchies.customer, allocation.hierarchies.location)
    del allocation
    inputs.forecasts.clear()
    for fixed in inputs.anticipated_demand:
        if fixed.demand_end <= today:
            facts[fixed.item].put(fixed)
    for order in _newest(inputs.orders):
        facts[order.item].orders[order.order_id, order.line] = order
    for table in vars(inputs).values():
        table.clear()
    return dict(facts), world


def _newest(orders: list[Order]) -> list[Order]:
    if len(set(map(hash, map(attrgetter("order_id", "line"), orders)))) == len(orders):
        return orders
    newest = {(order.order_id, order.line): order for order in sorted(orders, key=attrgetter("version"))}
    return list(newest.values())
