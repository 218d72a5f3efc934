"""Which rows of an export the workers have forgotten, and would only forget again.

A row that is merely old is not among them. It may be new to the workers, or the date may be a mistake.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from netforecast.comparing.headers import filler
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.forgetting import old_orders
from netforecast.engine.planning.item_facts import ItemFacts
from netforecast.engine.planning.item_plan import ItemPlan
from netforecast.engine.state.messages import Gross
from netforecast.model.facts import Forecast, Item, Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.values import day_in
from netforecast.rules.calendar import bucket_end, is_history
from netforecast.rules.orders import DEMAND_SOURCES, LineId


def is_forgotten_row(row: Forecast | Override, held: HeldInputs) -> bool:
    start = day_in(held.policy.timezone, row.start)
    end = bucket_end(start, row.end if isinstance(row, Forecast) else None, held.policy)
    is_gone = start <= held.forgotten_until and start not in held.allocation.starts()
    return is_gone and is_history(start, end, held.today, held.policy)


def forgotten_lines(new: Iterable[Order], inputs: Inputs, held: HeldInputs) -> set[LineId]:
    """Of the lines of `inputs` that are `new`: those that a summary stands for, and that no result depends on."""
    filled = map(filler(inputs, held), new) if held.summaries else ()
    candidates = {(each.order_id, each.line): each for each in filled if (each.item, each.location) in held.summaries}
    if not candidates:
        return set()
    context = PlanningContext(
        held.policy, held.today, held.allocation.hierarchies.customer, held.allocation.hierarchies.location
    )
    forgotten = set()
    for facts in _facts_of({order.item for order in candidates.values()}, inputs, held):
        plan = ItemPlan(facts, context)
        forgotten |= {(each.order_id, each.line) for each in old_orders(plan) if _is_summarised(each, plan)}
    return forgotten & candidates.keys()


def _facts_of(items: set[str], inputs: Inputs, held: HeldInputs) -> Iterator[ItemFacts]:
    """As they will be once `inputs` are sent. Of the forecast, only the running buckets bear on what is history."""
    facts: defaultdict[str, list[Order | Item | Gross]] = defaultdict(list)
    given: list[Order | Item] = [*held.orders.values(), *inputs.orders, *held.intake.masters(Item), *inputs.items]
    fill = filler(inputs, held)
    for fact in given:
        if fact.item in items:
            facts[fact.item].append(fill(fact) if isinstance(fact, Order) else fact)
    for row in (*held.forecasts(), *inputs.forecasts):
        start = day_in(held.policy.timezone, row.start)
        if row.item in items and start <= held.today < bucket_end(start, row.end, held.policy):
            facts[row.item].append(Gross(row.item, row.location, row.customer, start, row.end, row.quantity, 0))
    for item in items:
        of_item = ItemFacts(item)
        for each in facts.pop(item):
            of_item.put(each)
        for location in {order.location for order in of_item.orders.values()}:
            if summary := held.summaries.get((item, location)):
                of_item.put(summary)
        yield of_item


def _is_summarised(order: Order, plan: ItemPlan) -> bool:
    summary, settings = plan.facts.summaries.get(order.location), plan.settings(order.location)
    if summary is None:
        return False
    for name, source in DEMAND_SOURCES.items():
        if source.quantity(order) and source.date(order) < summary.first_dates.get(name, source.date(order) + 1):
            return False
    reach = settings.filter.average_days + settings.filter.forecast_days
    return DEMAND_SOURCES[settings.demand_source].date(order) + reach <= summary.settled
