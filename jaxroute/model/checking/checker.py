"""Prices a plan and lists the rules that it breaks. Every cost that a user sees comes from here."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from jaxroute.model.checking import rules
from jaxroute.model.checking.consignments import Transfer, TrunkRun, consignment_breaches, transfers_of, trunk_runs
from jaxroute.model.checking.doors import Queues, queues_of
from jaxroute.model.checking.forklifts import Flow, forklift_flows
from jaxroute.model.checking.insertions import Insertions
from jaxroute.model.checking.plan_insertions import PlanInsertions
from jaxroute.model.checking.unserved import Unserved, reasons_for
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, require_known_names, routes_of
from jaxroute.model.timetable import Charges, Tour, Trip, days_of, drive_inbound, drive_tours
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
    trunks: float = 0.0

    @property
    def by_kind(self) -> dict[str, float]:
        """These add up to the total."""
        return {**self.kinds._asdict(), "wages": self.wages, "skipped": self.skipped, "trunks": self.trunks}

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
    transfers: tuple[Transfer, ...] = ()  # of consignments, as `flows` are of pooled goods
    trunks: tuple[TrunkRun, ...] = ()
    plan: Plan | None = field(default=None, compare=False)  # that it is about

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def vehicles(self) -> tuple[Tour, ...]:
        """The day of each vehicle, with those that only collect first."""
        return days_of(self.pickups, self.tours)

    @property
    def forklift_trips(self) -> int:
        return sum(flow.trips for flow in self.flows) + sum(transfer.trips for transfer in self.transfers)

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
        calls = [call for trip in self.pickups if not trip.consignments for call in trip.calls]
        visits = Counter((call.site, commodity) for call in calls for commodity in call.amounts)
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
    pickups, ready, handover = drive_inbound(instance, plan)
    tours = tuple(drive_tours(instance, plan.deliveries, ready, handover))
    deliveries = tuple(sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number))
    visits = Counter(call.site for trip in deliveries for call in trip.calls)
    flows, transfers = forklift_flows(instance, pickups, deliveries), transfers_of(instance, handover, deliveries)
    days, runs = days_of(pickups, tours), trunk_runs(instance, plan)
    off_road = {own.tour for own in plan.off_road}
    violations = (
        *(breach for day in days if day[-1].is_pickup for breach in tour_breaches(instance, day, off_road)),
        *rules.supply_breaches(instance, plan, pickups, deliveries),
        *consignment_breaches(instance, plan, handover, runs, deliveries),
        *rules.customer_breaches(instance, visits),
        *(breach for day in days if not day[-1].is_pickup for breach in tour_breaches(instance, day, off_road)),
        *rules.fleet_breaches(instance, days, plan.off_road),
        *rules.door_breaches(instance, plan),
    )
    left_out = {row.id: instance.skip_price(row) for row in instance.customers if row.id not in visits}
    skipped = {name: price for name, price in left_out.items() if price is not None}
    missing = tuple(name for name in left_out if name not in skipped)
    cost = _add_up(pickups, [*flows, *transfers], runs, deliveries, math.fsum(skipped.values()))
    return Verdict(
        cost, violations, pickups, deliveries, flows, ready, tours, tuple(skipped), missing,
        queues_of(instance, pickups, deliveries), partial(_explained, instance, plan), transfers, runs, plan,
    )  # fmt: skip


def _explained(instance: Instance, plan: Plan, verdict: Verdict) -> tuple[Unserved, ...]:
    names = (*verdict.missing, *verdict.skipped)
    is_bound = plan.now is not None or plan.off_road or any(route.locked for route in routes_of(plan))
    if instance.is_synchronised or instance.has_pauses or is_bound:
        insertions: Any = PlanInsertions(instance, plan, verdict.pickups, partial(_judged, instance), len(names))
    else:
        insertions = Insertions(instance, plan, verdict.tours, verdict.ready, len(names))
    return reasons_for(instance, verdict.tours, insertions, names, plan.off_road)


def _judged(instance: Instance, plan: Plan) -> tuple[float, Sequence[str]]:
    verdict = check(instance, plan)
    return verdict.cost.total, verdict.violations


def _add_up(
    pickups: Sequence[Trip], moves: Sequence[Flow | Transfer], runs: Sequence[TrunkRun], deliveries: Sequence[Trip],
    skipped: float,
) -> Cost:  # fmt: skip
    pickup = math.fsum(trip.cost for trip in pickups)
    forklifts, trunks = math.fsum(move.cost for move in moves), math.fsum(run.trunk.cost for run in runs)
    dock = forklifts + trunks
    delivery = math.fsum(trip.cost for trip in deliveries) + skipped
    charges = [Charges(forklift=forklifts), *(trip.charges for trip in (*pickups, *deliveries))]
    kinds, wages = Charges(*map(math.fsum, zip(*charges))), math.fsum(trip.wages for trip in (*pickups, *deliveries))
    return Cost(pickup + dock + delivery, pickup, dock, delivery, kinds, wages, skipped, trunks)
