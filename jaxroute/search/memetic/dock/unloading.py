"""What the pickups mean for their docks: when each is ready, and how far its forklifts go."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.limits import MOST_DOORS
from jaxroute.search.kernel import NEVER, NOBODY, Rng, at, excess, first, put_rows, row, sum_of_rows, times, total
from jaxroute.search.memetic.dock.door_queue import DoorQueue
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Arrival, DockState, Routes, Solution
from jaxroute.search.memetic.solution.subproblem import Subproblem
from jaxroute.search.problem.pricing import door_ticks

DOOR_PARTS = 2**16  # in the way from one door to the next
_OCTAVES, _LATER_SHARE = 4, 0.3  # of the deadlines that insertions are given


def doors_apart(context: Context, dock_state: DockState) -> Array:
    """[D, doors, C] From where the goods come in to each outbound door: the mean by weight, in `DOOR_PARTS`."""
    assert dock_state.inbound is not None and dock_state.tallies.inflow is not None
    shape, doors = context.shape, jnp.arange(context.shape.doors)
    inflow = dock_state.tallies.inflow.reshape(shape.docks, shape.doors, 1, -1).swapaxes(0, 1)
    shares = times(
        inflow, DOOR_PARTS * (1 / jnp.maximum(by_dock(shape, dock_state.tallies.inflow), 1))[:, None]
    ).astype(jnp.int32)
    by_truck = sum_of_rows(shares * jnp.abs(doors[:, None] - doors)[:, None, :, None])
    by_commodity = DOOR_PARTS * jnp.abs(dock_state.inbound[:, None, :] - doors[:, None])
    return jnp.where(context.problem.terms.mixed, by_truck, by_commodity)


class _Truck(NamedTuple):
    dock: Array
    door: Array
    arrival: Arrival
    ticks: Array  # at the door


def inbound_doors(context: Context, routes: Routes, dock_state: DockState) -> Array:
    """Each truck's own, or its commodity's."""
    if dock_state.inbound is None:
        return routes.door
    needs = routes.start * context.shape.commodities + first(routes.cargo > 0)
    return jnp.where(context.problem.terms.mixed, routes.door, at(dock_state.inbound.reshape(-1), needs))


def _trucks(context: Context, routes: Routes, dock_state: DockState) -> _Truck:
    problem, door = context.problem, inbound_doors(context, routes, dock_state)
    return _Truck(
        routes.start, door, routes.arrival, door_ticks(problem, problem.docks.unload_time, routes.start, routes.load)
    )


def unloaded(
    context: Context, solution: Solution, others: Array, sub: Subproblem, route_ids: Array, dock_state: DockState
) -> DockState:
    """With when each dock is ready. The trucks are the solution's `others`, and the subproblem's with `route_ids`.

    A door is done soonest if it takes its trucks in the order in which they can come.
    """
    shape, problem, docks = context.shape, context.problem, context.problem.docks
    stored, fetched = (
        (_trucks(context, solution.routes, dock_state), others),
        (_trucks(context, sub.routes, dock_state), route_ids != NOBODY),
    )
    trucks, is_truck = put_rows(stored, route_ids, fetched, shape.routes, may_skip=True)
    queue = DoorQueue.of(trucks.dock * MOST_DOORS + trucks.door, trucks.arrival.soonest, is_truck)
    trucks, is_truck = row(trucks, queue.rows), queue.rows != NOBODY
    done = queue.done(trucks.arrival, trucks.ticks)
    is_there = is_truck & (trucks.dock == jnp.arange(shape.docks)[:, None])
    soonest, latest = (jnp.max(jnp.where(is_there, moments, -NEVER), axis=1) + docks.transfer for moments in done)
    dock_state = dock_state._replace(overdue=total(excess(soonest - docks.transfer, docks.unload_by)))
    ready = jnp.clip(dock_state.held_until, soonest, latest)
    return dock_state._replace(
        ready=jnp.where(problem.terms.after_pickup, jnp.maximum(ready, docks.ready), docks.ready)
    )


def in_time_for_docks(context: Context, dock_state: DockState, rng: Rng) -> Context:
    """The context for insertions, in which pickups are often due by about when their dock is now ready."""
    docks, settings = context.problem.docks, context.settings
    unloading = door_ticks(context.problem, docks.unload_time, jnp.arange(context.shape.docks), settings.truck_load)
    sooner = times(settings.nudge * (1 / (1 << rng.below(_OCTAVES))), rng.uniform() - _LATER_SHARE)
    is_due = context.is_pickup & context.problem.terms.after_pickup & rng.chance(settings.pickups.deadline_share)
    is_due &= dock_state.ready > docks.ready
    closes = jnp.where(is_due, dock_state.ready - docks.transfer - unloading - sooner, docks.closes)
    return context._replace(problem=context.problem._replace(docks=docks._replace(closes=closes)))
