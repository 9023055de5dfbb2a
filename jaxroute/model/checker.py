"""Prices a plan and lists the rules that it breaks. Every cost that a user sees comes from here."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxroute.model import rules
from jaxroute.model.forklifts import Flow, forklift_flows
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, require_known_names
from jaxroute.model.timetable import Charges, Trip, drive_delivery, drive_pickups

STAGES = ("pickup", "dock", "delivery")


@dataclass(frozen=True)
class Cost:
    """A plan's cost by stage, and the same money by kind."""

    total: float
    pickup: float
    dock: float
    delivery: float
    kinds: Charges

    def to_dict(self) -> dict[str, Any]:
        return {**{key: getattr(self, key) for key in ("total", *STAGES)}, "kinds": self.kinds._asdict()}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What the checker finds. `pickups` and `deliveries` are the timetable, in the plan's order."""

    cost: Cost
    violations: tuple[str, ...]
    pickups: tuple[Trip, ...]
    deliveries: tuple[Trip, ...]
    flows: tuple[Flow, ...]
    ready: Mapping[str, float]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def split_suppliers(self) -> frozenset[str]:
        """Those whose supply of some commodity is shared among several visits."""
        visits = Counter(
            (call.site, commodity) for trip in self.pickups for call in trip.calls for commodity in call.amounts
        )
        return frozenset(site for (site, _), count in visits.items() if count > 1)

    def to_dict(self) -> dict[str, Any]:
        return {"feasible": self.feasible, "cost": self.cost.to_dict(), "violations": list(self.violations)}

    def __repr__(self) -> str:
        cost, state = self.cost, "feasible" if self.feasible else f"breaks {len(self.violations)} rules"
        return f"<{state}: {cost.pickup:.2f} + {cost.dock:.2f} + {cost.delivery:.2f} = {cost.total:.2f}>"


def check(instance: Instance, plan: Plan) -> Verdict:
    """Price `plan` on `instance`, and find every rule that it breaks."""
    require_known_names(instance, plan)
    pickups, ready = drive_pickups(instance, plan.pickups)
    deliveries = tuple(
        drive_delivery(instance, route, number, ready[route.start]) for number, route in enumerate(plan.deliveries, 1)
    )
    flows = forklift_flows(instance, plan.pickups, deliveries)
    violations = (
        *(breach for trip in pickups for breach in rules.route_breaches(trip, "pickup")),
        *rules.supply_breaches(instance, plan, deliveries),
        *rules.customer_breaches(instance, deliveries),
        *(breach for trip in deliveries for breach in rules.route_breaches(trip, "delivery")),
        *rules.fleet_breaches(instance, pickups, deliveries),
        *rules.door_breaches(instance, plan),
        *(breach for trip in deliveries for breach in rules.time_breaches(instance, trip, ready)),
    )
    return Verdict(_add_up(pickups, flows, deliveries), violations, pickups, deliveries, flows, ready)


def _add_up(pickups: tuple[Trip, ...], flows: tuple[Flow, ...], deliveries: tuple[Trip, ...]) -> Cost:
    pickup = math.fsum(trip.charges.total for trip in pickups)
    dock = math.fsum(flow.cost for flow in flows)
    delivery = math.fsum(trip.charges.total for trip in deliveries)
    charges = [Charges(forklift=dock), *(trip.charges for trip in (*pickups, *deliveries))]
    return Cost(pickup + dock + delivery, pickup, dock, delivery, Charges(*map(math.fsum, zip(*charges))))
