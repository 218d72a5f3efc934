"""What all items of a partition are planned under."""

from functools import lru_cache

from netforecast.model.policy import Netting, Policy
from netforecast.model.values import Day
from netforecast.rules.calendar import WorkingDays
from netforecast.rules.netting import Buckets
from netforecast.rules.tree import Tree


class PlanningContext:
    """One policy on one planning date. The trees live on from one PlanningContext to the next."""

    def __init__(self, policy: Policy, today: Day, customers: Tree, locations: Tree) -> None:
        self.policy = policy
        self.today = today
        self.horizon = today - policy.keep_days
        self.customers = customers
        self.locations = locations
        self.working_days = working_days = WorkingDays(policy)

        @lru_cache(maxsize=256)
        def buckets(starts: tuple[Day, ...], ends: tuple[Day, ...], settings: Netting) -> Buckets:
            return Buckets(starts, ends, settings, policy, working_days, today)

        self.buckets = buckets
        """Most series have the same dates, so the search from each due date is worked out once for all of them."""
