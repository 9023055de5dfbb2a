"""Prices a plan and lists the rules that it breaks. Every cost that a user sees comes from here."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from jaxroute.model.checking import rules
from jaxroute.model.checking.doors import Queues, queues_of
from jaxroute.model.checking.forklifts import Flow, forklift_flows
from jaxroute.model.checking.unserved import Unserved, reasons_for
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, require_known_names
from jaxroute.model.timetable import Charges, Tour, Trip, drive_pickups, drive_tours
from jaxroute.model.timetable.breaches import tour_breaches
from jaxroute.model.values.fields import require_type

STAGES = ("pickup", "dock", "delivery")


@dataclass(frozen=True)
class Cost:
    """A plan's cost by stage, and the same money by kind."""

    total: float
    pickup: float
    dock: float
    delivery: float
    kinds: Charges
    wages: float = 0.0
    skipped: float = 0.0  # the skip costs of the customers left out

    @property
    def by_kind(self) -> dict[str, float]:
        """These add up to the total."""
        return {**self.kinds._asdict(), "wages": self.wages, "skipped": self.skipped}

    def to_dict(self) -> dict[str, Any]:
        return {**{key: getattr(self, key) for key in ("total", *STAGES)}, "kinds": self.by_kind}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What the checker finds. `pickups` and `deliveries` are the timetable, in the plan's order."""

    cost: Cost
    violations: tuple[str, ...]
    pickups: tuple[Trip, ...]
    deliveries: tuple[Trip, ...]
    flows: tuple[Flow, ...]
    ready: Mapping[str, float]
    tours: tuple[Tour, ...] = ()  # the deliveries again, by vehicle
    skipped: tuple[str, ...] = ()  # the customers left out at their skip cost
    missing: tuple[str, ...] = ()  # those left out who have none. Each is a violation too
    queues: Queues = field(default_factory=Queues)
    _explain: Callable[["Verdict"], tuple[Unserved, ...]] | None = field(default=None, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def vehicles(self) -> tuple[Tour, ...]:
        """The day of each vehicle, pickups first."""
        return *((trip,) for trip in self.pickups), *self.tours

    @property
    def is_drivable(self) -> bool:
        """Whether it breaks no rule, except by leaving customers out."""
        return len(self.violations) == len(self.missing)

    @cached_property
    def unserved(self) -> tuple[Unserved, ...]:
        """Every customer who is on no route, and why. That takes a moment, so not before it is asked for."""
        return self._explain(self) if self._explain and (self.skipped or self.missing) else ()

    @cached_property
    def split_suppliers(self) -> frozenset[str]:
        """Those whose supply of some commodity is shared among several visits."""
        visits = Counter(
            (call.site, commodity) for trip in self.pickups for call in trip.calls for commodity in call.amounts
        )
        return frozenset(site for (site, _), count in visits.items() if count > 1)

    def to_dict(self) -> dict[str, Any]:
        lists = {"violations": list(self.violations), "unserved": [each._asdict() for each in self.unserved]}
        return {"feasible": self.feasible, "cost": self.cost.to_dict(), **lists, "queues": self.queues._asdict()}

    def __repr__(self) -> str:
        cost, state = self.cost, "feasible" if self.feasible else f"breaks {len(self.violations)} rules"
        return f"<{state}: {cost.pickup:.2f} + {cost.dock:.2f} + {cost.delivery:.2f} = {cost.total:.2f}>"


def check(instance: Instance, plan: Plan) -> Verdict:
    """Price `plan` on `instance`, and find every rule that it breaks."""
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    require_type("plan", plan, Plan, "a Plan, such as a result's `best`")
    require_known_names(instance, plan)
    pickups, ready = drive_pickups(instance, plan.pickups)
    tours = tuple(drive_tours(instance, plan.deliveries, ready))
    deliveries = tuple(sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number))
    visits = Counter(call.site for trip in deliveries for call in trip.calls)
    flows = forklift_flows(instance, pickups, deliveries)
    violations = (
        *(breach for trip in pickups for breach in tour_breaches(instance, [trip], "pickup")),
        *rules.supply_breaches(instance, plan, pickups, deliveries),
        *rules.customer_breaches(instance, visits),
        *(breach for tour in tours for breach in tour_breaches(instance, tour, "delivery")),
        *rules.fleet_breaches(instance, pickups, tours),
        *rules.door_breaches(instance, plan),
    )
    left_out = {row.id: instance.skip_price(row) for row in instance.customers if row.id not in visits}
    skipped = {name: price for name, price in left_out.items() if price is not None}
    missing = tuple(name for name in left_out if name not in skipped)
    return Verdict(
        _add_up(pickups, flows, deliveries, math.fsum(skipped.values())), violations, pickups, deliveries, flows, ready,
        tours, tuple(skipped), missing, queues_of(instance, pickups, deliveries), partial(_explained, instance, plan),
    )  # fmt: skip


def _explained(instance: Instance, plan: Plan, verdict: Verdict) -> tuple[Unserved, ...]:
    return reasons_for(instance, plan, verdict.tours, verdict.ready, (*verdict.missing, *verdict.skipped))


def _add_up(pickups: tuple[Trip, ...], flows: tuple[Flow, ...], deliveries: tuple[Trip, ...], skipped: float) -> Cost:
    pickup = math.fsum(trip.cost for trip in pickups)
    dock = math.fsum(flow.cost for flow in flows)
    delivery = math.fsum(trip.cost for trip in deliveries) + skipped
    charges = [Charges(forklift=dock), *(trip.charges for trip in (*pickups, *deliveries))]
    kinds, wages = Charges(*map(math.fsum, zip(*charges))), math.fsum(trip.wages for trip in (*pickups, *deliveries))
    return Cost(pickup + dock + delivery, pickup, dock, delivery, kinds, wages, skipped)
