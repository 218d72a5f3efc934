"""The same rules run once over a whole set of facts, with nothing stored or emitted along the way."""

from collections.abc import Iterator
from operator import attrgetter

from netforecast.engine.allocation import Allocation
from netforecast.engine.explain import explain_items
from netforecast.engine.intake import Intake
from netforecast.engine.item_facts import ItemFact
from netforecast.engine.item_plan import ItemPlan
from netforecast.engine.shares import Share, deal
from netforecast.engine.world import World
from netforecast.model.explanation import Explanation
from netforecast.model.facts import HELD_VERSION, Forecast, Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.results import Results
from netforecast.model.values import LAST_DAY, Day
from netforecast.rules.demand import integrated_demand

_VERSION = attrgetter("version")


def plan(inputs: Inputs, policy: Policy, today: Day) -> Iterator[Results]:
    """The results of one item at a time, in order of item. It empties `inputs`, to free memory as it goes."""
    world, shares = prepare(inputs, policy, today)
    for share in shares:
        yield from plan_share(share, world)


def explain(inputs: Inputs, policy: Policy, today: Day, item: str | None, order_id: str | None) -> list[Explanation]:
    world, shares = prepare(inputs, policy, today)
    facts = {each.item: each for share in shares if item is None or item in share.items for each in share.facts()}
    return explain_items(facts, world, item, order_id)


def prepare(inputs: Inputs, policy: Policy, today: Day) -> tuple[World, list[Share]]:
    """Does what spans items, and empties `inputs`. Each share can then be planned by itself."""
    intake, allocation, overridden = Intake(0, 1), Allocation(0, 1), _overridden_starts(inputs)
    intake.run([*inputs.items, *inputs.customers, *inputs.locations], 0)
    to_allocate = [row for row in inputs.forecasts if row.start in overridden] if overridden else []
    allocation.run_once([*intake.placements(), *inputs.overrides, *to_allocate], policy, today)
    if overridden:
        inputs.forecasts[:] = [row for row in inputs.forecasts if row.start not in overridden]
    overdue = [row for row in inputs.anticipated_demand if row.demand_end <= today]
    others = [fact for fact in (*intake.sent, *allocation.sent, *overdue) if isinstance(fact, ItemFact)]
    _keep_newest(inputs.orders)
    shares = deal(inputs.orders, inputs.forecasts, others)
    for table in vars(inputs).values():
        table.clear()
    return World(policy, today, allocation.hierarchies.customer, allocation.hierarchies.location), shares


def plan_share(share: Share, world: World) -> Iterator[Results]:
    for facts in share.facts():
        results = ItemPlan(facts, world, pegged=True).results()
        results.demand = integrated_demand(results, world.today)
        yield results


def _keep_newest(orders: list[Order]) -> None:
    # Mostly no line is there twice, and their hashes show that in a third of the memory.
    if len(set(map(hash, map(attrgetter("order_id", "line"), orders)))) < len(orders):
        orders[:] = {(order.order_id, order.line): order for order in sorted(orders, key=_VERSION)}.values()


def _overridden_starts(inputs: Inputs) -> set[Day]:
    """Only these need the allocation stage: at any other start, a series' newest row is its gross forecast.

    With instants or deletes it takes that stage to say which row is the newest, and then every start goes through it.
    """
    dated: list[Forecast | Override] = [*inputs.forecasts, *inputs.overrides]
    starts = {row.start for row in dated}
    if max(starts, default=0) > LAST_DAY or HELD_VERSION in map(_VERSION, dated):
        return starts
    return {row.start for row in inputs.overrides}
