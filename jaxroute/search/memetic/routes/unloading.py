"""What the pickups mean for their docks: when each is ready, and how far its forklifts go."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.limits import MOST_DOORS
from jaxroute.search.kernel import NEVER, NOBODY, at, excess, row, total
from jaxroute.search.memetic.lines import Line
from jaxroute.search.memetic.pickups.doors import DOOR_PARTS
from jaxroute.search.memetic.pickups.visits import Pickups, Visits
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Yard


def supplied(context: Context, yard: Yard, pickups: Pickups) -> Yard:
    features, problem = context.shape.features, context.problem
    if features.mixed:
        yard = yard._replace(apart=_doors_apart(context, yard, pickups))
    if features.unloading:
        return _unloaded(context, yard, pickups)
    if features.after_pickup:
        longest = jnp.max(pickups.bill.longest, axis=0)
        return yard._replace(ready=problem.docks.ready + problem.terms.after_pickup * longest)
    return yard


def _doors_apart(context: Context, yard: Yard, pickups: Pickups) -> Array:
    assert yard.inbound is not None
    shape = context.shape
    by_truck = jnp.sum(pickups.bill.apart, axis=0).reshape(shape.docks, shape.commodities, -1).swapaxes(1, 2)
    by_commodity = DOOR_PARTS * jnp.abs(yard.inbound[:, None, :] - jnp.arange(shape.doors)[:, None])
    return jnp.where(context.problem.terms.mixed, by_truck, by_commodity)


def _inbound_doors(context: Context, yard: Yard, visits: Visits) -> Array:
    """[P, V]"""
    assert yard.inbound is not None
    shape = context.shape
    of_commodity = at(yard.inbound.reshape(-1), visits.dock * shape.commodities + jnp.arange(shape.pools)[:, None])
    return jnp.where(context.problem.terms.mixed, visits.door, of_commodity) if shape.features.mixed else of_commodity


def _unloaded(context: Context, yard: Yard, pickups: Pickups) -> Yard:
    """A door is done soonest if it takes its trucks in the order in which they can come."""
    problem, docks, visits = context.problem, context.problem.docks, pickups.visits
    columns = visits.dock, _inbound_doors(context, yard, visits), jax.vmap(lambda own: own.is_last)(visits)
    (dock, door, is_truck), arrivals = jax.tree.map(jnp.ravel, (columns, pickups.bill.arrivals))
    line = Line.of(dock * MOST_DOORS + door, arrivals.soonest, is_truck)
    dock, arrivals = row((dock, arrivals), line.rows)
    is_there = (line.rows != NOBODY) & (dock == jnp.arange(context.shape.docks)[:, None])
    soonest, latest = (
        jnp.max(jnp.where(is_there, done, -NEVER), axis=1)
        for done in line.done((arrivals.soonest, arrivals.latest), arrivals.ticks)
    )
    yard = yard._replace(overdue=total(excess(soonest, docks.unload_by)))
    if not context.shape.features.after_pickup:
        return yard
    ready = jnp.clip(yard.held_until, soonest + docks.transfer, latest + docks.transfer)
    return yard._replace(ready=jnp.where(problem.terms.after_pickup, jnp.maximum(ready, docks.ready), docks.ready))
