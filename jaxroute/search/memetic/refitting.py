"""Lets a route's vehicle follow its load: a larger one rather than an overload, a smaller one when it will do."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, add, argmin, at, excess, first, put, repeat, times
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, vans_in_use


def upgrades(context: Context, solution: Solution) -> Array:
    """[K] For each type, the next larger one of which a vehicle is spare; or itself."""
    vans, types = context.problem.vans, jnp.arange(context.shape.van_types)
    may_replace = (vans_in_use(context.shape, solution.routes) < vans.available) & (
        vans.capacity > vans.capacity[:, None]
    )
    may_replace &= (vans.home == NOBODY) | (vans.home == vans.home[:, None])
    capacities = jnp.where(may_replace, vans.capacity, 2**30)
    return jnp.where(
        jnp.any(may_replace, axis=1), first(capacities == jnp.min(capacities, axis=1, keepdims=True)), types
    )


def overload_costs(context: Context, solution: Solution, upgrade: Array, route: Array, more: Array) -> Array:
    """What `more` load on each `route` would cost in penalties or, where that is cheaper, in a larger vehicle."""
    vans, routes, price = context.problem.vans, solution.routes, context.prices.overload
    vehicle, load = at(routes.vehicle, route), at(routes.load, route)
    capacity = at(vans.capacity, vehicle)
    if routes.km is None:
        return times(jnp.clip(load + more - capacity, 0, more), price)
    km_prices, larger = context.settings.van_km_prices, at(at(vans.capacity, upgrade), vehicle)
    dearer = at(at(vans.fixed_cost, upgrade) - vans.fixed_cost, vehicle)
    dearer = jnp.maximum(dearer + times(at(routes.km, route), at(at(km_prices, upgrade) - km_prices, vehicle)), 0)

    def cost(load: Array) -> Array:
        return jnp.minimum(times(excess(load, capacity), price), dearer + times(excess(load, larger), price))

    return cost(load + more) - cost(load)


def refit(context: Context, solution: Solution, is_wanted: Array) -> Solution:
    """Give each changed route the type that looks cheapest for its load and length."""
    vans, old = context.problem.vans, solution.routes
    km = old.km
    assert km is not None
    is_changed = (old.is_stale > 0) & (old.size > 0) & is_wanted

    def refit_next(_: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        vehicles, used, is_waiting = state
        route = first(is_waiting)
        mine = at(vehicles, route)
        used = add(used, mine, -1)
        costs = vans.fixed_cost + times(at(km, route), context.settings.van_km_prices)
        costs += times(excess(at(old.load, route), vans.capacity), context.prices.overload)
        is_mine = jnp.arange(used.size) == mine
        is_home = (vans.home == at(old.start, route)) & (vans.home == at(old.end, route))
        vehicle = argmin(
            jnp.where(is_mine | ((used < vans.available) & ((vans.home == NOBODY) | is_home)), costs, NEVER)
        )
        return put(vehicles, route, vehicle), add(used, vehicle, 1), put(is_waiting, route, False)

    vehicles = repeat(jnp.sum(is_changed), refit_next, (old.vehicle, vans_in_use(context.shape, old), is_changed))[0]
    return solution._replace(routes=old._replace(vehicle=vehicles))
