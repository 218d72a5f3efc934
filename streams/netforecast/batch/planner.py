"""The same rules run once over a whole set of facts, with nothing stored or emitted along the way."""

from collections.abc import Iterator
from operator import attrgetter

from netforecast.batch.item_chunks import ItemChunk, split_by_item
from netforecast.engine.allocation.allocation_stage import Allocation
from netforecast.engine.explain import explain_items
from netforecast.engine.intake.intake_stage import Intake
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.item_facts import ItemFact
from netforecast.engine.planning.item_plan import ItemPlan
from netforecast.model.explanation import Explanation
from netforecast.model.facts import HELD_VERSION, Forecast, Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.results import Results
from netforecast.model.tables import FILE_INPUTS
from netforecast.model.values import LAST_DAY, Day
from netforecast.rules.demand import integrated_demand
from netforecast.rules.headers import newest_headers, with_header

_VERSION = attrgetter("version")


def plan(inputs: Inputs, policy: Policy, today: Day) -> Iterator[Results]:
    """The results of one item at a time, in order of item. It empties `inputs`, to free memory as it goes."""
    context, chunks = prepare(inputs, policy, today)
    for chunk in chunks:
        yield from plan_chunk(chunk, context)


def explain(inputs: Inputs, policy: Policy, today: Day, item: str | None, order_id: str | None) -> list[Explanation]:
    context, chunks = prepare(inputs, policy, today)
    facts = {each.item: each for chunk in chunks if item is None or item in chunk.items for each in chunk.facts()}
    return explain_items(facts, context, item, order_id)


def prepare(inputs: Inputs, policy: Policy, today: Day) -> tuple[PlanningContext, list[ItemChunk]]:
    """Does what spans items, and empties `inputs`. Each chunk can then be planned by itself."""
    intake, allocation, overridden = Intake(0, 1), Allocation(0, 1), _overridden_starts(inputs)
    intake.run([*inputs.items, *inputs.customers, *inputs.locations], 0)
    to_allocate = [row for row in inputs.forecasts if row.start in overridden] if overridden else []
    allocation.run_once([*intake.placements(), *inputs.overrides, *to_allocate], policy, today)
    if overridden:
        inputs.forecasts[:] = [row for row in inputs.forecasts if row.start not in overridden]
    overdue = [row for row in inputs.anticipated_demand if row.demand_end <= today]
    others = [fact for fact in (*intake.sent, *allocation.sent, *overdue) if isinstance(fact, ItemFact)]
    if inputs.may_repeat_lines:
        _keep_newest(inputs.orders)
    if headers := newest_headers(inputs.order_headers):
        for index, order in enumerate(inputs.orders):
            inputs.orders[index] = with_header(order, headers.get(order.order_id))
    chunks = split_by_item(inputs.orders, inputs.forecasts, others)
    for table in FILE_INPUTS:
        getattr(inputs, table).clear()
    return PlanningContext(policy, today, allocation.hierarchies.customer, allocation.hierarchies.location), chunks


def plan_chunk(chunk: ItemChunk, context: PlanningContext) -> Iterator[Results]:
    for facts in chunk.facts():
        results = ItemPlan(facts, context, pegged=True).results()
        results.demand = integrated_demand(results, context.today)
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
