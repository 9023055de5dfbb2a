"""With mixed loads, each truck has an inbound door of its own choice."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, Dice, add_rows, argmin, at, first, repeat, times
from jaxroute.search.memetic.pickups.loading import Ledger
from jaxroute.search.memetic.pickups.visits import Visits, job_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import Offers

DOOR_PARTS = 2**16  # in the way from one door to the next
_MOST_REPAIRS = 2


def _users(context: Context, visits: Visits) -> Array:
    """[D, doors]"""
    shape = context.shape
    gates, trucks = visits.dock * shape.doors + visits.door, visits.is_last.astype(jnp.int32)
    users = add_rows(jnp.zeros(shape.docks * shape.doors, jnp.int32), gates, trucks, jnp.sum(visits.is_live))
    return users.reshape(shape.docks, -1)


def _idle(context: Context, users: Array) -> Array:
    """[D] The doors that stand free though another is shared."""
    due = jnp.minimum(jnp.sum(users, axis=1), context.problem.docks.inbound_doors)
    return (due - jnp.sum(users > 0, axis=1)) * context.problem.terms.mixed


def idle_doors(context: Context, visits: Visits) -> Array:
    return jnp.sum(_idle(context, _users(context, visits)))


def quietest_door(context: Context, visits: Visits, dock: Array, dice: Dice) -> Array:
    doors = jnp.arange(context.shape.doors)
    crowding = at(_users(context, visits), dock) + dice.uniform(doors)
    return argmin(jnp.where(doors < at(context.problem.docks.inbound_doors, dock), crowding, NEVER))


def spread(context: Context, visits: Visits, dice: Dice) -> Visits:
    """A few trucks that share a door move to free ones."""

    def move_one(turn: Array, door: Array) -> Array:
        users = _users(context, visits._replace(door=door))
        shares = at(users.reshape(-1), visits.dock * context.shape.doors + door) > 1
        may_go = visits.is_last & shares & (at(_idle(context, users), visits.dock) > 0)
        slot = dice.fork(turn).among(may_go)
        return jnp.where(visits.truck == at(visits.truck, slot), first(at(users, at(visits.dock, slot)) == 0), door)

    repairs = jnp.minimum(idle_doors(context, visits), _MOST_REPAIRS)
    return visits._replace(door=repeat(repairs, move_one, visits.door, _MOST_REPAIRS))


def doors_apart(context: Context, offers: Offers, ledger: Ledger, need: Array) -> Array:
    """[jobs, doors] From where the goods come in to each outbound door: the mean by weight, in `DOOR_PARTS`."""
    shape, visits = context.shape, ledger.visits
    job = job_of(shape, offers, visits.dock, visits.offer)
    share = times(ledger.amount, DOOR_PARTS * (1 / jnp.maximum(at(need, job), 1))).astype(jnp.int32)
    apart = share[:, None] * jnp.abs(visits.door[:, None] - jnp.arange(shape.doors))
    return add_rows(jnp.zeros((shape.jobs, shape.doors), jnp.int32), job, apart, jnp.sum(visits.is_live))
