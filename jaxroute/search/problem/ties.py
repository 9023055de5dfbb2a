"""The arrays that tie single trucks to single vans: one fleet for both, consignments, and trunks."""

from typing import Any

import numpy as np

from jaxroute.model.commitments import commitments_of
from jaxroute.model.values.fields import TOLERANCE, is_limit, or_unlimited
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import UNUSED, Consignments, Problem, Ties, Trunks
from jaxroute.search.problem.parts import Parts, padded_column, scalar
from jaxroute.search.problem.pauses import pauses_of
from jaxroute.search.problem.pricing import FAR
from jaxroute.search.problem.profile import has_door_queues
from jaxroute.search.problem.resources import capacities
from jaxroute.search.problem.shape import trunks_of
from jaxroute.search.problem.space import space_tables


def ties_of(parts: Parts, problem: Any) -> Ties:
    """From the rest of the `Problem`."""
    instance, vehicles = parts.instance, parts.vehicles
    numbers = {(vehicle.id, vehicle.role == "pickup"): number for number, vehicle in enumerate(vehicles)}
    minds_duration = any(vehicle.hourly_cost or is_limit(vehicle.max_duration) for vehicle in vehicles)
    may_be_early = instance.early_price > 0 and any(is_limit(row.earliest) for row in instance.customers)
    return Ties(
        sister=parts.by_type(
            (numbers.get((own.id, own.role != "pickup"), NOBODY) for own in vehicles), np.int32, NOBODY
        ),
        has_queues=scalar(has_door_queues(instance), np.bool_),
        minds_duration=scalar(minds_duration, np.bool_),
        minds_waiting=scalar(minds_duration or may_be_early, np.bool_),
        lateness_cost=scalar(problem.terms.late_cost * (instance.rules.windows != "hard")),
        consignments=_consignments(parts, problem) if parts.shape.features.consignments else UNUSED,
        pauses=pauses_of(parts) if parts.shape.features.pauses else UNUSED,
    )


def _consignments(parts: Parts, problem: Any) -> Consignments:
    instance, nodes, fleet = parts.instance, problem.nodes, problem.fleet
    customers = np.flatnonzero([row.supplier is not None for row in instance.customers])
    visits = len(instance.customers) + np.arange(customers.size)

    def column(rows: np.ndarray, values: Any, fill: float = 0, dtype: type = np.float32) -> Any:
        filled: np.ndarray = np.full(parts.shape.nodes, fill, dtype)
        filled[rows] = values
        return filled

    both, each = np.concatenate([customers, visits]), instance.handling.forklift_capacity
    tonnes = np.array([row.planned.total for row in instance.consignments])
    trips = np.ones(tonnes.size) if each is None else np.maximum(np.ceil((tonnes - TOLERANCE) / each), tonnes > 0)
    km, is_truck = np.minimum(nodes.remoteness[visits], FAR), fleet.is_pickup > 0
    solo_cost = np.max(
        is_truck * (fleet.fixed_cost + 2 * km[:, None] * (fleet.distance_cost + fleet.curb_cost)), axis=1
    )
    trunks = trunks_of(instance)
    space = space_tables(parts, nodes, trunks, max(parts.shape.trunks, 1))
    is_customer = column(customers, 1, dtype=np.int32)
    return Consignments(
        twin=column(both, np.concatenate([visits, customers]), NOBODY, np.int32),
        forklift_trips=column(both, np.tile(trips, 2)),
        solo_cost=column(customers, np.rint(solo_cost)),
        soonest=column(customers, _soonest(parts, problem, visits, km), -NEVER),
        sizes=np.vstack([nodes.load, space.taken.T]) * is_customer,
        loads=padded_column([1, *space.loads], 1 + parts.shape.spaces),
        trunks=_trunk_table(parts, space.room) if parts.shape.trunks else UNUSED,
    )


def _soonest(parts: Parts, problem: Problem, visits: np.ndarray, km: np.ndarray) -> np.ndarray:
    docks, nodes, drive = problem.docks, problem.nodes, np.rint(km * parts.units.km_ticks)
    count, (now,) = len(parts.instance.docks), parts.units.moments([commitments_of(parts.instance).plan.now], -NEVER)
    served = (
        np.maximum(max(np.min(docks.pickups_from[:count]), now) + drive, nodes.earliest[visits]) + nodes.stay[visits]
    )
    return served + drive + np.min((docks.unload_time + docks.transfer)[:count])


def _trunk_table(parts: Parts, space: np.ndarray) -> Trunks:
    rows, docks, units, size = trunks_of(parts.instance), parts.instance.index, parts.units, parts.shape.trunks
    due = units.moments((row.departs - docks.docks[row.start].transfer_time for row in rows), 0) + parts.margin
    ready = units.moments((row.arrives + docks.docks[row.end].transfer_time for row in rows), 0)
    capacity = capacities(parts, [min(or_unlimited(row.capacity), NEVER) for row in rows], parts.margin)
    return Trunks(
        start=padded_column([docks.position[row.start] for row in rows], size, np.int32, NOBODY),
        end=padded_column([docks.position[row.end] for row in rows], size, np.int32, NOBODY),
        due=padded_column(due, size),
        ready=padded_column(ready, size),
        cost=padded_column(np.rint([row.cost * units.grains for row in rows]), size),
        room=np.column_stack([padded_column(capacity, size, np.int32), space]),  # type: ignore[arg-type]
    )
