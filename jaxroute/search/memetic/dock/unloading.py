"""What the pickups mean for their docks: when each is ready, and how far its forklifts go."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.limits import MOST_DOORS
from jaxroute.search.kernel import NEVER, NOBODY, Dice, at, excess, first, put_rows, row, sum_of_rows, times, total
from jaxroute.search.memetic.bench import Bench
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.lines import Line
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Arrival, Solution, Vans, Yard
from jaxroute.search.problem.pricing import door_ticks

DOOR_PARTS = 2**16  # in the way from one door to the next
_OCTAVES, _LATER_SHARE = 4, 0.3  # of the deadlines that insertions are given


def doors_apart(context: Context, yard: Yard) -> Array:
    """[D, doors, C] From where the goods come in to each outbound door: the mean by weight, in `DOOR_PARTS`."""
    assert yard.inbound is not None and yard.tallies.inflow is not None
    shape, doors = context.shape, jnp.arange(context.shape.doors)
    inflow = yard.tallies.inflow.reshape(shape.docks, shape.doors, 1, -1).swapaxes(0, 1)
    shares = times(inflow, DOOR_PARTS * (1 / jnp.maximum(by_dock(shape, yard.tallies.inflow), 1))[:, None]).astype(
        jnp.int32
    )
    by_truck = sum_of_rows(shares * jnp.abs(doors[:, None] - doors)[:, None, :, None])
    by_commodity = DOOR_PARTS * jnp.abs(yard.inbound[:, None, :] - doors[:, None])
    return jnp.where(context.problem.terms.mixed, by_truck, by_commodity)


class _Truck(NamedTuple):
    dock: Array
    door: Array
    arrival: Arrival
    ticks: Array  # at the door


def _trucks(context: Context, vans: Vans, yard: Yard) -> _Truck:
    assert yard.inbound is not None and vans.cargo is not None
    shape, problem = context.shape, context.problem
    of_commodity = at(yard.inbound.reshape(-1), vans.start * shape.commodities + first(vans.cargo > 0))
    door = jnp.where(problem.terms.mixed, vans.door, of_commodity)
    return _Truck(vans.start, door, vans.arrival, door_ticks(problem, problem.docks.unload_time, vans.start, vans.load))


def unloaded(context: Context, solution: Solution, others: Array, bench: Bench, leaders: Array, yard: Yard) -> Yard:
    """With when each dock is ready. The trucks are the `others` of the solution, and the bench's with these `leaders`.

    A door is done soonest if it takes its trucks in the order in which they can come.
    """
    shape, problem, docks = context.shape, context.problem, context.problem.docks
    stored, fetched = (
        (_trucks(context, solution.vans, yard), others),
        (_trucks(context, bench.vans, yard), leaders != NOBODY),
    )
    trucks, is_truck = put_rows(stored, leaders, fetched, shape.routes, may_skip=True)
    line = Line.of(trucks.dock * MOST_DOORS + trucks.door, trucks.arrival.soonest, is_truck)
    trucks, is_truck = row(trucks, line.rows), line.rows != NOBODY
    done = line.done(trucks.arrival, trucks.ticks)
    is_there = is_truck & (trucks.dock == jnp.arange(shape.docks)[:, None])
    soonest, latest = (jnp.max(jnp.where(is_there, moments, -NEVER), axis=1) + docks.transfer for moments in done)
    yard = yard._replace(overdue=total(excess(soonest - docks.transfer, docks.unload_by)))
    ready = jnp.clip(yard.held_until, soonest, latest)
    return yard._replace(ready=jnp.where(problem.terms.after_pickup, jnp.maximum(ready, docks.ready), docks.ready))


def in_time_for_docks(context: Context, yard: Yard, dice: Dice) -> Context:
    """The context for insertions, in which pickups are often due by about when their dock is now ready."""
    docks, settings = context.problem.docks, context.settings
    unloading = door_ticks(context.problem, docks.unload_time, jnp.arange(context.shape.docks), settings.truck_load)
    sooner = times(settings.nudge * (1 / (1 << dice.below(_OCTAVES))), dice.uniform() - _LATER_SHARE)
    is_due = context.is_pickup & context.problem.terms.after_pickup & dice.chance(settings.pickups.deadline_share)
    is_due &= yard.ready > docks.ready
    closes = jnp.where(is_due, yard.ready - docks.transfer - unloading - sooner, docks.closes)
    return context._replace(problem=context.problem._replace(docks=docks._replace(closes=closes)))
