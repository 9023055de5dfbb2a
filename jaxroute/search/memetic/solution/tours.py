"""Routes as trips of vehicles. A tour is in a subproblem whole or not at all, but its trips may lie anywhere.

An empty route has a tour and a turn too: it is a place where a new trip can be opened.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, distinct, exact_sum, sums_before, walked
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Links, Routes, Solution

_TURN_SPACING = 4  # in the subproblem, so that there are turns for two empty routes in between
_MOST_TOURS = 16


class Tours(NamedTuple):
    """[R, R] For each route, the other routes of its tour that aren't empty."""

    earlier: Array
    later: Array
    all: Array  # with itself, unless it is empty

    @property
    def is_first(self) -> Array:
        """[R] Whether no trip comes before."""
        return ~jnp.any(self.earlier, axis=1)

    @property
    def is_last(self) -> Array:
        """[R] Whether no trip comes after."""
        return ~jnp.any(self.later, axis=1)

    @property
    def trips(self) -> Array:
        """[R] How many the tour has."""
        return jnp.sum(self.all, axis=1)

    def of_first(self, values: Array) -> Array:
        """Of the tour's first trip; in an empty tour, each route's own."""
        return _of_one(self.all & self.is_first, values, values)

    def of_next(self, values: Array, otherwise: Array | int) -> Array:
        """The value of each route's next trip, if it has one."""
        rank = jnp.sum(self.earlier, axis=1)
        return _of_one(self.later & (rank == rank[:, None] + 1), values, otherwise)


def _of_one(is_it: Array, values: Array, otherwise: Array | int) -> Array:
    index = jnp.max(jnp.where(is_it, jnp.arange(values.size), NOBODY), axis=1)
    return jnp.where(index == NOBODY, otherwise, at(values, index))


def tours_of(routes: Routes) -> Tours:
    """Which routes share a vehicle, and in which order."""
    tour, turn = routes.links.tour, routes.links.turn
    is_mate = (tour == tour[:, None]) & (routes.size > 0)
    return Tours(is_mate & (turn < turn[:, None]), is_mate & (turn > turn[:, None]), is_mate)


def sum_over(mask: Array, values: Array) -> Array:
    """[R] Of whole numbers, over the routes that a field of `Tours` marks."""
    return exact_sum(jnp.where(mask, values, 0), axis=1)


def least_over(mask: Array, values: Array) -> Array:
    """[R] The least of the marked routes' values."""
    return jnp.min(jnp.where(mask, values, NEVER), axis=1)


def most_over(mask: Array, values: Array) -> Array:
    """[R] The greatest of the marked routes' values."""
    return jnp.max(jnp.where(mask, values, -NEVER), axis=1)


def takes_a_vehicle(routes: Routes) -> Array:
    """[R] True for one route of each vehicle in use."""
    return routes.size > 0 if routes.links is None else (routes.size > 0) & tours_of(routes).is_first


def with_other_trips(context: Context, solution: Solution, route_ids: Array, room: Array) -> Array:
    """Those of the `route_ids` whose tours fit in the subproblem, and then the ids of all trips of those tours."""
    shape, links = context.shape, solution.routes.links
    tours = jnp.where(route_ids == NOBODY, NOBODY, at(links.tour, route_ids))
    places = distinct(tours, links.stops, room, jnp.int32(_MOST_TOURS - 1), _MOST_TOURS)
    taken = at(tours, places)
    trips = (places != NOBODY) * at(links.trips, taken)
    fits = (places != NOBODY) & (sums_before(trips) + trips <= shape.trips)
    taken, heads = jnp.where(fits, taken, NOBODY), sums_before(fits * trips + 1)
    tour = jnp.where(solution.stops.position == 1, links.tour, NOBODY)
    others, _ = walked(links.following, tour, links.turn, taken, heads, shape.trips + _MOST_TOURS)
    return jnp.concatenate([jnp.where(jnp.any(tours == taken[:, None], axis=0), route_ids, NOBODY), others])


def links_to_fetch(links: Links, is_used: Array) -> Links:
    """Each empty route is a tour of its own."""
    tour = jnp.where(is_used, links.tour, NOBODY - 1 - jnp.arange(is_used.size))
    return links._replace(tour=tour, turn=links.turn * _TURN_SPACING)


def links_to_store(routes: Routes, route_ids: Array) -> Links:
    """The links of the subproblem's routes, as a solution holds them."""
    tours = tours_of(routes)
    turn, following = 1 + jnp.sum(tours.earlier, axis=1), tours.of_next(route_ids, NOBODY)
    return Links(tours.of_first(route_ids), turn, following, tours.trips, sum_over(tours.all, routes.size))


def joined_up(context: Context, routes: Routes) -> Routes:
    """Each trip ends where the next begins, and each tour where the rules have it. So only starts are free."""
    features, problem = context.shape.features, context.problem
    if not (context.shape.docks > 1 and (features.tours or features.roads)):
        return routes
    returns = at(problem.fleet.returns, routes.vehicle) > 0 if features.roads else jnp.bool_(True)
    if not features.tours:
        return routes._replace(end=jnp.where(returns, routes.end, routes.start))
    tours, home = tours_of(routes), at(problem.fleet.home, routes.vehicle)
    origin = jnp.where(home == NOBODY, tours.of_first(routes.start), home)
    is_free = problem.terms.joint & (home == NOBODY)
    start = jnp.where(tours.is_first | (tours.is_last & ~returns & ~is_free), origin, routes.start)
    end = tours.of_next(start, jnp.where(returns, jnp.where(is_free, routes.end, origin), start))
    door = jnp.minimum(routes.door, at(problem.docks.outbound_doors, start) - 1)
    is_used = routes.size > 0
    return routes._replace(
        start=jnp.where(is_used, start, routes.start),
        end=jnp.where(is_used, end, routes.end),
        door=jnp.where(is_used, door, routes.door),
    )
