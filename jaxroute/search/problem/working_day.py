"""The arrays for the rules of a working day. Each step adds those of one feature to a problem."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.records import Customer, Supplier, Vehicle
from jaxroute.model.values.fields import is_limit, or_unlimited
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.columns import padded_column, scalar
from jaxroute.search.problem.shape import Shape, fleet_of, pools_of
from jaxroute.search.problem.units import MOST_LOAD, Units, whole_units

_EXACT_LENGTHS = 2**22  # length units in the longest limit, so that a float32 adds them exactly

Fields = dict[str, dict[str, Any]]  # by the part of a problem that they belong to


class _Day(NamedTuple):
    instance: Instance
    shape: Shape
    units: Units
    margin: int  # see `encoding.LENIENT`
    best_effort: bool

    def vehicles(self, part: str) -> list[Vehicle]:
        return fleet_of(self.instance, "delivery" if part == "vans" else "pickup")

    def by_type(self, part: str, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        size = self.shape.van_types if part == "vans" else self.shape.truck_types
        return padded_column(list(values)[:size], size, dtype, fill)

    def by_customer(self, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        return padded_column(list(values), self.shape.customers, dtype, fill)


def with_working_day(
    problem: Problem, instance: Instance, shape: Shape, units: Units, margin: int, best_effort: bool
) -> Problem:
    day, features = _Day(instance, shape, units, margin, best_effort), shape.features
    steps = (
        (features.skipping, _skipping),
        (features.spaced, _space),
        (features.restricted, _access),
        (features.capped, _caps),
        (features.waged, _wages),
        (features.shifts, _shifts),
        (features.tours, _tours),
        (features.open_routes, _open_routes),
    )
    for step in (step for is_on, step in steps if is_on):
        parts: dict[str, Any] = {
            name: getattr(problem, name)._replace(**new) for name, new in step(day, problem).items()
        }
        problem = problem._replace(**parts)
    return problem


def _skipping(day: _Day, problem: Problem) -> Fields:
    """One who can't be served at all is worth nothing to the search, which would else keep trying."""
    instance, rows = day.instance, day.instance.customers
    prices = [instance.skip_price(row) for row in rows]
    lost = obstacles(instance, [row for row, price in zip(rows, prices) if price is not None or day.best_effort])
    is_lost, costs = np.array([row.id in lost for row in rows]), np.rint([(p or 0) * day.units.grains for p in prices])
    is_required = day.by_customer(np.array([price is None for price in prices]) & ~is_lost, np.int32)
    total_load = 0 if day.best_effort else np.sum(problem.customers.load * is_required)
    return {
        "customers": {"skip_cost": day.by_customer(costs * ~is_lost), "is_required": is_required},
        "terms": {
            "best_effort": scalar(day.best_effort, np.bool_),
            "forgone": scalar(float(costs[is_lost].sum())),
            "total_load": scalar(float(total_load)),
        },
    }


def _space(day: _Day, problem: Problem) -> Fields:
    taken = np.zeros((day.shape.customers, day.shape.spaces), np.int32)
    room = np.full((day.shape.van_types, day.shape.spaces), MOST_LOAD, np.int32)
    for column, kind in enumerate(day.instance.kinds_of_space):
        given = np.array([row.space.get(kind, 0) for row in day.instance.customers])
        scale = whole_units(given.sum())
        amounts = np.round(given * scale, 3)
        limits = np.floor(
            np.round([min(van.space.get(kind, math.inf) * scale, MOST_LOAD) for van in day.vehicles("vans")], 3)
        )
        slack = 0 if np.array_equal(amounts, np.rint(amounts)) else day.margin
        taken[: amounts.size, column] = np.maximum(np.rint(amounts), given > 0)
        room[: limits.size, column] = np.clip(limits + slack * (limits > 0), 0, MOST_LOAD)
    return {"customers": {"space": taken}, "vans": {"space": room}}


def _access(day: _Day, problem: Problem) -> Fields:
    instance, shape = day.instance, day.shape

    def barred(part: str, sites: Sequence[Customer | Supplier], size: int) -> Any:
        rows = [padded_column([not van.may_visit(site) for site in sites], size) for van in day.vehicles(part)]
        return np.ascontiguousarray(day.by_type(part, rows or [np.zeros(size)], np.int32).T)

    offers = np.zeros((shape.pools, shape.offers, shape.truck_types), np.int32)
    for number, pool in enumerate(pools_of(instance)):
        offers[number] = barred("trucks", [offer.supplier for offer in pool], shape.offers)
    docks = (instance.index.position.get(row.dock or "", NOBODY) for row in instance.customers)
    dock = day.by_customer(docks, np.int32, NOBODY)
    return {
        "customers": {"barred": barred("vans", instance.customers, shape.customers), "dock": dock},
        "offers": {"barred": offers},
        "roads": {"nearest_docks": np.where(dock[:, None] == NOBODY, problem.roads.nearest_docks, dock[:, None])},
    }


def _caps(day: _Day, problem: Problem) -> Fields:
    longest = max((van.max_distance or 0 for van in day.instance.vehicles if is_limit(van.max_distance)), default=0)
    lengths = 10.0 ** math.floor(math.log10(_EXACT_LENGTHS / (longest or 1)))

    def limits(part: str) -> dict[str, Any]:
        vehicles = day.vehicles(part)
        farthest = (np.rint(or_unlimited(vehicle.max_distance) * lengths) + day.margin for vehicle in vehicles)
        stops = (min(or_unlimited(vehicle.max_stops), MOST_LOAD) for vehicle in vehicles)
        return {"farthest": day.by_type(part, farthest), "most_stops": day.by_type(part, stops, np.int32)}

    terms = {"lengths": scalar(lengths), "length_ticks": scalar(max(day.units.km_ticks, 1) / lengths)}
    return {"vans": limits("vans"), "trucks": limits("trucks"), "terms": terms}


def _wages(day: _Day, problem: Problem) -> Fields:
    rate = day.units.grains / day.units.ticks / 60
    return {
        part: {"wage": day.by_type(part, (vehicle.hourly_cost * rate for vehicle in day.vehicles(part)))}
        for part in ("vans", "trucks")
    }


def _shifts(day: _Day, problem: Problem) -> Fields:
    vans, moments = day.vehicles("vans"), day.units.moments
    return {
        "customers": {"release": day.by_customer(moments((row.release for row in day.instance.customers), -NEVER))},
        "vans": {
            "starts": day.by_type("vans", moments((van.starts for van in vans), -NEVER)),
            "ends": day.by_type("vans", moments((van.ends for van in vans), NEVER) + day.margin),
        },
    }


def _tours(day: _Day, problem: Problem) -> Fields:
    vans = day.vehicles("vans")
    trips = day.by_type("vans", (min(van.trips, day.shape.trips) for van in vans), np.int32, 1)
    reload = day.by_type("vans", np.rint([van.reload_time * day.units.ticks for van in vans]))
    total_load = scalar(float(problem.terms.total_load) / trips.max())
    return {"vans": {"trips": trips, "reload": reload}, "terms": {"total_load": total_load}}


def _open_routes(day: _Day, problem: Problem) -> Fields:
    return {"vans": {"returns": day.by_type("vans", (van.returns for van in day.vehicles("vans")), np.int32, 1)}}
