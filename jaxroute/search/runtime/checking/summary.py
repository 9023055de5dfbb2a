"""What is kept of a verdict where there are thousands. This is all that a checking process runs: it needs no JAX."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxroute.model.checking.checker import Cost, Verdict, check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.plans import assemble_plan


class Summary(NamedTuple):
    cost: Cost
    violations: tuple[str, ...]
    missing: int  # customers without a skip cost who are left out. Each is a violation too
    measures: dict[str, float | None]  # by their names in a study

    @staticmethod
    def of(verdict: Verdict) -> "Summary":
        """Without the timetable."""
        trips = (*verdict.pickups, *verdict.deliveries)
        measures = {
            "pickup_routes": len(verdict.pickups),
            "delivery_routes": len(verdict.deliveries),
            "delivery_vehicles": len(verdict.tours),
            "unserved": len(verdict.skipped) + len(verdict.missing),
            "km": sum(trip.distance for trip in trips),
            "litres": sum(trip.litres for trip in trips),
            "late_minutes": math.fsum([call.late for trip in verdict.deliveries for call in trip.calls]),
            **verdict.queues._asdict(),
        }
        return Summary(verdict.cost, verdict.violations, len(verdict.missing), measures)

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations


def summaries_of(instance: Instance, drafts: Sequence[Draft | Plan]) -> list[Summary]:
    """Each draft is made into a plan, and checked."""
    return [Summary.of(check(instance, assemble_plan(instance, draft))) for draft in drafts]
