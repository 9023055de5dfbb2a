"""The subproblem while stops are put into it. A new leg takes the next free slot, so that no other has to move."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, at, interleaved, put, put_row, row, times
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED
from jaxroute.search.memetic.rules.rule import Detour
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.subproblem import Legs, Subproblem
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.pricing import road, site_of


class Slots(NamedTuple):
    """[L] The legs, in any order."""

    stop: Array
    route: Array
    order: Array  # the slot that it will have in the end
    origin: Array
    destination: Array
    km: Array
    is_one_way: Array = UNUSED  # 1 for the last leg of an open route, which isn't driven
    offer: Array = UNUSED  # of its stop
    profile: Array = UNUSED


def slots_of(context: Context, sub: Subproblem, legs: Legs) -> Slots:
    """The legs as they are before any insertion."""
    slots = Slots(sub.stop, sub.route, jnp.arange(sub.stop.size), legs.origin, legs.destination, legs.way.km)
    slots = slots._replace(profile=legs.profile)
    if legs.is_one_way is not None:
        slots = slots._replace(is_one_way=(legs.is_last & at(legs.is_one_way, sub.route)).astype(jnp.int32))
    if sub.stock:
        slots = slots._replace(offer=jnp.where(sub.stop == NOBODY, NOBODY, at(context.problem.nodes.offer, sub.stop)))
    return slots


def detour_to(context: Context, legs: Slots, node: Array, amount: Array | None, own: Any = None) -> Detour:
    """The way by a node, from one leg or from each. With pickups, an `amount` is handed over there.

    `own` has the node's `release` and `at_dock` on the leg's route, where those depend on it.
    """
    shape, problem = context.shape, context.problem
    site, stop = site_of(shape, problem, node), row(problem.nodes, node)
    stop = stop if own is None else stop._replace(release=own[0], at_dock=own[1])
    amount = stop.load if shape.features.consignments else amount
    # One row of the matrix is far kinder to the cache than a column.
    there = road(shape, problem, *((legs.origin, site) if shape.features.roads else (site, legs.origin)), legs.profile)
    destination = legs.destination if legs.is_one_way is None else jnp.where(legs.is_one_way, site, legs.destination)
    onward = road(shape, problem, site, destination, legs.profile)
    is_opening = (legs.stop == NOBODY) & ((legs.destination - shape.customers).astype(jnp.uint32) < shape.docks)
    detour = Detour(stop, there, onward, there.km + onward.km - legs.km, is_opening)
    if amount is None:
        return detour
    is_arrival = (legs.origin != site) & ((legs.destination != site) | ~problem.terms.mixed)
    stay = is_arrival * stop.stay + context.is_pickup * times(amount, problem.terms.handling)
    return detour._replace(customer=stop._replace(load=amount, stay=stay), is_arrival=is_arrival)


def split_at(context: Context, slots: Slots, old: Array, new: Array, leg: Slots, detour: Detour, node: Array) -> Slots:
    """The slots with the `leg` in the old one leading to the node, and a new one leaving it."""
    site = site_of(context.shape, context.problem, node)
    slots = slots._replace(
        order=slots.order + (slots.order > leg.order),
        destination=put(slots.destination, old, site),
        km=put(slots.km, old, detour.there.km),
        is_one_way=UNUSED if slots.is_one_way is None else put(slots.is_one_way, old, 0),
    )
    onward = leg._replace(stop=node, order=leg.order + 1, origin=site, km=detour.onward.km)
    return put_row(slots, new, onward if slots.offer is None else onward._replace(offer=detour.customer.offer))


def in_driving_order(context: Context, slots: Slots, first_new: Array, used: Array) -> tuple[Array, Array]:
    """[L] The stop and the route of each slot of the subproblem."""
    shape, targets = context.shape, at(slots.order, first_new + jnp.arange(MOST_REMOVED))
    stop, route = row((slots.stop, slots.route), interleaved(shape.stops, targets, first_new, used - first_new))
    is_used = jnp.arange(shape.stops) < used
    return jnp.where(is_used, stop, NOBODY), jnp.where(is_used, route, shape.routes - 1)
