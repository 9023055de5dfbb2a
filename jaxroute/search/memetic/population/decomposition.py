"""A large plan is cut into groups of neighbouring routes, on which the individuals of a run work side by side.

After Santini et al. (2023). All hold the whole plan, but each may only fetch the routes of its region.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import NOBODY, Rng, at, choose, order_by, repeat, row, sums_before, sums_by, times
from jaxroute.search.memetic.chain.state import State
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.setup.tuning import LEAST_REGION
from jaxroute.search.memetic.solution.arrays import Solution, genes_of
from jaxroute.search.memetic.solution.layout import laid_out, vehicles_of, vehicles_used
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import FAR
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Islands

_LEAST_ROUTES = 8  # in a region, so that it is more than one subproblem
_SIDE_GRAINS, _FARTHEST_SIDE = 1 / 8, 2**17  # whole numbers, whose sum along a route has 32 bits


def united(shape: Shape, problem: Problem, islands: Islands, by_objective: Array) -> Solution:
    """The routes of the best individual in each region."""
    states, best = islands.states, row(islands.states, by_objective[0])

    def by_node(solution: Solution) -> Any:
        return solution.stops, solution.routes, solution.charges, solution.stock and solution.stock.amount

    def overlay(turn: Array, columns: Any) -> Any:
        island = at(by_objective, islands.size - 1 - turn)  # the better ones come later
        is_own = at(states.proxies, island) == jnp.arange(shape.nodes)
        return jax.vmap(choose)(is_own, row(by_node(states.solution), island), columns)

    stops, routes, charges, amount = repeat(islands.size, overlay, by_node(best.solution))
    stock = best.solution.stock and best.solution.stock._replace(amount=amount)
    # Two regions may have taken the same spare vehicle.
    allowed = jnp.maximum(problem.fleet.available, best.solution.dock_state.tallies.used)
    fits = jnp.all(vehicles_used(shape, stops, routes) <= allowed)
    draft = Solution(stops, routes, charges, best.solution.dock_state, stock)
    return laid_out(shape, problem, choose(fits, draft, best.solution))


def in_region(
    shape: Shape, problem: Problem, settings: Settings, islands: Islands, rng: Rng, island: Array, state: State
) -> State:
    """The state, confined to its island's region. All islands hold the same plan and `rng`; several may share one."""
    nodes, offer, stock = jnp.arange(shape.nodes), problem.nodes.offer, state.solution.stock
    vehicle, is_real = vehicles_of(genes_of(state.solution)), nodes < problem.terms.num_nodes
    regions = jnp.minimum(jnp.sum(vehicle == nodes) // _LEAST_ROUTES, settings.meeting.most_regions)
    # A visit that isn't made goes where its offer's first goes.
    host = jnp.where((vehicle == NOBODY) & (offer != NOBODY), at(problem.offers.first_visit, offer), nodes)
    route_id = jnp.where(at(vehicle, host) == NOBODY, host, at(vehicle, host))

    def halve(cut: Array, is_mine: Array) -> Array:
        is_low = _lower_half(route_id, is_mine, _sides(shape, problem, settings, rng.fork(cut)))
        half = is_mine & (is_low == (island >> cut & 1 == 0))
        return jnp.where(jnp.any(half), half, is_mine)

    most = min(islands.room, shape.nodes // LEAST_REGION)
    cuts = 31 - lax.clz(jnp.clip(regions, 1, islands.size))
    is_mine = repeat(cuts, halve, is_real, most=most.bit_length() - 1)
    if stock:  # or two regions could take the same goods
        stock = stock._replace(left=stock.left * at(is_mine, problem.offers.first_visit))
    proxies = jnp.where(is_mine | ~is_real, nodes, _stand_ins(is_mine, offer != NOBODY))
    return state._replace(solution=state.solution._replace(stock=stock), proxies=proxies)


def _sides(shape: Shape, problem: Problem, settings: Settings, rng: Rng) -> Array:
    """[N] How much farther each node is from one random node than from another."""
    site = problem.nodes.site
    poles = at(site, rng.below(problem.terms.num_nodes, jnp.arange(2)))
    one, other = jnp.minimum(at(problem.roads.distance, poles[:, None] * shape.sites + site), FAR)
    grains = times(one - other, settings.km_grains * _SIDE_GRAINS)
    return jnp.clip(grains, -_FARTHEST_SIDE, _FARTHEST_SIDE).astype(jnp.int32)


def _lower_half(route_id: Array, is_member: Array, side: Array) -> Array:
    """[N] Whole routes, by the mean `side` of their nodes."""
    sizes, sides = (sums_by(route_id, each, route_id.size) for each in (is_member, is_member * side))
    order = order_by(sides // jnp.maximum(sizes, 1))
    is_low = 2 * (sums_before(at(sizes, order)) + at(sizes, order)) <= jnp.sum(is_member)
    return at(sums_by(order, is_low, order.size), route_id) > 0


def _stand_ins(is_member: Array, is_visit: Array) -> Array:
    """[N] For each node a member: a customer for a customer and a visit for a visit, as far as there are any."""
    customers, visits = jnp.sum(is_member & ~is_visit), jnp.sum(is_member & is_visit)
    nodes, members = jnp.arange(is_member.size), order_by(~is_member)
    among_visits = (visits > 0) * customers + nodes % jnp.maximum(visits, 1)
    return at(members, jnp.where(is_visit, among_visits, nodes % jnp.maximum(customers, 1)))
