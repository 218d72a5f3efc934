"""Decides at which of an item's locations anticipated demand coverage runs, and runs it."""

from collections.abc import Callable, Iterator, Mapping

from netforecast.engine.planning.context import PlanningContext
from netforecast.engine.planning.item_facts import ItemFacts, Place
from netforecast.engine.planning.series import Series
from netforecast.model.results import Alert, AnticipatedDemand
from netforecast.rules.coverage import Bucket, anticipate, profile_name
from netforecast.rules.settings import Settings


def is_seasonal_anywhere(facts: ItemFacts) -> bool:
    return any(row.forecast_model == "seasonal" for row in facts.rows.values())


def cover(
    facts: ItemFacts, series: Mapping[Place, Series], settings_at: Callable[[str], Settings], context: PlanningContext
) -> Iterator[AnticipatedDemand | Alert]:
    ended = [each.row for each in facts.overdue.values() if each.row.demand_end <= context.today]
    yield from (row for row in ended if row.receipt_end > context.horizon)
    if not is_seasonal_anywhere(facts):
        return
    by_location: dict[str, list[Series]] = {}
    for (location, _), each in series.items():
        if settings_at(location).seasonal:
            by_location.setdefault(location, []).append(each)
    running = {
        name for name, here in by_location.items() if any(each.buckets.ends[-1] > context.today for each in here)
    }
    above_another = {ancestor for name in running for ancestor in context.locations.lineage(name)[1:]}
    for location in running - above_another:
        here = by_location[location]
        name = profile_name(facts.item, location, settings_at(location), context.policy)
        if not name or not here[0].released:
            continue
        profile = context.policy.profiles.get(name)
        if profile is None:
            detail = f'The policy defines no coverage profile "{name}", so no seasonal demand is covered in advance.'
            yield Alert("unknown_profile", facts.item, location, "", None, detail)
            continue
        buckets = [
            Bucket(row.start, end, row.gross)
            for each in here
            for row, end in zip(each.rows, each.buckets.ends, strict=True)
        ]
        overdue = [row for row in ended if row.location == location]
        yield from anticipate(
            facts.item, location, buckets, overdue, profile, context.policy, context.working_days, context.today
        )
