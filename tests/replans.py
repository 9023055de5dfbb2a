"""Random days that are replanned at a random moment, and what must then hold, said apart from the solver."""

import itertools
import random
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from tests import tiny

SLACK = 1e-6
_NO_MATRICES = "traffic", "detour", "round"
KINDS = {
    "day": (tiny.tiny_collections, tiny.FULL_SHAPE),
    "consigned": (tiny.tiny_consigned, tiny.CONSIGNED_SHAPE),
    "driver": (tiny.tiny_driver, tiny.DRIVER_SHAPE),
    "traffic": (tiny.tiny_traffic, tiny.DRIVER_SHAPE),
    "consigned-driver": (tiny.tiny_consigned_driver, tiny.CONSIGNED_DRIVER_SHAPE),
}


@contextmanager
def one_program(shape):
    """For every solve."""
    with mock.patch("jaxroute.search.methods.MemeticMethod.padded", lambda *_: shape):
        yield


class Replan(NamedTuple):
    instance: jr.Instance  # with the new orders
    before: jr.Verdict  # of the plan in force
    now: float
    off_road: tuple

    def solved(self, **options):
        return jr.solve(self.instance, initial=self.before.plan, now=self.now, off_road=self.off_road, **options)


def without_last_orders(instance, count):
    data, size = instance.to_dict(), len(instance.sites) - count

    def cut(part):
        if not isinstance(part, dict):
            return [row[:size] for row in part[:size]]
        return {key: cut(own) if key not in _NO_MATRICES else own for key, own in part.items()}

    return jr.Instance(**data | {"customers": data["customers"][:-count], "network": cut(data.get("network", {}))})


def with_shortest_roads(instance):
    """Or a route that is cut short could take longer to come back than the whole one."""

    def shortest(part):
        if isinstance(part, dict):
            return {key: own if key in _NO_MATRICES else shortest(own) for key, own in part.items()}
        matrix = np.nan_to_num(np.array(part, float), nan=99, posinf=99)
        np.fill_diagonal(matrix, 0)
        return floyd_warshall(matrix).tolist()

    data = instance.to_dict()
    return jr.Instance(**data | {"network": shortest(data.get("network", {}))})


def replans(kind, first_seed, most_customers, off_road_share, **options):
    """Of days without pooled goods, on which a third of the orders come in after the plan was made."""
    for seed in itertools.count(first_seed):
        instance, draw = KINDS[kind][0](seed, most_customers), random.Random(f"replan{seed}")
        if (instance.suppliers and not instance.consignments) or len(instance.customers) < 2:
            continue
        instance = jr.read(with_shortest_roads(instance), set={"rules.use_all_doors": False})  # too few may be left
        morning = without_last_orders(instance, max(1, len(instance.customers) // 3))
        if causes_of_impossibility(morning) or causes_of_impossibility(instance, best_effort=True):
            continue
        verdict = jr.solve(morning, **options).verdict
        if verdict.feasible and (trips := [*verdict.pickups, *verdict.deliveries]):
            first, last = min(trip.begins for trip in trips), max(trip.arrive for trip in trips)
            off_road = (draw.choice(trips).tour,) * (draw.random() < off_road_share)
            yield Replan(instance, verdict, round(first + (last - first) * draw.uniform(-0.05, 0.6), 1), off_road)


def stops_on(trip):
    """The customers of each call."""
    return list(trip.consignments) if trip.is_pickup else [(call.site,) for call in trip.calls]


def fixed_calls(trip, now):
    """Those that have been reached, and the one that is being driven to."""
    return sum(moment < now - SLACK for moment in [trip.depart, *(call.leave for call in trip.calls)][:-1])


def needs_goods(instance, name):
    return instance.index.customers[name].receives or instance.index.customers[name].supplier is not None


def stranded_in(replan):
    """The customers whose goods are on the road, on a vehicle that goes no farther."""
    (instance, before, now, off_road), names = replan, set()
    for trip in (*before.pickups, *before.deliveries):
        if trip.tour in off_road and trip.depart < now - SLACK and now < trip.arrive:
            aboard = (own for call, own in zip(trip.calls, stops_on(trip)) if (call.arrive <= now) == trip.is_pickup)
            names |= {name for own in aboard for name in own if needs_goods(instance, name)}
    return names


def broken_promises(replan, verdict):
    """Of the rule on `now`, in words."""
    (instance, before, now, off_road), broken = replan, []
    trips = [*verdict.pickups, *verdict.deliveries]
    begun = {(trip.tour, trip.is_pickup, trip.turn): trip for trip in trips if trip.begun}
    for old in (*before.pickups, *before.deliveries):
        calls = stops_on(old)
        if old.tour in off_road:
            calls = [own for call, own in zip(old.calls, calls) if call.arrive <= now and old.depart < now - SLACK]
        if old.begins >= now - SLACK or not calls:
            continue
        if (new := begun.pop((old.tour, old.is_pickup, old.turn), None)) is None:
            broken.append(f"{old.name} has begun, and is gone")
            continue
        if (new.vehicle.id, new.start, new.door, new.depart) != (old.vehicle.id, old.start, old.door, old.depart):
            broken.append(f"{old.name} has another vehicle, dock, door or departure")
        had, has = ([name for own in each for name in own] for each in (calls, stops_on(new)))
        fixed = [name for own in calls[: fixed_calls(old, now)] for name in own]
        is_over = old.tour in off_road or old.calls[-1].leave < now - SLACK
        if has[: len(fixed)] != fixed or (is_over and has != had):
            broken.append(f"{old.name} has another past")
        if not old.is_pickup and (set(had) - set(has) or any(needs_goods(instance, n) for n in set(has) - set(had))):
            broken.append(f"{old.name} has other goods aboard")
        pasts = [[own for own in each.pauses if own.kind == "break" and own.begin < now - SLACK] for each in (old, new)]
        if old.tour not in off_road and [own[:2] for own in pasts[0]] != [own[:2] for own in pasts[1]]:
            broken.append(f"{old.name} has taken other breaks")
    broken += [f"{trip.name} had not begun" for trip in begun.values()]
    for trip in (trip for trip in trips if not trip.begun):
        broken += [f"{trip.name} begins before now"] * (trip.begins < now - SLACK)
        broken += [f"{trip.name} is off the road"] * (trip.tour in off_road)
    loads = [
        {r.trunk.id: set(r.customers) for r in own.trunks if r.trunk.departs < now - SLACK} for own in (before, verdict)
    ]
    broken += ["a trunk that has left has another load"] * (loads[0] != loads[1])
    served = {call.site for trip in verdict.deliveries for call in trip.calls}
    return broken + [f"{name} is served with stranded goods" for name in stranded_in(replan) & served]
